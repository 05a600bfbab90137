"""One question about promises, as a model for CP-SAT.

There is a variable for each agent and plot, and one for each friendship, but only for those that
the promises so far depend on.
"""

import math
from collections import defaultdict
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...instance import Floats, Instance, Ints
from ..every_allocation import FriendLists, adjacency

_LARGEST = 2.0**60
"""CP-SAT takes whole numbers. They are scaled to add up to this, which is finer than any double."""


def with_margin(floors: Floats) -> Floats:
    """Lower the floors by the error that adding up a utility in doubles may have made."""
    lowered: Floats = floors - 1e-15 * np.abs(floors)
    return lowered


class ConstraintModel:
    """The allocations that meet these floors on the allowed plots. `gains` has no weight of 0."""

    def __init__(
        self, instance: Instance, gains: FriendLists, floors: Floats, allowed: NDArray[np.bool_]
    ) -> None:
        from ortools.sat.python.cp_model import CpModel

        self.instance, self.gains, self.model = instance, gains, CpModel()
        lacks = np.where(allowed, with_margin(floors)[:, None] - self.instance.values, 0).clip(0)
        needy = np.flatnonzero(lacks.any(axis=1)).tolist()
        # An agent who can take any plot that is left over needs no variables.
        is_fixed = allowed.sum(axis=1) == 1
        is_bound = is_fixed | ~allowed[:, ~allowed[is_fixed].any(axis=0)].all(axis=1)
        self._allowed, self._homes = allowed, dict[int, dict[int, Any]]()
        self._together: dict[frozenset[int], Any] = {}
        self._beside = [np.flatnonzero(row).tolist() for row in adjacency(instance)]
        for agent in np.flatnonzero(is_bound).tolist():
            self._home(agent)
        for agent in needy:
            self._require(agent, lacks[agent])

    def _home(self, agent: int) -> dict[int, Any]:
        """Her variables, by plot."""
        if agent not in self._homes:
            plots = np.flatnonzero(self._allowed[agent]).tolist()
            self._homes[agent] = {plot: self.model.new_bool_var("") for plot in plots}
            self.model.add_exactly_one(self._homes[agent].values())
        return self._homes[agent]

    def _adjacent(self, agent: int, friend: int) -> Any:
        """A variable that can be true only if the two are neighbours."""
        if (both := frozenset((agent, friend))) not in self._together:
            together = self._together[both] = self.model.new_bool_var("")
            for hers, his in permutations((self._home(agent), self._home(friend))):
                # One direction says it all, and the agent with fewer plots needs fewer clauses.
                for plot, at in hers.items() if len(hers) <= len(his) else ():
                    near = [his[other] for other in self._beside[plot] if other in his]
                    self.model.add_bool_or([~together, ~at, *near])
        return self._together[both]

    def _sum_at_home(self, agent: int, amounts: Any) -> Any:
        """The entry of `amounts`, which are whole, for the plot that she gets."""
        homes = self._home(agent).items()
        least = min(int(amounts[plot]) for plot, _ in homes)  # Taking it out keeps the sum small.
        return least + sum((int(amounts[plot]) - least) * at for plot, at in homes)

    def _from_friends(self, agent: int, unit: float) -> Any:
        gains = self.gains[agent].items()
        return sum(round(phi / unit) * self._adjacent(agent, friend) for friend, phi in gains)

    def _finest_unit(self, agent: int) -> float:
        return (
            2.0 ** math.ceil(math.log2(self.instance.m + sum(self.gains[agent].values())))
            / _LARGEST
        )

    def _require(self, agent: int, lacks: Floats) -> None:
        """Her friends next door must make up what her plot lacks."""
        weights = set(self.gains[agent].values())
        # With equal weights it is a matter of counting, which the solver does far better.
        unit = min(weights) if len(weights) == 1 else self._finest_unit(agent)
        self.model.add(
            self._from_friends(agent, unit) >= self._sum_at_home(agent, np.ceil(lacks / unit))
        )

    def seek_utility(self, agent: int) -> None:
        unit = self._finest_unit(agent)
        for_the_plot = self._sum_at_home(agent, np.rint(self.instance.values[agent] / unit))
        self.model.maximize(for_the_plot + self._from_friends(agent, unit))

    def seek_plot(self, agent: int, wishes: Floats) -> None:
        self.model.maximize(self._sum_at_home(agent, 1 + wishes.argsort().argsort()))

    def close(self) -> None:
        """Add what must hold among all the variables that have been made."""
        for plot in range(self.instance.m):
            self.model.add_at_most_one(hers[plot] for hers in self._homes.values() if plot in hers)
        friends = defaultdict(list)
        for both, together in self._together.items():
            for agent in both:
                friends[agent].append(together)
        degrees = np.array([*map(len, self._beside)])
        for agent, near in friends.items():
            if len(near) > 1:
                self.model.add(sum(near) <= self._sum_at_home(agent, degrees.clip(0, len(near))))

    def allocation(self, solver: Any) -> Ints:
        plots = np.full(self.instance.n, -1)
        for agent, hers in self._homes.items():
            plots[agent] = next(plot for plot, at in hers.items() if solver.value(at))
        plots[plots < 0] = np.setdiff1d(range(self.instance.m), plots)[: (plots < 0).sum()]
        return plots
