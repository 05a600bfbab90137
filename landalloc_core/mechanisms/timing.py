"""How long a mechanism's trials take, and what follows from that."""

import math
import time
from typing import NamedTuple

import numpy as np

from ..instance import Instance, largest_circle
from ..waits import WAITS, give_a_sign_of_life
from .base import Mechanism
from .results import Draws, Player

SECONDS_BETWEEN_SIGNS = 0.05
_LONGEST_STRETCH = 256
"""The most trials in one stretch. Trials can differ in length, so quick ones earn no more."""

_SECONDS_OF_TIMING = 0.5
_ROUNDS_OF_TIMING = 8


class Cost(NamedTuple):
    """The seconds that a mechanism takes on one instance."""

    setting_up: float
    each_trial: float

    def of(self, trials: int) -> float:
        return self.setting_up + trials * self.each_trial


def estimated_cost(mechanism: Mechanism, instance: Instance) -> Cost | None:
    """The cost by the mechanism's own estimate, which is the same on every machine, or None."""
    none, one = (mechanism.seconds(instance.n, trials) for trials in (0, 1))
    if none is None or one is None:
        return None
    slowdown = mechanism.slowdown(largest_circle(instance))
    return Cost(slowdown * none, slowdown * (one - none))


def cost_of(mechanism: Mechanism, instance: Instance, ties: str) -> Cost:
    """The mechanism's estimated cost, or else a timed one. The caller has run `check`."""
    return estimated_cost(mechanism, instance) or timed_cost(mechanism, instance, ties)


def timed_cost(mechanism: Mechanism, instance: Instance, ties: str) -> Cost:
    """Time a few trials, and return the lowest cost seen.

    It takes at least two rounds, since the first may also pay for loading libraries.
    """
    WAITS.info(f"Timing a few draws of {mechanism.name}, whose cost is not known.")
    best, began = Cost(math.inf, math.inf), time.perf_counter()
    for round_number in range(_ROUNDS_OF_TIMING):
        trials, started = 2**round_number, time.perf_counter()
        fresh = instance.with_friends(instance.friends)  # a copy with an empty cache of its own
        player = mechanism.player(fresh, mechanism.tie_rule(ties), 0, None, trials)
        ready = time.perf_counter()
        player(0, trials)
        ended = time.perf_counter()
        best = Cost(*map(min, best, (ready - started, (ended - ready) / trials)))
        if round_number and ended - began > _SECONDS_OF_TIMING:
            break
    return best


def paced(player: Player, is_compiled: bool) -> Player:
    """Wrap a player so that it plays the same trials in stretches, with a sign of life after each.

    A stretch starts as one trial and doubles while it is quick. A trial depends on its number
    alone, so the clock has no effect on the draws.
    """
    length = 1

    def play_whole(first: int, count: int) -> Draws:
        draws = player(first, count)
        give_a_sign_of_life()
        return draws

    def play_in_stretches(first: int, count: int) -> Draws:
        nonlocal length
        stretches, end = [], first + count
        while first < end:
            started, size = time.perf_counter(), min(length, end - first)
            stretches.append(play_whole(first, size))
            is_quick = time.perf_counter() - started < SECONDS_BETWEEN_SIGNS
            first, length = first + size, min(2 * length, _LONGEST_STRETCH) if is_quick else 1
        return Draws(*map(np.concatenate, zip(*stretches)))

    return play_whole if is_compiled else play_in_stretches
