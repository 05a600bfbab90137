"""Land allocation with friends: instances, mechanisms, optima and bounds.

The names in `__all__` are the public interface. The submodules are private.
"""

from .allocation import Allocation, Pick
from .errors import InputError, UnsupportedError
from .instance import Friendship, Instance

__all__ = ["Allocation", "Friendship", "InputError", "Instance", "Pick", "UnsupportedError"]
