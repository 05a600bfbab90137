"""Random instances."""

from .assembly import Part, build, generate, with_phi
from .friendships import FRIENDSHIPS
from .graphs import GRAPHS
from .plot_map import PlotMap, positions
from .valuations import VALUATIONS

__all__ = [
    "FRIENDSHIPS",
    "GRAPHS",
    "VALUATIONS",
    "Part",
    "PlotMap",
    "build",
    "generate",
    "positions",
    "with_phi",
]
