"""An instance as the arrays that the kernel reads, and the scratch space that it writes."""

from typing import Any, NamedTuple

import numpy as np

from ...compiled import kernel
from ...instance import (
    TOLERANCE,
    Instance,
    adjacency_bits,
    cached_across_friendships,
    cached_per_instance,
    edge_array,
    is_binary,
)
from .bits import WORD, as_words

Array = Any  # numba's arrays, which numpy's annotations do not describe
AT_ONCE = 4
"""Plots looked at without branching. A mispredicted branch costs more than the spare looks."""
MAX_PLOTS_IN_BITS = 4 * WORD


class Tables(NamedTuple):
    """Ragged lists are flat: the entries of x lie at x_start[x] up to x_start[x + 1]."""

    values: Array
    liked_start: Array
    liked: Array  # the plots that an agent values above 0, best first
    liked_value: Array
    tied: Array  # how many entries from this one on tie with it; 0 if it ties with a value of 0
    neighbour_start: Array
    neighbours: Array
    around: Array  # a plot's first AT_ONCE neighbours, padded by repeats
    adjacent: Array  # plots × plots, eight to a byte
    liked_bits: Array  # agents × words; empty unless the values are binary and the map is small
    beside: Array  # [b, x]: the neighbours of the plots set in byte b's value x; for one word only
    friend_start: Array
    friends: Array
    gain: Array  # what she gains from this friend
    friend_gain: Array  # what this friend gains from her


class Scratch(NamedTuple):
    """The state of one trial."""

    chance: Array  # the random generator's state
    free: Array
    free_bits: Array
    all_bits: Array
    cursor: Array  # every plot before this entry of an agent's liked list is taken
    rank: Array
    by_rank: Array
    pools: Array  # rows FREE and OPEN: plots, of which stale ones are dropped when met
    heads: Array  # where each pool starts
    queue: Array
    found: Array  # the plots under consideration in one pick
    found_utility: Array
    bonus: Array  # all zero between picks


def scratch_for(instance: Instance) -> Scratch:
    m = instance.m
    all_bits = np.array([(1 << min(WORD, left)) - 1 for left in range(m, 0, -WORD)], np.uint64)
    return Scratch(
        chance=np.zeros(1, np.uint64),
        free=np.ones(m, np.uint8),
        free_bits=all_bits.copy(),
        all_bits=all_bits,
        cursor=np.zeros(instance.n, np.uint32),
        rank=np.arange(m, dtype=np.uint32),
        by_rank=np.arange(m, dtype=np.uint32),
        pools=np.zeros((2, m), np.uint32),
        heads=np.zeros(2, np.int64),
        queue=np.zeros(instance.n, np.uint32),
        found=np.zeros(m + 1, np.uint32),
        found_utility=np.zeros(m + 1),
        bonus=np.zeros(m),
    )


@cached_per_instance
def tables_for(instance: Instance) -> Tables:
    directed = sorted([*instance.friends, *((j, i, b, a) for i, j, a, b in instance.friends)])
    owner, friend, gain, friend_gain = np.array(directed, np.float64).reshape(-1, 4).T.copy()
    return Tables._make(
        (
            instance.values,
            *_preferences(instance),
            *_neighbours(instance),
            *_bit_sets(instance),
            _starts(owner, instance.n),
            friend.astype(np.uint32),
            gain,
            friend_gain,
        )
    )


def _starts(sorted_owners: Array, count: int) -> Array:
    return np.searchsorted(sorted_owners, np.arange(count + 1)).astype(np.uint32)


@cached_across_friendships
def _preferences(instance: Instance) -> tuple[Array, ...]:
    values = instance.values
    counts = np.count_nonzero(values, axis=1)
    start = np.concatenate(([0], np.cumsum(counts))).astype(np.uint32)
    liked, liked_value = np.zeros(start[-1] + AT_ONCE, np.uint16), np.zeros(start[-1] + 1)
    for first in range(0, instance.n, 256):  # in slabs, to bound the sort's memory
        slab = values[first : first + 256]
        entries = slice(start[first], start[first + len(slab)])
        if 4 * (entries.stop - entries.start) < slab.size:
            rows, columns = np.nonzero(slab)
            order = np.lexsort((-slab[rows, columns], rows))
            liked[entries], liked_value[entries] = columns[order], slab[rows, columns][order]
        else:
            order, ranked = _best_first(slab)
            positive = ranked > 0
            liked[entries], liked_value[entries] = order[positive], ranked[positive]
    tied = np.zeros_like(liked)
    _count_ties(start, liked_value, tied)
    # Without any tie the table is left empty, which spares each pick a cache miss.
    return start, liked, liked_value, tied[:0] if (tied[: start[-1]] == 1).all() else tied


def _best_first(values: Array) -> tuple[Array, Array]:
    """Each row's stable descending argsort, and its values in that order.

    Doubles of one sign sort as their bits do. With the plot in place of the last 16 bits, a plain
    sort does the work in a third of the time. Rows that those bits would have decided are redone.
    """
    plots = np.arange(values.shape[1], dtype=np.uint64)
    keys = ~(values.view(np.uint64) | np.uint64(0xFFFF)) | plots
    keys.sort(axis=1)
    order = keys.astype(np.uint16)
    ranked = np.take_along_axis(values, order, axis=1)
    for row in np.flatnonzero((ranked[:, 1:] > ranked[:, :-1]).any(axis=1)):
        order[row] = np.argsort(-values[row], kind="stable")
        ranked[row] = values[row, order[row]]
    return order, ranked


@kernel
def _count_ties(start: Array, liked_value: Array, tied: Array) -> None:
    end = 0
    for agent in range(len(start) - 1):
        for entry in range(start[agent], start[agent + 1]):
            while end < start[agent + 1] and liked_value[end] >= liked_value[entry] - TOLERANCE:
                end += 1
            tied[entry] = end - entry if liked_value[entry] > TOLERANCE else 0


@cached_across_friendships
def _neighbours(instance: Instance) -> tuple[Array, ...]:
    edges = edge_array(instance)
    both = np.concatenate((edges, edges[:, ::-1]))
    plot, other = both[np.lexsort((both[:, 1], both[:, 0]))].T
    start, neighbours = _starts(plot, instance.m), np.append(other, 0).astype(np.uint32)
    last = np.maximum(np.diff(start).astype(np.int64) - 1, 0)
    around = neighbours[start[:-1, None] + np.minimum(np.arange(AT_ONCE), last[:, None])]
    return start, neighbours, around, adjacency_bits(instance)


@cached_across_friendships
def _bit_sets(instance: Instance) -> tuple[Array, ...]:
    unused = np.zeros((0, 0), np.uint64)
    if instance.m > MAX_PLOTS_IN_BITS or not is_binary(instance):
        return unused, unused
    if instance.m > WORD:
        return as_words(instance.values), unused
    adjacent = adjacency_bits(instance)
    around = np.zeros((adjacent.shape[1], 8), np.uint64)
    around.flat[: instance.m] = as_words(np.unpackbits(adjacent, axis=1, bitorder="little"))
    beside = np.zeros((len(around), 256), np.uint64)
    for bit in range(8):
        beside[:, 1 << bit : 2 << bit] = beside[:, : 1 << bit] | around[:, bit, None]
    return as_words(instance.values), beside
