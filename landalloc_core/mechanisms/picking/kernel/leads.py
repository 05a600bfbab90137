"""How a leader picks: by a plot's value plus φ times the chance that her friend follows.

To follow is to pick a plot next to the leader's. `together` is true if the friend may pick any free
plot, and false if she must pick next door where she can. `f` is always the `Follower`.
"""

from typing import NamedTuple

from numpy import int64, uint64

from ....compiled import inlined
from ....instance import TOLERANCE
from .chance import below
from .picks import (
    FREE,
    MANY_TIES,
    OPEN,
    are_adjacent,
    break_tie,
    favourite,
    from_pool,
    is_open,
    keep_best,
    next_free,
    tied_at,
    value_at,
)
from .tables import AT_ONCE, Scratch, Tables


class Follower(NamedTuple):
    """What the leader needs to know of her friend to foresee her reply.

    If `always_follows` is true, the fields after it are not needed and may hold dummy values.
    """

    agent: int
    gain: float  # what she gains from living next to the leader
    always_follows: bool  # takes a neighbouring plot whenever one is free
    first: int  # her favourite's entry in her liked list
    best_plot: int  # that plot, or -1 if she likes no free plot
    best_value: float
    second_value: float  # the best value left to her if the leader takes `best_plot`


@inlined
def _describe_follower(t: Tables, s: Scratch, link: int, together: bool) -> Follower:
    friend, gain = t.friends[link], t.friend_gain[link]
    if not together or gain - TOLERANCE > 1:
        return Follower(friend, gain, True, 0, -1, 0.0, 0.0)
    first = favourite(t, s, friend)
    best = value_at(t, friend, first)
    plot = int64(t.liked[first]) if best > 0 else int64(-1)
    second = value_at(t, friend, next_free(t, s, friend, first + 1))
    return Follower(friend, gain, gain - TOLERANCE > best, first, plot, best, second)  # type: ignore[arg-type]


@inlined
def _worth_next_door(t: Tables, s: Scratch, f: Follower, plot: int) -> float:
    """The friend's utility on this plot with the leader next door, or -1 if the plot is taken."""
    free = float(s.free[plot])
    return (t.values[f.agent, plot] + f.gain) * free + (free - 1)  # type: ignore[no-any-return]


@inlined
def _chance_of_following(t: Tables, s: Scratch, f: Follower, home: int, at_random: bool) -> float:
    """The probability that the friend picks a neighbour of `home` if the leader takes it."""
    if f.always_follows:
        return 1.0 if is_open(t, s, home) else 0.0
    start, end = t.neighbour_start[uint64(home)], t.neighbour_start[uint64(home + 1)]
    near = -1.0
    for look in range(AT_ONCE):
        near = max(near, _worth_next_door(t, s, f, t.first_neighbours[uint64(home), look]))
    for entry in range(start + AT_ONCE, end):
        near = max(near, _worth_next_door(t, s, f, t.neighbours[entry]))
    elsewhere = f.second_value if home == f.best_plot else f.best_value
    if (near < elsewhere - TOLERANCE) | (start == end):
        return 0.0
    if near - TOLERANCE > elsewhere:
        return 1.0
    return _chance_in_a_tie(t, s, f, home, max(near, elsewhere) - TOLERANCE, at_random)


@inlined
def _chance_in_a_tie(
    t: Tables, s: Scratch, f: Follower, home: int, enough: float, at_random: bool
) -> float:
    """The chance of following when the friend's best plots next door and elsewhere tie.

    Her best plots are those whose utility is at least `enough`. The tie rule chooses among them.
    """
    near = far = 0
    earliest_near = earliest_far = len(s.free)
    for entry in range(t.neighbour_start[home], t.neighbour_start[uint64(home + 1)]):
        plot = t.neighbours[entry]
        if s.free[plot] and t.values[f.agent, plot] + f.gain >= enough:
            near += 1
            earliest_near = min(earliest_near, s.rank[plot])
    # If a value of 0 is enough, any plot may tie. Otherwise only her liked plots can.
    for index in range(
        len(s.free) if enough <= 0 else t.liked_start[uint64(f.agent + 1)] - f.first
    ):
        other = int64(index) if enough <= 0 else int64(t.liked[f.first + index])
        if t.values[f.agent, other] < enough:
            break
        if s.free[other] and other != home and not are_adjacent(t, home, other):
            far += 1
            earliest_far = min(earliest_far, s.rank[other])
    if at_random:
        return near / (near + far)
    return 1.0 if earliest_near < earliest_far else 0.0


