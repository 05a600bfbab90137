"""List the ways in which three or more friends can live together.

A *cluster* is a set of agents, each on a plot, who are all connected by friendships between
neighbours. Every allocation falls apart into clusters, counting an agent alone and a pair as the
smallest ones, and an agent's utility depends on her own cluster alone.

The walk is Redelmeier's, for counting polyominoes. It starts from a cluster's lowest agent, and
keeps a list of *offers*: an agent and a plot that would attach her to the cluster so far. Taking an
offer rules out all earlier ones, so each cluster is reached exactly once.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled import inlined, kernel
from ...instance import Floats, Instance, Ints, adjacency_bits
from ..links import borders, friends_of, neighbours_of
from .model import Columns

MAX_AGENTS = 10
"""The most agents in one cluster. Every column of the packing model is as wide as the largest."""
MAX_CLUSTERS = 50_000_000
MAX_ENTRIES = 48_000_000
"""The most row numbers in all columns together, at four bytes each."""
CLUSTERS_A_SECOND = 5_000_000
"""A cautious speed of listing clusters, for deciding whether a time limit leaves room for it."""
_FEWEST_SLOTS = 16
_THINNING = 4
"""A walk that only estimates the number of clusters takes one offer in this many."""


class _Walk(NamedTuple):
    """The cluster so far. The arrays from `members` on have an entry for each of its agents."""

    homes: Ints  # each agent's plot, or -1
    taken: NDArray[np.bool_]  # for each plot
    offered: NDArray[np.bool_]  # agents × plots
    offers: NDArray[np.int32]  # each an agent and a plot
    members: Ints
    chosen: Ints  # the position of the offer that she took
    ends: Ints  # the number of offers before she came
    gains: Floats  # the cluster's welfare before she came


class _Store(NamedTuple):
    """The columns so far, and a hash table that finds the one with given agents and plots."""

    rows: NDArray[np.uint32]
    gains: Floats
    floors: Floats
    keys: Ints  # a random number for each row of the packing model
    # Each slot holds a column's number plus 1, or 0. There are no slots if every cluster is kept.
    slots: NDArray[np.int32]


def estimate_clusters(instance: Instance, most: int = MAX_CLUSTERS) -> int | None:
    """Estimate the number of clusters from part of the walk. None means too many to list."""
    count = _run(instance, _new_store(instance, 0, 0, None, False), most, _THINNING)[0]
    return count if count >= 0 else None


def cluster_columns(
    instance: Instance,
    most: int = MAX_CLUSTERS,
    most_columns: int = MAX_ENTRIES,
    floors: Floats | None = None,
    every_arrangement: bool = False,
) -> Columns | None:
    """Return the clusters as columns of the packing model.

    A cluster is left out if it gives an agent less than her entry in `floors`. Of those with the
    same agents and the same plots only the best is kept, unless `every_arrangement` is set.

    Returns None if there are more than about `most` clusters or `most_columns` columns, or if a
    limit above is passed.
    """
    if estimate_clusters(instance, most) is None:
        return None
    width = 2 * min(MAX_AGENTS, int(np.bincount(friends_of(instance).circles).max()))
    # Memory is claimed only where it is written to, so the room to spare costs nothing.
    room = min(most_columns, MAX_ENTRIES // width)
    store = _new_store(instance, room, width, floors, not every_arrangement)
    count, largest, stored = _run(instance, store, 2 * most, 1)
    if count < 0:
        return None
    return Columns(store.rows[:stored, : 2 * largest].copy(), store.gains[:stored].copy())


def _new_store(
    instance: Instance, room: int, width: int, floors: Floats | None, best_only: bool
) -> _Store:
    return _Store(
        np.empty((room, width), np.uint32),
        np.empty(room),
        np.full(instance.n, -np.inf) if floors is None else floors,
        np.append(np.random.default_rng(0).integers(1 << 40, size=instance.n + instance.m), 0),
        np.empty(max(4 << room.bit_length(), _FEWEST_SLOTS) if best_only else 0, np.int32),
    )


def _run(instance: Instance, store: _Store, most: int, thinning: int) -> tuple[int, int, int]:
    n, m = instance.n, instance.m
    friends, neighbours = friends_of(instance), neighbours_of(instance)
    offers_each = int(np.diff(friends.starts).max() * np.diff(neighbours.starts).max())
    walk = _Walk(
        np.full(n, -1),
        np.zeros(m, bool),
        np.zeros((n, m), bool),
        np.empty((1 + min(n * m, MAX_AGENTS * offers_each), 2), np.int32),
        np.zeros(MAX_AGENTS, np.int64),
        np.zeros(MAX_AGENTS, np.int64),
        np.zeros(MAX_AGENTS, np.int64),
        np.zeros(MAX_AGENTS + 1),
    )
    land = instance.values, adjacency_bits(instance), neighbours
    counts: tuple[int, int, int] = _walk(*land, friends, walk, store, most, thinning)
    return counts


@kernel
def _walk(
    values: Floats,
    adjacent: Any,
    neighbours: Any,
    friends: Any,
    walk: Any,
    store: Any,
    most: int,
    thinning: int,
) -> tuple[int, int, int]:
    """Return the number of clusters or -1 past a limit, the largest size, and the number stored."""
    n, m = values.shape
    count, largest, stored, chance = 0, 2, 0, 1
    slots = _spread_out(store, 0, _FEWEST_SLOTS) if len(store.slots) else 0
    for root in range(n * m):
        lowest = root // m
        if friends.starts[lowest] == friends.starts[lowest + 1]:
            continue
        walk.offers[0, 0], walk.offers[0, 1] = lowest, root % m
        size, position, end = 0, 0, 1
        while position < end or size:
            if position == end:  # every offer has been tried, so the last agent leaves
                size -= 1
                position, end = walk.chosen[size] + 1, _leave(walk, size, end)
                continue
            agent, plot = walk.offers[position, 0], walk.offers[position, 1]
            position += 1
            if walk.homes[agent] >= 0 or walk.taken[plot]:
                continue
            if thinning > 1:
                chance = chance * 6364136223846793005 + 1442695040888963407
                if (chance >> 40) % thinning:
                    continue
            if size == MAX_AGENTS or count > most:
                return -1, 0, 0
            walk.members[size], walk.chosen[size], walk.ends[size] = agent, position - 1, end
            walk.homes[agent], walk.taken[plot] = plot, True
            added = values[agent, plot] + _added_by_friends(adjacent, friends, walk, agent)
            walk.gains[size + 1] = walk.gains[size] + added
            size += 1
            end = _add_offers(neighbours, friends, walk, lowest, agent, end)
            if size > 2:
                count += thinning**size if thinning > 1 else 1
                largest = max(largest, size)
                if thinning == 1:
                    if stored == len(store.gains):
                        return -1, 0, 0
                    if 0 < slots <= 2 * stored:
                        slots = _spread_out(store, stored, 2 * slots)
                    stored += _keep(values, adjacent, friends, walk, store, size, stored, slots)
    return count, largest, stored


@inlined
def _leave(walk: Any, place: int, end: int) -> int:
    """Undo the arrival of the agent in this place. Returns the number of offers that remain."""
    for k in range(walk.ends[place], end):
        walk.offered[walk.offers[k, 0], walk.offers[k, 1]] = False
    agent = walk.members[place]
    walk.taken[walk.homes[agent]] = False
    walk.homes[agent] = -1
    return walk.ends[place]  # type: ignore[no-any-return]


@inlined
def _added_by_friends(adjacent: Any, friends: Any, walk: Any, agent: int) -> float:
    added, home = 0.0, walk.homes[agent]
    for link in range(friends.starts[agent], friends.starts[agent + 1]):
        there = walk.homes[friends.others[link]]
        if there >= 0:
            added += friends.weights[link] * borders(adjacent, home, there)
    return added


@inlined
def _add_offers(neighbours: Any, friends: Any, walk: Any, lowest: int, agent: int, end: int) -> int:
    """Offer each free plot beside the agent to each of her waiting friends."""
    home = walk.homes[agent]
    for link in range(friends.starts[agent], friends.starts[agent + 1]):
        friend = friends.others[link]
        if friend > lowest and walk.homes[friend] < 0:
            for border in range(neighbours.starts[home], neighbours.starts[home + 1]):
                plot = neighbours.others[border]
                if not walk.taken[plot] and not walk.offered[friend, plot]:
                    walk.offered[friend, plot] = True
                    walk.offers[end, 0], walk.offers[end, 1] = friend, plot
                    end += 1
    return end


@inlined
def _keep(
    values: Floats,
    adjacent: Any,
    friends: Any,
    walk: Any,
    store: Any,
    size: int,
    stored: int,
    slots: int,
) -> bool:
    """Store the cluster if it is wanted. Returns whether that made a new column."""
    n, m = values.shape
    column, slot = stored, 0
    if slots:
        for k in range(size):
            slot += store.keys[walk.members[k]] + store.keys[n + walk.homes[walk.members[k]]]
        slot &= slots - 1
        while store.slots[slot] and not _is_alike(walk, store.rows, store.slots[slot] - 1, size):
            slot = (slot + 1) & (slots - 1)
        if store.slots[slot]:
            column = store.slots[slot] - 1
            if walk.gains[size] <= store.gains[column]:
                return False
    for k in range(size):
        agent = walk.members[k]
        utility = values[agent, walk.homes[agent]]
        for link in range(friends.starts[agent], friends.starts[agent + 1]):
            there = walk.homes[friends.others[link]]
            if there >= 0:
                utility += friends.her_gains[link] * borders(adjacent, walk.homes[agent], there)
        if utility < store.floors[agent]:
            return False
    if slots:
        store.slots[slot] = column + 1
    store.gains[column] = walk.gains[size]
    for k in range(store.rows.shape[1] // 2):
        store.rows[column, 2 * k] = walk.members[k] if k < size else n + m
        store.rows[column, 2 * k + 1] = n + walk.homes[walk.members[k]] if k < size else n + m
    return column == stored


@inlined
def _is_alike(walk: Any, rows: Any, column: int, size: int) -> bool:
    """Whether the column has the same agents and the same plots as the cluster so far."""
    n = len(walk.homes)
    for k in range(size):
        agent, plot = np.int64(rows[column, 2 * k]), np.int64(rows[column, 2 * k + 1]) - n
        if agent >= n or walk.homes[agent] < 0 or not walk.taken[plot]:
            return False
    return 2 * size == rows.shape[1] or rows[column, 2 * size] >= n  # type: ignore[no-any-return]


@inlined
def _spread_out(store: Any, stored: int, slots: int) -> int:
    """Build the hash table anew in this many slots. A small table stays in the cache."""
    for slot in range(slots):
        store.slots[slot] = 0
    for column in range(stored):
        slot = 0
        for k in range(store.rows.shape[1]):
            slot += store.keys[store.rows[column, k]]
        while store.slots[slot & (slots - 1)]:
            slot += 1
        store.slots[slot & (slots - 1)] = column + 1
    return slots
