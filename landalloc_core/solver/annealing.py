"""A good allocation for any friendship graph, by simulated annealing over swaps."""

import math
from typing import Any

import numpy as np

from ..compiled import inlined, kernel
from ..instance import Ints, adjacency_bits, edge_array
from .progress import Progress

ROUNDS, STAGES, MAX_SWAPS_IN_A_STAGE = 30, 8, 300_000
_COLDEST = 0.03


def anneal(progress: Progress) -> None:
    """Descend quickly, then reheat and cool the best allocation in rounds.

    It uses at most half of the time left, so that the exact model has the rest.
    """
    instance, rng = progress.instance, np.random.default_rng(0)
    n, m, edges = instance.n, instance.m, edge_array(instance)
    friends = _adjacency_lists(progress.pairs, np.tile(progress.weights, 2), n)
    neighbours = _adjacency_lists(edges, np.zeros(2 * len(edges)), m)[:2]
    adjacent = adjacency_bits(instance)
    swaps, seconds_to_keep = min(MAX_SWAPS_IN_A_STAGE, 30 * n * m), progress.seconds_left() / 2
    hottest = max(1.0, progress.weights.max()) * np.tile([0.3, 0.2, 0.12], ROUNDS // 3)
    for heats in (
        np.array([_COLDEST]),
        *(np.geomspace(heat, _COLDEST, STAGES) for heat in hottest),
    ):
        plots, owners = progress.plots.astype(np.int64), np.full(m, -1)
        owners[plots] = np.arange(n)
        for heat in heats:
            draws = rng.random((swaps, 4))
            _try_swaps(instance.values, friends, neighbours, adjacent, plots, owners, heat, draws)
            progress.offer(plots.copy())
            if progress.proven or progress.seconds_left() < seconds_to_keep:
                return


def _adjacency_lists(pairs: Ints, weights: Any, count: int) -> tuple[Ints, Ints, Any]:
    """Return (starts, others, weights), the flat adjacency lists of an undirected graph.

    The entries of vertex x lie from starts[x] up to starts[x + 1]. The argument `weights` lists
    every pair's weight twice over, once for each direction.
    """
    one, other = np.concatenate((pairs, pairs[:, ::-1])).T
    order = np.argsort(one, kind="stable")
    return np.searchsorted(one[order], np.arange(count + 1)), other[order], weights[order]


@inlined
def _random_entry(lists: Any, owner: int, draw: float) -> int:
    """The entry of `owner`'s list that a `draw` in [0, 1) selects, or -1 if it has none."""
    start, end = lists[0][owner], lists[0][owner + 1]
    return lists[1][start + int(draw * (end - start))] if start < end else -1


@inlined
def _gain(
    values: Any, friends: Any, adjacent: Any, plots: Any, agent: int, to: int, other: int
) -> float:
    """The change in welfare when `agent` moves to the plot `to`, whose owner is `other`.

    A friendship between those two is skipped, because trading plots does not change whether they
    are neighbours.
    """
    home = plots[agent]
    gain = values[agent, to] - values[agent, home]
    for link in range(friends[0][agent], friends[0][agent + 1]):
        if friends[1][link] != other:
            near = adjacent[plots[friends[1][link]]]
            now, then = (near[home >> 3] >> (home & 7)) & 1, (near[to >> 3] >> (to & 7)) & 1
            gain += friends[2][link] * (then - now)
    return gain


@kernel
def _try_swaps(
    values: Any,
    friends: Any,
    neighbours: Any,
    adjacent: Any,
    plots: Any,
    owners: Any,
    heat: float,
    draws: Any,
) -> None:
    """Try one move for each row of `draws`, changing `plots` and `owners` in place.

    An agent moves to another plot, and its owner, if it has one, takes hers. A row's four random
    numbers choose the agent, a friend, the plot, and whether a loss is accepted.
    """
    for step in range(len(draws)):
        agent, to = int(draws[step, 0] * len(plots)), -1
        friend = _random_entry(friends, agent, draws[step, 1]) if step & 1 else -1
        if friend >= 0:  # a random plot is seldom next to a friend, so half the tries aim there
            to = _random_entry(neighbours, plots[friend], draws[step, 2])
        if to < 0:
            to = int(draws[step, 2] * len(owners))
        home, other = plots[agent], owners[to]
        gain = _gain(values, friends, adjacent, plots, agent, to, other)
        if other >= 0:
            gain += _gain(values, friends, adjacent, plots, other, home, agent)
        if gain >= 0 or draws[step, 3] < math.exp(gain / heat):
            plots[agent], owners[to], owners[home] = to, agent, other
            if other >= 0:
                plots[other] = home
