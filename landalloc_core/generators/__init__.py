"""Random instances."""

from .assembly import Part, build, generate, with_phi
from .families import FAMILIES
from .friendships import FRIENDSHIPS
from .graphs import GRAPHS
from .parameters import Parameter, checked_parameters, parameters_of
from .plot_map import PlotMap, positions
from .valuations import VALUATIONS

__all__ = [
    "FAMILIES",
    "FRIENDSHIPS",
    "GRAPHS",
    "VALUATIONS",
    "Parameter",
    "Part",
    "PlotMap",
    "build",
    "checked_parameters",
    "generate",
    "parameters_of",
    "positions",
    "with_phi",
]
