"""Land allocation with friends: instances, mechanisms, optima and bounds.

The names in `__all__` are the public interface. The submodules are private.
"""

from .allocation import Allocation, Pick
from .analysis import Manipulation, bound, find_dominating, find_manipulation
from .errors import InputError, UnsupportedError
from .formats import import_instance, read_instance, write_instance
from .generators import generate
from .instance import Friendship, Instance
from .mechanisms import MECHANISMS, Expectation, Simulation, allocate, expectation, simulate
from .solver import Optimum, optimum

__all__ = [
    "MECHANISMS",
    "Allocation",
    "Expectation",
    "Friendship",
    "InputError",
    "Instance",
    "Manipulation",
    "Optimum",
    "Pick",
    "Simulation",
    "UnsupportedError",
    "allocate",
    "bound",
    "expectation",
    "find_dominating",
    "find_manipulation",
    "generate",
    "import_instance",
    "optimum",
    "read_instance",
    "simulate",
    "write_instance",
]
