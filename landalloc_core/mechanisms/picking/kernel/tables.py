"""An instance as the arrays that the kernel reads, and the scratch space that it writes.

Ragged lists
------------
Each agent has a list of liked plots (those she values above 0) and a list of friends, and each
plot has a list of neighbours. The lists of one kind lie end to end in one flat array, and those
of x run from start[x] up to start[x + 1]. Here agent 0 likes plots 2 and 0, and agent 1 likes
plots 0 and 1 equally:

>>> import landalloc_core as la
>>> t = tables_for(la.Instance([[0.5, 0, 0.9], [1, 1, 0]], edges=[(0, 1), (1, 2)]))
>>> t.liked_start.tolist()
[0, 2, 4]
>>> t.liked.tolist()  # the last four are padding
[2, 0, 0, 1, 0, 0, 0, 0]
>>> t.liked_value.tolist()  # the last one is padding
[0.9, 0.5, 1.0, 1.0, 0.0]
>>> t.tied[:4].tolist()
[1, 1, 2, 1]
>>> t.neighbour_start.tolist(), t.neighbours.tolist()  # the last neighbour is padding
([0, 1, 3, 4], [1, 0, 2, 1, 0])
>>> t.first_neighbours.tolist()
[[1, 1, 1, 1], [0, 2, 2, 2], [1, 1, 1, 1]]

Padding
-------
To avoid branches, the kernel reads a little past the end of a list and then discards what it saw.
Zeros at the end of the flat arrays keep such reads in bounds, which numba does not check. A table
that does not apply is empty rather than None, so that one compiled version serves every instance.
"""

from typing import Any, NamedTuple

import numpy as np

from ....compiled import kernel
from ....instance import (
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
"""How many plots are examined in one go. Looking at too many is cheaper than a wrong branch."""
MAX_PLOTS_IN_BITS = 4 * WORD
"""Up to this many plots, binary values are also stored as sets of bits."""


class Tables(NamedTuple):
    """An instance as arrays, which the kernel only reads.

    There are n agents, m plots, E edges, F friendships and L values above 0.

    Attributes
    ----------
    values : float64, (n, m)
        The instance's values.
    liked_start : uint32, (n + 1,)
        Where each agent's entries start in `liked`, `liked_value` and `tied`.
    liked : uint16, (L + AT_ONCE,)
        The plots that she values above 0, best first. Among equal values the lower plot is first.
    liked_value : float64, (L + 1,)
        Her value for each of those plots.
    tied : uint16, (L + AT_ONCE,) or empty
        How many of her entries from this one on tie with it, itself included, whether or not their
        plots are free. It is 0 if the value ties with 0. The array is empty if every count is 1.
    neighbour_start : uint32, (m + 1,)
        Where each plot's entries start in `neighbours`.
    neighbours : uint32, (2E + 1,)
        Each plot's neighbours, in increasing order.
    first_neighbours : uint32, (m, AT_ONCE)
        Each plot's first neighbours, with the last repeated if it has too few. The row of a plot
        without neighbours is meaningless, so a reader must test for that case.
    adjacent : uint8, (m, ⌈m / 8⌉)
        Plot u borders v if bit v % 8 of entry [u, v // 8] is set.
    liked_bits : uint64, (n, ⌈m / 64⌉) or empty
        Each agent's liked plots as a set of bits. It is empty unless the values are binary and
        m ≤ MAX_PLOTS_IN_BITS.
    neighbours_by_byte : uint64, (⌈m / 8⌉, 256) or empty
        Entry [b, x] is the set of all neighbours of the plots 8b + k, for each bit k set in x. So
        the neighbours of a whole set take one look-up for each of its bytes. It is empty unless
        the values are binary and m ≤ 64.
    friend_start : uint32, (n + 1,)
        Where each agent's links start in `friends`, `gain` and `friend_gain`.
    friends : uint32, (2F,)
        Each agent's friends, in increasing order.
    gain : float64, (2F,)
        What she gains from living next to this friend.
    friend_gain : float64, (2F,)
        What this friend gains from living next to her.
    """

    values: Array
    liked_start: Array
    liked: Array
    liked_value: Array
    tied: Array
    neighbour_start: Array
    neighbours: Array
    first_neighbours: Array
    adjacent: Array
    liked_bits: Array
    neighbours_by_byte: Array
    friend_start: Array
    friends: Array
    gain: Array
    friend_gain: Array


class Scratch(NamedTuple):
    """The state of one trial. The same arrays are reused for the next trial.

    Attributes
    ----------
    chance : uint64, (1,)
        The state of the random generator.
    free : uint8, (m,)
        1 for each free plot, and 0 for each taken one.
    free_bits : uint64, (⌈m / 64⌉,)
        The free plots as a set of bits. It is kept up to date only if there are `liked_bits`.
    all_bits : uint64, (⌈m / 64⌉,)
        The set of all plots, from which `free_bits` is reset.
    cursor : uint32, (n,)
        For each agent, an entry of `liked` before which all her liked plots are taken.
    rank : uint32, (m,)
        Each plot's place in the order that breaks ties: its own number, unless ties=ranking.
    by_rank : uint32, (m,)
        The plot at each place in that order.
    pools : uint32, (2, m)
        Rows FREE and OPEN each start as `by_rank`. From its head on, a row holds every plot that
        is still free (or open), along with stale ones that `from_pool` drops when it meets them.
    heads : int64, (2,)
        Where the part of each pool that is still in use starts.
    queue : uint32, (n,)
        The agents of the current phase, in the order in which they are drawn.
    found : uint32, (m + 1,)
        The plots under consideration in one pick. The spare place lets a plot be written before it
        is known whether it counts.
    found_utility : float64, (m + 1,)
        The utility of each of those plots to the agent who is picking.
    bonus : float64, (m,)
        Within a pick, what placed friends add to each plot, or a mark that a plot is already in
        `found`. It is all zero between picks.
    to_friends : float64, (m,)
        Like `bonus`, for what each plot adds to those friends. Only ties=friend needs it.
    found_reply : float64, (m + 1,)
        Like `found_utility`, for the friend's reply to each plot. Only ties=friend needs it.
    """

    chance: Array
    free: Array
    free_bits: Array
    all_bits: Array
    cursor: Array
    rank: Array
    by_rank: Array
    pools: Array
    heads: Array
    queue: Array
    found: Array
    found_utility: Array
    bonus: Array
    to_friends: Array
    found_reply: Array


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
        to_friends=np.zeros(m),
        found_reply=np.zeros(m + 1),
    )


