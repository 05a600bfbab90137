"""A good allocation for any friendship graph, by simulated annealing.

There are two moves. Two plots trade owners, or the owners along a path of plots are put in reverse
order. The second keeps the neighbours within a row together, which swaps can do only by way of much
worse allocations. On a ring of plots it is the 2-opt move for a travelling salesman.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from ...compiled import inlined, kernel
from ...instance import Floats, Ints, adjacency_bits
from ..links import Friends, Neighbours, borders, friends_of, neighbours_of
from ..progress import Progress

COOLING = 0.88
"""The heat of a stage, as a share of the one before."""
MOVES_AT_A_TIME = 20_000
"""How many moves are tried between two looks at the clock."""
LONGEST_PATH = 40
_STAGES_IN_A_ROUND = 30  # roughly, for fitting a round into the time left


class _Tables(NamedTuple):
    values: Floats
    weights: Floats  # agents × agents: what two friends gain together
    adjacent: Any  # as in `adjacency_bits`
    neighbours: Neighbours
    friends: Friends


class _State(NamedTuple):
    plots: Ints  # each agent's plot
    owners: Ints  # each plot's agent, or -1
    best: Ints  # the plots at the highest welfare since `_move` was last called
    path: Ints
    chance: Ints  # one number, the state of the random generator


class Annealer:
    """Cools the allocation in rounds, each longer than the last, and offers what it finds."""

    def __init__(self, progress: Progress) -> None:
        instance = self.instance = progress.instance
        self.progress = progress
        # Memory is claimed only where it is written to, so few friendships take little.
        weights = np.zeros((instance.n, instance.n))
        weights[tuple(progress.pairs.T)] = weights[tuple(progress.pairs.T[::-1])] = progress.weights
        self._tables = _Tables(
            instance.values,
            weights,
            adjacency_bits(instance),
            neighbours_of(instance),
            friends_of(instance),
        )
        self._chance = np.ones(1, np.int64)
        self._moves_in_a_stage = 20 * instance.m
        self._moves_a_second = math.inf
        self._hottest = 0.0

    def descend(self) -> None:
        """Make only moves that lose nothing, for about a millisecond even if the time is up."""
        moves = min(MOVES_AT_A_TIME, 5 * self.instance.n * self.instance.m)
        self._hottest = self._stage(self._start(), 0.0, moves)[1] / 2

    def run(self, patience: int) -> None:
        """Go on until the time is up, or this many rounds in a row have gained nothing."""
        progress, idle = self.progress, 0
        longest = 400 * self.instance.n * self.instance.m
        if not self._hottest:
            self.descend()
        while idle < patience and not progress.should_stop:
            before = progress.cutoff
            self._round()
            idle = 0 if progress.welfare > before else idle + 1
            self._moves_in_a_stage = min(longest, int(1.5 * self._moves_in_a_stage))

    def _round(self) -> None:
        affordable = self._moves_a_second * self.progress.seconds_left() / _STAGES_IN_A_ROUND
        moves = int(min(self._moves_in_a_stage, max(affordable, 100)))
        state, heat = self._start(), self._hottest
        while not self.progress.should_stop:
            losses_taken = self._stage(state, heat, moves)[0]
            if losses_taken < 2e-4:
                return
            # Little is settled while many losses are accepted, so those stages are hurried.
            heat *= COOLING**4 if losses_taken > 0.1 else COOLING

    def _start(self) -> _State:
        plots, owners = self.progress.plots.astype(np.int64), np.full(self.instance.m, -1)
        owners[plots] = np.arange(len(plots))
        return _State(plots, owners, plots.copy(), np.empty(LONGEST_PATH, np.int64), self._chance)

    def _stage(self, state: _State, heat: float, moves: int) -> tuple[float, float]:
        """Try moves at one heat. Return the share accepted at a loss, and the mean loss of all."""
        progress, made, taken, lost = self.progress, 0, 0, 0.0
        welfare, started = progress.welfare_of(state.plots), time.perf_counter()
        while not made or (made < moves and not progress.should_stop):
            count = min(MOVES_AT_A_TIME, moves - made)
            gain, highest, more, loss = _move(self._tables, state, heat, count)
            if welfare + highest > progress.welfare + 1e-9:
                progress.offer(state.best.copy())
            welfare, made, taken, lost = welfare + gain, made + count, taken + more, lost + loss
        self._moves_a_second = made / max(time.perf_counter() - started, 1e-9)
        return taken / made, lost / made


@kernel
def _move(tables: Any, state: Any, heat: float, count: int) -> tuple[float, float, int, float]:
    """Try this many moves, changing the state in place.

    Returns the change in welfare, the highest that it was on the way, the number of losses that
    were accepted, and the total loss of all the moves that were tried.
    """
    (n, m), neighbours, friends = tables.values.shape, tables.neighbours, tables.friends
    path, total, highest, taken, lost = state.path, 0.0, 0.0, 0, 0.0
    for agent in range(n):
        state.best[agent] = state.plots[agent]
    for step in range(count):
        agent, length = _below(state, n), 2
        path[0], path[1] = state.plots[agent], -1
        if step & 3 == 0:
            length = _wander(neighbours, state)
        elif step & 1:  # a random plot is seldom next to a friend, so half the tries aim there
            friend = _any_entry(friends, agent, state)
            path[1] = _any_entry(neighbours, state.plots[friend], state) if friend >= 0 else -1
        if path[1] < 0:
            path[1] = _below(state, m)
        # A reversal is a run of swaps from the outside in, and each is scored after the last.
        gain = 0.0
        for k in range(length // 2):
            one, other = path[k], path[length - 1 - k]
            for _ in range(2):
                gain += _gain(tables, state, one, other)
                one, other = other, one
            _swap(state, one, other)
        if gain < -1e-9:
            lost -= gain
            if gain < -20 * heat or _below(state, 1 << 30) >= math.exp(gain / heat) * (1 << 30):
                for k in range(length // 2):
                    _swap(state, path[k], path[length - 1 - k])
                continue
            taken += 1
            if total > highest + 1e-9:  # the allocation just left was the best so far
                highest = total
                _record(state, length)
        total += gain
    if total > highest:
        highest = total
        _record(state, 0)
    return total, highest, taken, lost


@inlined
def _gain(tables: Any, state: Any, home: int, to: int) -> float:
    """The change in welfare from the move of `home`'s owner, when she trades with `to`'s.

    A friendship between those two is skipped, because the trade does not change whether they are
    neighbours. It goes through her friends or through the plots nearby, whichever are fewer.
    """
    values, weights, adjacent, neighbours, friends = tables
    agent, starts = state.owners[home], neighbours.starts
    if agent < 0:
        return 0.0
    gain: float = values[agent, to] - values[agent, home]
    nearby = starts[home + 1] - starts[home] + starts[to + 1] - starts[to]
    if friends.starts[agent + 1] - friends.starts[agent] <= nearby:
        for link in range(friends.starts[agent], friends.starts[agent + 1]):
            there = state.plots[friends.others[link]]
            change = np.int64(borders(adjacent, there, to)) - np.int64(
                borders(adjacent, there, home)
            )
            gain += friends.weights[link] * (change * (there != to))
        return gain
    for border in range(starts[to], starts[to + 1]):
        if state.owners[neighbours.others[border]] >= 0:
            gain += weights[agent, state.owners[neighbours.others[border]]]
    for border in range(starts[home], starts[home + 1]):
        if state.owners[neighbours.others[border]] >= 0 and neighbours.others[border] != to:
            gain -= weights[agent, state.owners[neighbours.others[border]]]
    return gain


@inlined
def _swap(state: Any, one: int, other: int) -> None:
    first, second = state.owners[one], state.owners[other]
    state.owners[one], state.owners[other] = second, first
    if first >= 0:
        state.plots[first] = other
    if second >= 0:
        state.plots[second] = one


@inlined
def _record(state: Any, length: int) -> None:
    """Save the allocation as it was before the first `length` plots of the path were reversed."""
    for agent in range(len(state.plots)):
        state.best[agent] = state.plots[agent]
    for k in range(length):
        if state.owners[state.path[k]] >= 0:
            state.best[state.owners[state.path[k]]] = state.path[length - 1 - k]


@inlined
def _wander(neighbours: Any, state: Any) -> int:
    """Extend the path from its first plot without crossing itself, and return its length.

    It often ends at a junction, since a long reversal across open ground hardly ever gains.
    """
    path, length = state.path, 1
    wanted = 2 + _below(state, min(LONGEST_PATH - 1, len(state.owners) // 2 + 1))
    while length < wanted:
        start, end = neighbours.starts[path[length - 1]], neighbours.starts[path[length - 1] + 1]
        if start == end or (length > 2 and end - start > 2 and _below(state, 2)):
            break
        border = start + _below(state, end - start)
        if length > 1 and neighbours.others[border] == path[length - 2]:
            border = border + 1 if border + 1 < end else start
        for k in range(length):
            if path[k] == neighbours.others[border]:
                return max(length, 2)
        path[length] = neighbours.others[border]
        length += 1
    return max(length, 2)


@inlined
def _any_entry(lists: Any, owner: int, state: Any) -> int:
    """A random entry of `owner`'s list, or -1 if it has none."""
    start, end = lists.starts[owner], lists.starts[owner + 1]
    return lists.others[start + _below(state, end - start)] if start < end else -1


@inlined
def _below(state: Any, limit: int) -> int:
    """A random whole number below the limit, from a linear congruential generator."""
    state.chance[0] = state.chance[0] * 6364136223846793005 + 1442695040888963407
    return (((state.chance[0] >> 33) & 0x7FFFFFFF) * limit) >> 31  # type: ignore[no-any-return]
