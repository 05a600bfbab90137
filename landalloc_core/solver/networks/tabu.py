"""A good allocation for any friendship graph, by Taillard's robust tabu search over swaps.

Each step makes the best swap that is allowed, even at a loss. A swap is not allowed if both agents
would return to plots that they left a short while ago. An agent who has not lived on some plot for
very long is sent there, which leads the search to allocations unlike those it has seen.

An empty plot is held by a stand-in who values nothing, so all tables are plots × plots.
"""

from typing import Any, NamedTuple

import numpy as np

from ...compiled import inlined, kernel
from ...instance import Floats, Ints
from ..every_allocation import adjacency
from ..progress import Progress

MAX_PLOTS = 300
"""A step looks at every swap, so on larger maps annealing does more in the same time."""
_SWAPS_AT_A_TIME = 3_000_000  # how many swaps are examined between two looks at the clock


class _State(NamedTuple):
    plots: Ints
    best: Ints
    worth: Floats  # [a, u] is what agent a would add on plot u, if everyone else stayed put
    banned_until: Ints  # [a, u] is the step before which agent a may not return to plot u
    present: Floats  # for each agent, her worth where she is


class Tabu:
    """One long search, which can be paused. It starts from the best allocation so far."""

    def __init__(self, progress: Progress) -> None:
        instance, self.progress = progress.instance, progress
        n, m = instance.n, instance.m
        self._values, self._weights = np.zeros((2, m, m))
        self._adjacent = adjacency(instance).astype(float)
        self._values[:n] = instance.values
        for one, other in (progress.pairs.T, progress.pairs.T[::-1]):
            self._weights[one, other] = progress.weights
        self._plots = np.append(progress.plots, np.setdiff1d(np.arange(m), progress.plots))
        self._rng, self._step = np.random.default_rng(0), 0
        self._banned_until = -self._rng.integers(n * m, size=(m, m))

    def run(self, steps: int) -> None:
        """Take this many steps, or fewer if the time runs out."""
        progress, plots, end = self.progress, self._plots, self._step + steps
        n, m = progress.instance.n, progress.instance.m
        while self._step < end and not progress.should_stop:
            count = min(end - self._step, 1 + _SWAPS_AT_A_TIME // (n * m))
            bans = self._rng.integers(1 + n // 4, 3 + 5 * n // 4, size=(count, 2))
            # Working the table out afresh keeps rounding errors from adding up.
            worth = self._values + np.einsum("ab,bu->au", self._weights, self._adjacent[plots])
            state = _State(plots, plots.copy(), worth, self._banned_until, np.empty(m))
            behind = progress.welfare - progress.welfare_of(plots[:n])
            if _steps(self._weights, self._adjacent, state, n, self._step, bans, behind):
                progress.offer(state.best[:n])
            self._step += count


@kernel
def _steps(
    weights: Floats, adjacent: Floats, state: Any, n: int, first: int, bans: Ints, behind: float
) -> bool:
    """Take a step for each row of `bans`, and say whether the best allocation so far was beaten.

    `behind` is how far the present allocation falls short of that one.
    """
    m, plots, worth, beaten = len(weights), state.plots, state.worth, False
    for count in range(len(bans)):
        step = first + count
        one, other = _overdue_swap(state, step % n, step - 5 * n * m)
        if other < 0:
            one, other = _best_swap(weights, adjacent, state, n, step, behind)
        if other < 0:
            continue
        u, v = plots[one], plots[other]
        behind -= worth[one, v] - worth[one, u] + worth[other, u] - worth[other, v]
        behind -= 2 * weights[one, other] * adjacent[u, v]
        plots[one], plots[other] = v, u
        state.banned_until[one, u] = step + bans[count, 0]
        state.banned_until[other, v] = step + bans[count, 1]
        for agent in range(n):
            pull = weights[one, agent] - weights[other, agent]
            if pull != 0:
                for plot in range(m):
                    worth[agent, plot] += pull * (adjacent[v, plot] - adjacent[u, plot])
        if behind < -1e-9:
            behind, beaten = 0.0, True
            for agent in range(m):
                state.best[agent] = plots[agent]
    return beaten


@inlined
def _overdue_swap(state: Any, agent: int, long_ago: int) -> tuple[int, int]:
    """The agent, and the owner of a plot that she has not had since `long_ago`, or -1."""
    for other in range(len(state.plots)):
        if other != agent and state.banned_until[agent, state.plots[other]] < long_ago:
            return agent, other
    return agent, -1


@inlined
def _best_swap(
    weights: Floats, adjacent: Floats, state: Any, n: int, step: int, behind: float
) -> tuple[int, int]:
    """Return the two agents of the best swap that is allowed, or (-1, -1) if none is.

    A swap that beats the best allocation so far is always allowed.
    """
    m, plots, worth, present = len(weights), state.plots, state.worth, state.present
    for agent in range(m):
        present[agent] = worth[agent, plots[agent]]
    most, chosen = -np.inf, (-1, -1)
    for one in range(n):
        u = np.uint64(plots[one])  # unsigned, so that numba does not check for a negative index
        for other in range(np.uint64(one + 1), np.uint64(m)):
            v = np.uint64(plots[other])
            gain = worth[one, v] + worth[other, u] - present[one] - present[other]
            # `worth` assumes that the other stays put, and so counts their friendship as lost.
            gain += 2 * weights[one, other] * adjacent[u, v]
            if gain > most and (
                state.banned_until[one, v] <= step
                or state.banned_until[other, u] <= step
                or gain > behind + 1e-9
            ):
                most, chosen = gain, (one, int(np.int64(other)))
    return chosen
