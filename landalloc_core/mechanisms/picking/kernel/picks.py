"""How an agent picks alone, without looking at every plot.

Her liked plots are sorted best first and a taken plot never becomes free again, so her search can
always resume where it last stopped.
"""

from numpy import int64, uint64

from ....compiled import inlined
from ....instance import TOLERANCE
from .binary import pick_liked
from .bits import lowest_member
from .chance import below, shuffle_to_front
from .tables import AT_ONCE, Array, Scratch, Tables

FREE, OPEN = 0, 1
"""The rows of `Scratch.pools`. A free plot is open if it has a free neighbour."""
MANY_TIES = 24
"""From this many tied plots on, trying a few is cheaper than listing them all."""


@inlined
def are_adjacent(t: Tables, plot: int, other: int) -> bool:
    return (t.adjacent[uint64(plot), uint64(other >> 3)] >> (other & 7)) & 1 == 1  # type: ignore[no-any-return]


@inlined
def is_open(t: Tables, s: Scratch, plot: int) -> bool:
    """Whether this plot has a free neighbour."""
    start: int
    end: int
    start, end = t.neighbour_start[uint64(plot)], t.neighbour_start[uint64(plot + 1)]
    free = 0
    for look in range(AT_ONCE):
        free |= s.free[t.first_neighbours[uint64(plot), look]]
    # If a free neighbour has been seen already, this range is empty.
    for entry in range(start + AT_ONCE, end * (1 - free)):
        if s.free[t.neighbours[entry]]:
            return True
    return (free == 1) & (start < end)


@inlined
def from_pool(t: Tables, s: Scratch, pool: int, at_random: bool) -> int64:
    """Return a random plot of the FREE or OPEN pool, or else its earliest; -1 if it is empty.

    Plots that no longer qualify are dropped on the way. The plot returned stays in the pool.
    """
    plots, head = s.pools[pool], s.heads[pool]
    plot = int64(-1)
    while head < len(plots):
        if at_random:
            shuffle_to_front(s.chance, plots, head, len(plots))
        tried = plots[uint64(head)]
        if s.free[tried] and (pool == FREE or is_open(t, s, tried)):
            plot = int64(tried)
            break
        head += 1
    s.heads[pool] = head
    return plot


@inlined
def next_free(t: Tables, s: Scratch, agent: int, entry: int) -> int64:
    """The first entry of her liked list from this one on whose plot is free, or the list's end."""
    at, end = int64(entry), int64(t.liked_start[uint64(agent + 1)])
    while at < end:
        free = uint64(0)
        for look in range(AT_ONCE):
            free |= uint64(s.free[t.liked[uint64(at + look)]]) << uint64(look)
        if free:
            return min(end, at + int64(lowest_member(free)))
        at += AT_ONCE
    return end


@inlined
def favourite(t: Tables, s: Scratch, agent: int) -> int64:
    """The entry (not the plot) of her best free liked plot, or the end of her list if none."""
    entry = next_free(t, s, agent, s.cursor[agent])
    s.cursor[agent] = entry
    return entry


@inlined
def value_at(t: Tables, agent: int, entry: int) -> float:
    """Her value at this entry of her liked list, or 0 past its end."""
    return t.liked_value[uint64(entry)] if entry < t.liked_start[uint64(agent + 1)] else 0.0


@inlined
def tied_at(t: Tables, agent: int, entry: int) -> int64:
    """How many of her entries from this one on tie with it; 0 if it is worth nothing to her."""
    tied = int64(t.tied[uint64(entry)]) if len(t.tied) else 1
    return tied * (entry < t.liked_start[uint64(agent + 1)])  # type: ignore[no-any-return]


@inlined
def break_tie(s: Scratch, count: int, at_random: bool) -> int64:
    """Choose among the first `count` plots of `s.found` by the tie rule."""
    if at_random:
        return int64(s.found[uint64(below(s.chance, count))])
    earliest = s.rank[s.found[0]]
    for index in range(1, count):
        earliest = min(earliest, s.rank[s.found[index]])
    return int64(s.by_rank[earliest])


