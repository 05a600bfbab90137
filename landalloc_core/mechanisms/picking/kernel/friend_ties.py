"""Picks under ties=friend: of her best plots, one that is best for her friends, then at random.

A leader compares plots by two figures: her own utility, and then that of her friend's reply. That
friend breaks her own ties for the leader, so whether she follows is never left to chance.
"""

from typing import NamedTuple

from numpy import int64, uint64

from ....compiled import inlined
from ....instance import TOLERANCE
from ..choices import Lead
from .chance import below
from .picks import (
    FREE,
    OPEN,
    break_tie,
    favourite,
    from_pool,
    keep_best,
    next_free,
    tied_at,
    value_at,
)
from .tables import AT_ONCE, Array, Scratch, Tables

_VALUE_ALL, _LISTED = -1, -2
_TRIES = 12
"""How many random plots a leader looks at before she values them all."""


class Pair(NamedTuple):
    """What a leader needs to know to foresee her friend's reply."""

    leader: int
    friend: int
    gain: float
    friend_gain: float
    lead: int
    first: int  # the entry of the friend's favourite in her liked list
    best_plot: int  # that plot, or -1 if she likes no free plot
    best_value: float
    second_value: float  # the best value left to her if the leader takes `best_plot`


@inlined
def pick_for_friends(t: Tables, s: Scratch, agent: int, homes: Array) -> int64:
    """Pick alone, or return -1 if none of her best plots brings a placed friend anything."""
    near = 0
    for link in range(t.friend_start[agent], t.friend_start[uint64(agent + 1)]):
        home = homes[t.friends[link]]
        if home >= 0 and t.gain[link] + t.friend_gain[link] > 0:
            for entry in range(t.neighbour_start[home], t.neighbour_start[uint64(home + 1)]):
                plot = t.neighbours[entry]
                if s.free[plot]:
                    s.found[uint64(near)] = plot
                    near += s.bonus[plot] + s.to_friends[plot] == 0
                    s.bonus[plot] += t.gain[link]
                    s.to_friends[plot] += t.friend_gain[link]
    if near == 0:
        return int64(-1)
    best, kindest = value_at(t, agent, favourite(t, s, agent)), 0.0
    for index in range(near):
        best = max(best, t.values[agent, s.found[index]] + s.bonus[s.found[index]])
    for index in range(near):
        plot = s.found[index]
        is_best = t.values[agent, plot] + s.bonus[plot] >= best - TOLERANCE
        s.found_utility[index] = s.to_friends[plot] * is_best
        kindest = max(kindest, s.found_utility[index])
        s.bonus[plot] = s.to_friends[plot] = 0.0
    return break_tie(s, keep_best(s, near, kindest), True) if kindest > TOLERANCE else int64(-1)


@inlined
def lead_for_friend(t: Tables, s: Scratch, agent: int, lead: int) -> int64:
    """Return the leader's pick."""
    p, first = _describe_pair(t, s, agent, lead), favourite(t, s, agent)
    # If one of many favourites is ideal for both, then so are all of the plots that she might take.
    tied, top = tied_at(t, agent, first), value_at(t, agent, first)
    if tied >= 3 * AT_ONCE and min(p.gain, p.friend_gain) > 2 * TOLERANCE:
        for _ in range(tied):
            plot = t.liked[uint64(first + below(s.chance, tied))]
            if s.free[plot]:
                hers, theirs = _worth(t, s, p, plot)
                if _reaches(hers, theirs, top + p.gain, p.best_value + p.friend_gain):
                    return int64(plot)

    count, best = 0, 0.0
    for entry in range(first, t.liked_start[uint64(agent + 1)]):
        if t.liked_value[uint64(entry)] + p.gain < best - TOLERANCE:
            break
        if s.free[t.liked[uint64(entry)]]:
            best = max(best, _list(t, s, p, t.liked[uint64(entry)], count))
            count += 1
    if p.gain >= best - TOLERANCE:  # a plot that she does not like may compete
        count, best = _list_near_her_friends_likes(t, s, p, count, best)
        plot = _try_the_rest(t, s, p, count, best)
        if plot >= 0:
            return plot
        if plot == _VALUE_ALL:
            count, best = 0, 0.0
            for other in range(len(s.free)):
                if s.free[other]:
                    best = max(best, _list(t, s, p, other, count))
                    count += 1
    return break_tie(s, keep_best(s, count, _kindest(s, count, best)), True)


@inlined
def _describe_pair(t: Tables, s: Scratch, agent: int, lead: int) -> Pair:
    link = t.friend_start[agent]
    friend = t.friends[link]
    first = favourite(t, s, friend)
    best = value_at(t, friend, first)
    plot = int64(t.liked[first]) if best > 0 else int64(-1)
    second = value_at(t, friend, next_free(t, s, friend, first + 1))
    return Pair(agent, friend, t.gain[link], t.friend_gain[link], lead, first, plot, best, second)  # type: ignore[arg-type]