@cached_per_instance
def tables_for(instance: Instance) -> Tables:
    """Build the tables. Those that ignore friendships are shared between all values of φ."""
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
    """Where each owner's list starts, given the owner of every entry of a ragged list."""
    return np.searchsorted(sorted_owners, np.arange(count + 1)).astype(np.uint32)


@cached_across_friendships
def _preferences(instance: Instance) -> tuple[Array, ...]:
    """Build `liked_start`, `liked`, `liked_value` and `tied`."""
    values = instance.values
    counts = np.count_nonzero(values, axis=1)
    start = np.concatenate(([0], np.cumsum(counts))).astype(np.uint32)
    liked, liked_value = np.zeros(start[-1] + AT_ONCE, np.uint16), np.zeros(start[-1] + 1)
    for first in range(0, instance.n, 256):  # in slabs, to bound the sort's memory
        slab = values[first : first + 256]
        entries = slice(start[first], start[first + len(slab)])
        # Where most values are 0, it is faster to sort only the others.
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
    """Return each row's plots from best to worst, lower plots first in a tie, and their values.

    This equals a stable argsort, in a third of the time. Doubles of one sign sort as their bits do,
    so a plain sort of the inverted bits works, with the plot's number in place of the last 16. A
    row whose order depended on those 16 bits comes out unsorted, and is redone the slow way.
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
    """Fill `tied`, with `end` marking the first entry too low to tie with the current one."""
    end = 0
    for agent in range(len(start) - 1):
        for entry in range(start[agent], start[agent + 1]):
            while end < start[agent + 1] and liked_value[end] >= liked_value[entry] - TOLERANCE:
                end += 1
            tied[entry] = end - entry if liked_value[entry] > TOLERANCE else 0


@cached_across_friendships
def _neighbours(instance: Instance) -> tuple[Array, ...]:
    """Build `neighbour_start`, `neighbours`, `first_neighbours` and `adjacent`."""
    edges = edge_array(instance)
    both = np.concatenate((edges, edges[:, ::-1]))
    plot, other = both[np.lexsort((both[:, 1], both[:, 0]))].T
    start, neighbours = _starts(plot, instance.m), np.append(other, 0).astype(np.uint32)
    last = np.maximum(np.diff(start).astype(np.int64) - 1, 0)
    first_neighbours = neighbours[start[:-1, None] + np.minimum(np.arange(AT_ONCE), last[:, None])]
    return start, neighbours, first_neighbours, adjacency_bits(instance)


@cached_across_friendships
def _bit_sets(instance: Instance) -> tuple[Array, ...]:
    """Build `liked_bits` and `neighbours_by_byte`, leaving empty whichever does not apply."""
    unused = np.zeros((0, 0), np.uint64)
    if instance.m > MAX_PLOTS_IN_BITS or not is_binary(instance):
        return unused, unused
    if instance.m > WORD:
        return as_words(instance.values), unused
    adjacent = adjacency_bits(instance)
    of_plot = np.zeros((adjacent.shape[1], 8), np.uint64)
    of_plot.flat[: instance.m] = as_words(np.unpackbits(adjacent, axis=1, bitorder="little"))
    by_byte = np.zeros((len(of_plot), 256), np.uint64)
    # The bytes whose highest bit is `bit` are those below them, with one more plot added.
    for bit in range(8):
        by_byte[:, 1 << bit : 2 << bit] = by_byte[:, : 1 << bit] | of_plot[:, bit, None]
    return as_words(instance.values), by_byte
