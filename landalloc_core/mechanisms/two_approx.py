"""The deterministic ½-approximation."""

from dataclasses import dataclass, field

import numpy as np

from ..instance import Instance, Ints
from ..solver.matchings import complete, maximum_matching, value_assignment
from .direct import Direct
from .guarantees import Floor, Guarantees
from .results import Outcome


def two_approx(instance: Instance) -> Ints:
    """Return the better of two allocations: one houses the most friendship, one the most value.

    The theorem leaves the rest open: each pair takes its edge the better way round, and the
    agents left over share the remaining plots by a maximum-value assignment.
    """
    values, plots = instance.values, np.full(instance.n, -1)
    heaviest_first = sorted(instance.friends, key=lambda f: -(f.phi_ij + f.phi_ji))
    for (i, j, _, _), (u, v) in zip(heaviest_first, maximum_matching(instance)):
        swap = values[i, v] + values[j, u] > values[i, u] + values[j, v]
        plots[i], plots[j] = (v, u) if swap else (u, v)
    return max(complete(instance, plots), value_assignment(instance), key=instance.welfare)


@dataclass(frozen=True)
class TwoApprox(Direct):
    name: str = "two_approx"
    title: str = "½-approximation"
    summary: str = "no lottery: the better of a pair matching and a value assignment"
    guarantees: Guarantees = field(
        default=Guarantees(Floor(1 / 2, one_friend_each=True), rest_is_refuted=True), kw_only=True
    )

    @property
    def uses_chance(self) -> bool:
        return False

    @property
    def takes_many_friends(self) -> bool:
        return False

    def outcomes(self, instance: Instance) -> list[Outcome]:
        return [Outcome(1.0, two_approx(instance))]

    def seconds(self, n: int, trials: int | None) -> float:
        """About the cost of an assignment problem."""
        return 3e-4 + 1e-7 * n * n