@inlined
def keep_best(s: Scratch, count: int, best: float) -> int:
    """Move the plots of `s.found` that tie with `best` to its front, and return their number."""
    kept = 0
    for index in range(count):
        s.found[uint64(kept)] = s.found[index]
        kept += s.found_utility[index] >= best - TOLERANCE
    return kept


@inlined
def pick_by_value(t: Tables, s: Scratch, agent: int, at_random: bool) -> int64:
    """Pick the free plot that she values most, friends aside."""
    if at_random and len(t.liked_bits):
        return pick_liked(t, s, agent)
    first = favourite(t, s, agent)
    tied = tied_at(t, agent, first)
    if tied == 1:
        return int64(t.liked[uint64(first)])
    # She likes no free plot, so all free plots tie.
    if tied == 0:
        return from_pool(t, s, FREE, at_random)
    if at_random:
        # Try a few tied plots at random. The first free one is uniform among the free ones.
        for _ in range(tied >> 2 if tied >= MANY_TIES else 0):
            plot = t.liked[uint64(first + below(s.chance, tied))]
            if s.free[plot]:
                return int64(plot)
    elif tied >= MANY_TIES:
        for place in range(s.rank[from_pool(t, s, FREE, False)], len(s.free)):
            plot = s.by_rank[uint64(place)]
            if s.free[plot] and t.values[agent, plot] >= t.liked_value[first] - TOLERANCE:
                return int64(plot)
    count = 0
    for entry in range(first, first + tied):
        plot = t.liked[uint64(entry)]
        s.found[uint64(count)] = plot
        count += s.free[plot]
    return break_tie(s, count, at_random)


@inlined
def pick_near_friends(t: Tables, s: Scratch, agent: int, homes: Array, at_random: bool) -> int64:
    """Pick counting the friends already placed, or return -1 if they make no difference."""
    entry: int | int64
    # List the free plots beside her placed friends, and add up in `bonus` what each gains her.
    near = 0
    for link in range(t.friend_start[agent], t.friend_start[uint64(agent + 1)]):
        home = homes[t.friends[link]]
        if home >= 0 and t.gain[link] > 0:
            for entry in range(t.neighbour_start[home], t.neighbour_start[uint64(home + 1)]):
                plot = t.neighbours[entry]
                if s.free[plot]:
                    s.found[uint64(near)] = plot
                    near += s.bonus[plot] == 0
                    s.bonus[plot] += t.gain[link]
    if near == 0:
        return int64(-1)
    best = 0.0
    for index in range(near):
        plot = s.found[index]
        s.found_utility[index] = t.values[agent, plot] + s.bonus[plot]
        best = max(best, s.found_utility[index])
    entry = favourite(t, s, agent)
    swayed = best > TOLERANCE and best >= value_at(t, agent, entry) - TOLERANCE
    best = max(best, value_at(t, agent, entry))
    # Her favourites elsewhere may tie with the best of those, so list them too.
    count = near
    while swayed and value_at(t, agent, entry) >= best - TOLERANCE:
        plot = t.liked[entry]
        if s.free[plot] and s.bonus[plot] == 0:
            s.found[count], s.found_utility[count] = plot, t.liked_value[entry]
            count += 1
        entry += 1
    for index in range(near):
        s.bonus[s.found[index]] = 0.0
    return break_tie(s, keep_best(s, count, best), at_random) if swayed else int64(-1)


@inlined
def pick_next_door(t: Tables, s: Scratch, agent: int, home: int, at_random: bool) -> int64:
    """Her best free neighbour of `home`, or -1 if it has none."""
    count, best = 0, 0.0
    for entry in range(t.neighbour_start[home], t.neighbour_start[uint64(home + 1)]):
        plot = t.neighbours[entry]
        value = t.values[agent, plot] * s.free[plot]
        s.found[uint64(count)], s.found_utility[uint64(count)] = plot, value
        best = max(best, value)
        count += s.free[plot]
    return break_tie(s, keep_best(s, count, best), at_random) if count else int64(-1)
