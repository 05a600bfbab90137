"""Random instances."""

from collections.abc import Callable, Mapping
from typing import Any

from .assembly import Part, build, generate, with_phi
from .families import FAMILIES
from .friendships import FRIENDSHIPS, sociable_count
from .graphs import GRAPHS
from .parameters import Parameter, checked_parameters, effective_parameters, parameters_of
from .plot_map import PlotMap, positions
from .valuations import VALUATIONS

GENERATORS: dict[str, Mapping[str, Callable[..., Any]]] = {
    "family": FAMILIES,
    "graph": GRAPHS,
    "valuation": VALUATIONS,
    "friendship": FRIENDSHIPS,
}
"""Every built-in generator, by config group and name."""

__all__ = [
    "FAMILIES",
    "FRIENDSHIPS",
    "GENERATORS",
    "GRAPHS",
    "VALUATIONS",
    "Parameter",
    "Part",
    "PlotMap",
    "build",
    "checked_parameters",
    "effective_parameters",
    "generate",
    "parameters_of",
    "positions",
    "sociable_count",
    "with_phi",
]
