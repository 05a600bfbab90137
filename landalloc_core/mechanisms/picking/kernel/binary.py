"""Picks on binary values under random ties, where every choice is one among a set of plots.

On a small map such a set is a few words of bits, and a pick needs no unpredictable branch.
"""

from numpy import int64, uint64

from ....compiled import inlined
from ....instance import TOLERANCE
from ..choices import Lead
from .bits import WORD, first_nonempty, nth_member, size_of
from .chance import below
from .tables import Scratch, Tables


@inlined
def pick_liked(t: Tables, s: Scratch, agent: int) -> int64:
    """Pick at random among the free plots that she likes, or among all if she likes none."""
    liked, words = t.liked_bits[agent], range(uint64(len(s.free_bits)))
    if len(words) == 1:
        return _random_member(s, first_nonempty(liked[0] & s.free_bits[0], s.free_bits[0]))
    liked_count = free_count = uint64(0)
    for word in words:
        liked_count += size_of(liked[word] & s.free_bits[word])
        free_count += size_of(s.free_bits[word])
    # If she likes no free plot, this mask is all ones, and every free plot qualifies.
    fallback_mask = ~uint64(0) * uint64(liked_count == 0)
    nth = uint64(below(s.chance, first_nonempty(liked_count, free_count)))
    # Find the word that holds the nth qualifying plot, and how many lie in the words before it.
    home_word = counted = skipped = uint64(0)
    for word in words:
        size = size_of((liked[word] | fallback_mask) & s.free_bits[word])
        counted += size
        home_word += uint64(counted <= nth)
        skipped += size * uint64(counted <= nth)
    best = (liked[home_word] | fallback_mask) & s.free_bits[home_word]
    return int64(home_word) * WORD + nth_member(best, nth - skipped)


@inlined
def is_clear_cut(t: Tables, agent: int, she_weighs: bool) -> bool:
    """Whether `pick_as_pair` applies to this leader.

    The map must fit in one word, and the leader must gain from her friend. The friend must also be
    sure either to follow or not to. If she picks freely and her φ is 0 or 1, following can tie with
    living elsewhere, and the leader needs the probabilities in `leads.py`. `she_weighs` is true
    then, and also if the leader weighs up her friend's utility, as under ties=friend.
    """
    link = t.friend_start[agent]
    gain, friend_gain = t.gain[link], t.friend_gain[link]
    decided = (friend_gain > 2 * TOLERANCE) & (abs(friend_gain - 1) > 2 * TOLERANCE)
    return len(t.neighbours_by_byte) > 0 and gain > 2 * TOLERANCE and (decided or not she_weighs)


@inlined
def pick_as_pair(
    t: Tables, s: Scratch, agent: int, lead: int, for_friends: bool
) -> tuple[int64, int64]:
    """Return the leader's plot, and the plot that her friend takes if invited."""
    link, together = t.friend_start[agent], lead == Lead.TOGETHER.value
    free, friend_gain = s.free_bits[0], t.friend_gain[link]
    # The leader likes the free plots in `liked`, and her friend those in `wanted`.
    liked, wanted = t.liked_bits[agent, 0] & free, t.liked_bits[t.friends[link], 0] & free
    # These are the plots from which the leader can count on her friend moving in next door.
    followed = is_open = _neighbours_of(t, free) & free
    if together and friend_gain < 1:
        # This friend would rather have a liked plot than a neighbour. She follows only to a plot
        # that she likes, or to any plot once the leader's pick leaves her none that she likes.
        none_left = first_nonempty(wanted, free) * uint64(size_of(wanted) <= 1)
        followed &= _neighbours_of(t, wanted) | none_left
    best = _best_plots(liked, followed, t.gain[link], free)
    if for_friends:
        # From these the friend still gets a plot that she likes, though not next door.
        apart = (free & ~wanted) * uint64(wanted != 0) | free * uint64(size_of(wanted) > 1)
        apart &= (free if together else ~is_open) * uint64(lead != Lead.ADJACENT_IF_OPEN.value)
        second, third = (is_open, apart) if friend_gain > 1 else (apart, is_open)
        ideal = first_nonempty(best & _neighbours_of(t, wanted), best & second)
        best = first_nonempty(ideal, first_nonempty(best & third, best))
    home = _random_member(s, best)
    taken = uint64(1) << uint64(home)
    free, wanted = free ^ taken, wanted & ~taken
    near = t.neighbours_by_byte[uint64(home >> 3), uint64(1 << (home & 7))] & free
    # A friend who must pick next door acts as if that gained her more than any value, hence 2.
    return home, _random_member(
        s, _best_plots(wanted, near, friend_gain if together else 2.0, free)
    )


@inlined
def _best_plots(liked: uint64, near: uint64, gain: float, free: uint64) -> uint64:
    """The best free plots, when those in `liked` are worth 1 and those in `near` `gain` more."""
    second = near * uint64(gain >= 1 - TOLERANCE) | liked * uint64(gain - TOLERANCE <= 1)
    return first_nonempty(first_nonempty(liked & near, second), first_nonempty(liked | near, free))


@inlined
def _neighbours_of(t: Tables, plots: uint64) -> uint64:
    """The plots that border any of these."""
    found = uint64(0)
    for byte in range(uint64(len(t.neighbours_by_byte))):
        found |= t.neighbours_by_byte[byte, (plots >> (uint64(8) * byte)) & uint64(255)]
    return found


@inlined
def _random_member(s: Scratch, plots: uint64) -> int64:
    return nth_member(plots, uint64(below(s.chance, size_of(plots))))
