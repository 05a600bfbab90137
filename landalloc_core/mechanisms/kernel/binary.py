"""Picks on binary values under random ties, where every choice is one among a set of plots.

On a small map such a set is a few words of bits, and a pick needs no unpredictable branch.
"""

from numpy import int64, uint64

from ...compiled import inlined
from ...instance import TOLERANCE
from .bits import WORD, either, nth_member, size_of
from .chance import below
from .tables import Scratch, Tables


@inlined
def pick_liked(t: Tables, s: Scratch, agent: int) -> int64:
    """A free plot that she likes, or any if there is none."""
    liked, words = t.liked_bits[agent], range(uint64(len(s.free_bits)))
    if len(words) == 1:
        return _any_of(s, either(liked[0] & s.free_bits[0], s.free_bits[0]))
    liked_count = free_count = uint64(0)
    for word in words:
        liked_count += size_of(liked[word] & s.free_bits[word])
        free_count += size_of(s.free_bits[word])
    anything = ~uint64(0) * uint64(liked_count == 0)
    nth = uint64(below(s.chance, either(liked_count, free_count)))
    home_word = counted = skipped = uint64(0)
    for word in words:
        size = size_of((liked[word] | anything) & s.free_bits[word])
        counted += size
        home_word += uint64(counted <= nth)
        skipped += size * uint64(counted <= nth)
    best = (liked[home_word] | anything) & s.free_bits[home_word]
    return int64(home_word) * WORD + nth_member(best, nth - skipped)


@inlined
def is_clear_cut(t: Tables, agent: int, together: bool) -> bool:
    """Whether `pick_as_pair` applies: one word, and a friend who never wavers about following."""
    link = t.friend_start[agent]
    gain, friend_gain = t.gain[link], t.friend_gain[link]
    decided = (friend_gain > 2 * TOLERANCE) & (abs(friend_gain - 1) > 2 * TOLERANCE)
    return len(t.beside) > 0 and gain > 2 * TOLERANCE and (decided or not together)


@inlined
def pick_as_pair(t: Tables, s: Scratch, agent: int, together: bool) -> tuple[int64, int64]:
    """The leader's plot, and the one that her friend takes if invited."""
    link = t.friend_start[agent]
    free, friend_gain = s.free_bits[0], t.friend_gain[link]
    liked, wanted = t.liked_bits[agent, 0] & free, t.liked_bits[t.friends[link], 0] & free
    followed = _beside(t, free) & free
    if together and friend_gain < 1:
        # She follows to a plot that she likes, or anywhere once none that she likes is left.
        none_left = either(wanted, free) * uint64(size_of(wanted) <= 1)
        followed &= _beside(t, wanted) | none_left
    home = _any_of(s, _best(liked, followed, t.gain[link], free))
    taken = uint64(1) << uint64(home)
    free, wanted = free ^ taken, wanted & ~taken
    near = t.beside[uint64(home >> 3), uint64(1 << (home & 7))] & free
    # An invitation next door binds her as a gain above every value would.
    return home, _any_of(s, _best(wanted, near, friend_gain if together else 2.0, free))


@inlined
def _best(liked: uint64, near: uint64, gain: float, free: uint64) -> uint64:
    """The best plots when those in `liked` are worth 1 and those in `near` `gain` more."""
    second = near * uint64(gain >= 1 - TOLERANCE) | liked * uint64(gain - TOLERANCE <= 1)
    return either(either(liked & near, second), either(liked | near, free))


@inlined
def _beside(t: Tables, plots: uint64) -> uint64:
    """The plots that border any of these."""
    found = uint64(0)
    for byte in range(uint64(len(t.beside))):
        found |= t.beside[byte, (plots >> (uint64(8) * byte)) & uint64(255)]
    return found


@inlined
def _any_of(s: Scratch, plots: uint64) -> int64:
    return nth_member(plots, uint64(below(s.chance, size_of(plots))))
