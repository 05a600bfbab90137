"""Choose a method for each instance."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..instance import Instance
from .general import solve_general
from .matchings import value_assignment


@dataclass(frozen=True)
class Optimum:
    """The best allocation found. No allocation exceeds `upper_bound`."""

    plots: tuple[int, ...]
    welfare: float
    upper_bound: float
    proven: bool


def optimum(instance: Instance, time_limit: float | None = None) -> Optimum:
    plots, proven = value_assignment(instance), True
    pairs = np.array([f[:2] for f in instance.friends])
    weights = np.array([f.phi_ij + f.phi_ji for f in instance.friends])
    bound = instance.n + weights.sum()
    if weights.any() and instance.edges:
        found, _, proven = solve_general(instance, pairs, weights, time_limit or math.inf)
        plots = plots if found is None else found
    welfare = math.fsum(instance.utilities(plots))
    return Optimum(tuple(plots.tolist()), welfare, welfare if proven else bound, proven)


def optima(instances: Iterable[Instance], time_limit: float | None = None) -> list[Optimum]:
    return [optimum(instance, time_limit) for instance in instances]


def warm_up() -> None:
    optimum(Instance(np.eye(3), [(0, 2)], [(0, 1, 2.0)]))
