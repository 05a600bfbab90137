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
    """A quick descent, then rounds that reheat the best so far, for half of the time left."""
    instance, rng = progress.instance, np.random.default_rng(0)
    n, m, edges = instance.n, instance.m, edge_array(instance)
    friends = _lists(progress.pairs, np.tile(progress.weights, 2), n)
    neighbours = _lists(edges, np.zeros(2 * len(edges)), m)[:2]
    adjacent = adjacency_bits(instance)
    swaps, reserve = min(MAX_SWAPS_IN_A_STAGE, 30 * n * m), progress.seconds_left() / 2
    hottest = max(1.0, progress.weights.max()) * np.tile([0.3, 0.2, 0.12], ROUNDS // 3)
    for heats in (
        np.array([_COLDEST]),
        *(np.geomspace(heat, _COLDEST, STAGES) for heat in hottest),
    ):
        plots, owners = progress.plots.astype(np.int64), np.full(m, -1)
        owners[plots] = np.arange(n)
        for heat in heats:
            draws = rng.random((swaps, 4))
            _swap(instance.values, friends, neighbours, adjacent, plots, owners, heat, draws)
            progress.offer(plots.copy())
            if progress.proven or progress.seconds_left() < reserve:
                return


def _lists(pairs: Ints, weights: Any, count: int) -> tuple[Ints, Ints, Any]:
    """Where each one's entries start, whom they name, and their weights."""
    one, other = np.concatenate((pairs, pairs[:, ::-1])).T
    order = np.argsort(one, kind="stable")
    return np.searchsorted(one[order], np.arange(count + 1)), other[order], weights[order]


@inlined
def _any_entry(lists: Any, owner: int, draw: float) -> int:
    start, end = lists[0][owner], lists[0][owner + 1]
    return lists[1][start + int(draw * (end - start))] if start < end else -1


@inlined
def _gain(
    values: Any, friends: Any, adjacent: Any, plots: Any, agent: int, to: int, other: int
) -> float:
    """What her move adds to welfare. Two who trade plots stay as adjacent as they were."""
    home = plots[agent]
    gain = values[agent, to] - values[agent, home]
    for link in range(friends[0][agent], friends[0][agent + 1]):
        if friends[1][link] != other:
            near = adjacent[plots[friends[1][link]]]
            now, then = (near[home >> 3] >> (home & 7)) & 1, (near[to >> 3] >> (to & 7)) & 1
            gain += friends[2][link] * (then - now)
    return gain


@kernel
def _swap(
    values: Any,
    friends: Any,
    neighbours: Any,
    adjacent: Any,
    plots: Any,
    owners: Any,
    heat: float,
    draws: Any,
) -> None:
    for step in range(len(draws)):
        agent, to = int(draws[step, 0] * len(plots)), -1
        friend = _any_entry(friends, agent, draws[step, 1]) if step & 1 else -1
        if friend >= 0:  # every other try aims next door to a friend
            to = _any_entry(neighbours, plots[friend], draws[step, 2])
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