@inlined
def _worth(t: Tables, s: Scratch, p: Pair, home: int) -> tuple[float, float]:
    """The utilities of the leader and of her friend if the leader takes `home`."""
    near = -1.0
    for entry in range(t.neighbour_start[uint64(home)], t.neighbour_start[uint64(home + 1)]):
        plot = t.neighbours[entry]
        free = float(s.free[plot])
        near = max(near, (t.values[p.friend, plot] + p.friend_gain) * free + (free - 1))
    hers, theirs = _reply(p, near, p.second_value if home == p.best_plot else p.best_value)
    return t.values[p.leader, home] + hers, theirs


@inlined
def _reply(p: Pair, near: float, elsewhere: float) -> tuple[float, float]:
    """What the friend's reply adds to the leader's utility, and to the friend's own.

    `near` is the friend's best utility next door, or -1 if no plot there is free.
    """
    if near >= 0 and (p.lead != Lead.TOGETHER.value or near >= elsewhere - TOLERANCE):
        return p.gain, near
    return 0.0, 0.0 if p.lead == Lead.ADJACENT_IF_OPEN.value else elsewhere


@inlined
def _reaches(hers: float, theirs: float, her_mark: float, their_mark: float) -> bool:
    """Whether the leader likes the first pair of utilities at least as much as the second."""
    return hers > her_mark + TOLERANCE or (
        hers >= her_mark - TOLERANCE and theirs >= their_mark - TOLERANCE
    )


@inlined
def _list(t: Tables, s: Scratch, p: Pair, plot: int, place: int) -> float:
    """Enter the plot in `s.found`, with both utilities, and return the leader's."""
    hers, theirs = _worth(t, s, p, plot)
    s.found[uint64(place)], s.found_utility[uint64(place)] = plot, hers
    s.found_reply[uint64(place)] = theirs
    return hers


@inlined
def _kindest(s: Scratch, count: int, best: float) -> float:
    """Score the listed plots by the friend's utility, and return the highest score.

    The scores replace the leader's utilities in `s.found_utility`. A plot that is not among the
    leader's best scores -1.
    """
    kindest = -1.0
    for index in range(count):
        is_best = s.found_utility[index] >= best - TOLERANCE
        s.found_utility[index] = s.found_reply[index] if is_best else -1.0
        kindest = max(kindest, s.found_utility[index])
    return kindest


@inlined
def _list_near_her_friends_likes(
    t: Tables, s: Scratch, p: Pair, count: int, best: float
) -> tuple[int, float]:
    """Add the unliked plots beside one that the friend likes, and the friend's favourite itself.

    `bonus` marks the plots already listed, so that none is listed twice.
    """
    start = count
    if p.best_plot >= 0 and t.values[p.leader, p.best_plot] == 0:
        best, s.bonus[p.best_plot] = max(best, _list(t, s, p, p.best_plot, count)), 1.0
        count += 1
    for entry in range(p.first, t.liked_start[uint64(p.friend + 1)]):
        liked = t.liked[entry]
        if s.free[liked]:
            for edge in range(t.neighbour_start[liked], t.neighbour_start[uint64(liked + 1)]):
                plot = t.neighbours[edge]
                if s.free[plot] and s.bonus[plot] == 0 and t.values[p.leader, plot] == 0:
                    best, s.bonus[plot] = max(best, _list(t, s, p, plot, count)), 1.0
                    count += 1
    for index in range(start, count):
        s.bonus[s.found[index]] = 0.0
    return count, best


@inlined
def _try_the_rest(t: Tables, s: Scratch, p: Pair, count: int, best: float) -> int64:
    """Return her pick, or _LISTED if it is among those listed, or else _VALUE_ALL.

    The plots not listed differ for the two friends only in whether they are open. If those plots
    can compete, then a random plot that reaches the best possible utilities is a fair pick.
    """
    kindest = -1.0
    for index in range(count):
        if s.found_utility[index] >= best - TOLERANCE:
            kindest = max(kindest, s.found_reply[index])
    hers, theirs = _reply(p, -1.0, p.best_value)
    if from_pool(t, s, OPEN, False) >= 0:
        if_open = _reply(p, p.friend_gain, p.best_value)
        if _reaches(if_open[0], if_open[1], hers, theirs):
            hers, theirs = if_open
    if not _reaches(hers, theirs, best, kindest):
        return int64(_LISTED)
    # Only an open plot can be as good as one where her friend follows, unless she likes another.
    pool = OPEN if hers > value_at(t, p.leader, favourite(t, s, p.leader)) + TOLERANCE else FREE
    for _ in range(_TRIES):
        plot = from_pool(t, s, pool, True)
        found = _worth(t, s, p, plot)
        if _reaches(found[0], found[1], hers, theirs):
            return plot
    return int64(_VALUE_ALL)