@inlined
def _try_favourites(
    t: Tables, s: Scratch, agent: int, gain: float, f: Follower, first: int, at_random: bool
) -> int64:
    """Look among the leader's tied favourites for a plot where her friend is certain to follow.

    No plot can beat such a one, so finding it spares valuing all the others. No other kind of plot
    can tie with it either, provided that her favourites are exactly equal and that the smallest
    chance of losing the friend costs her more than the tolerance. Returns -1 if the shortcut does
    not apply or finds nothing.
    """
    tied, top = tied_at(t, agent, first), value_at(t, agent, first)
    if tied < (AT_ONCE if at_random else MANY_TIES) or gain <= 2 * TOLERANCE * len(s.free):
        return int64(-1)
    if t.liked_value[first + tied - 1] != top:
        return int64(-1)
    place = 0 if at_random else int64(s.rank[from_pool(t, s, FREE, False)])
    for tries in range(tied if at_random else len(s.free) - place):
        if at_random:
            plot = t.liked[uint64(first + below(s.chance, tied))]
        else:
            plot = s.by_rank[place + tries]
        is_favourite = s.free[plot] and (at_random or t.values[agent, plot] == top)
        if is_favourite and _chance_of_following(t, s, f, plot, at_random) == 1:
            return int64(plot)
    return int64(-1)


@inlined
def _list_unliked(t: Tables, s: Scratch, agent: int, f: Follower, count: int) -> int:
    """Append to `s.found` the free plots worth 0 to the leader where her friend might follow.

    `count` plots are listed already. Returns the new count.
    """
    if f.always_follows or f.gain >= f.best_value - TOLERANCE:
        for plot in range(len(s.free)):
            s.found[uint64(count)] = plot
            count += s.free[plot] & (t.values[agent, plot] == 0)
        return count
    # This friend follows only to a plot that she likes, or when the leader takes her favourite.
    # `bonus` marks the plots already listed, so that none is listed twice.
    start = count
    s.found[count] = f.best_plot
    s.bonus[f.best_plot] = t.values[agent, f.best_plot] == 0
    count += t.values[agent, f.best_plot] == 0
    for entry in range(f.first, t.liked_start[uint64(f.agent + 1)]):
        liked = t.liked[entry]
        if t.liked_value[entry] + f.gain < f.best_value - TOLERANCE:
            break
        if s.free[liked]:
            for edge in range(t.neighbour_start[liked], t.neighbour_start[uint64(liked + 1)]):
                other = t.neighbours[edge]
                if s.free[other] and s.bonus[other] == 0 and t.values[agent, other] == 0:
                    s.found[count], s.bonus[other] = other, 1.0
                    count += 1
    for index in range(start, count):
        s.bonus[s.found[index]] = 0.0
    return count


@inlined
def pick_as_leader(t: Tables, s: Scratch, agent: int, together: bool, at_random: bool) -> int64:
    """Return the leader's pick, or -1 if her friend makes no difference and values decide."""
    link = t.friend_start[agent]
    gain = t.gain[link]
    if gain == 0 or from_pool(t, s, OPEN, False) < 0:
        return int64(-1)
    f = _describe_follower(t, s, link, together)
    first = favourite(t, s, agent)
    chosen = _try_favourites(t, s, agent, gain, f, first, at_random)
    if chosen >= 0:
        return chosen
    # Go down her liked plots until even a friend next door could not make up the difference.
    count, best = 0, 0.0
    for entry in range(first, t.liked_start[uint64(agent + 1)]):
        plot, value = t.liked[uint64(entry)], t.liked_value[uint64(entry)]
        if value + gain < best - TOLERANCE:
            break
        if s.free[plot]:
            utility = value + gain * _chance_of_following(t, s, f, plot, at_random)
            s.found[uint64(count)], s.found_utility[uint64(count)] = plot, utility
            count += 1
            best = max(best, utility)
    # A plot that she values at 0 can compete only if the friend alone is worth as much.
    if gain >= best - TOLERANCE:
        if f.always_follows and best < gain - TOLERANCE:
            return from_pool(t, s, OPEN, at_random)
        liked_count, count = count, _list_unliked(t, s, agent, f, count)
        for index in range(liked_count, count):
            utility = gain * _chance_of_following(t, s, f, s.found[index], at_random)
            s.found_utility[index] = utility
            best = max(best, utility)
    if best <= TOLERANCE:
        return int64(-1)
    return break_tie(s, keep_best(s, count, best), at_random)
