"""How many trials one measurement needs, judged from a pilot.

The pilot only sets the count. The estimate is then made from fresh trials, so where the pilot
stops cannot bias it, and its interval and verdict are as valid as with any fixed count. A pilot
that misjudges can cost precision, or leave a verdict inconclusive, but never make one false.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from ..instance import Instance
from ..mechanisms.base import Mechanism
from ..seeds import derive_seed
from .measure import Measurement, measure_by_trials
from .ratio import judge

FIRST_PILOT = 64
FEWEST_TRIALS = 32
_TRIALS_FOR_EACH_PILOT_TRIAL = 16
"""If the count exceeds the pilot's trials by more than this factor, a larger pilot is run."""


class Goal(NamedTuple):
    precision: float  # the standard error wanted on the ratio
    max_trials: int
    best: float  # the best welfare found
    upper: float  # a proven bound on the optimum
    bound: float | None  # the floor on which a verdict is wanted


class TrialCount(NamedTuple):
    trials: int
    pilot_trials: int  # the trials that were spent on finding that count


def trials_needed(
    instance: Instance,
    mechanism: Mechanism,
    ties: str,
    seed: int,
    goal: Goal,
) -> TrialCount:
    """Run pilots to find how many trials the goal needs.

    The pilots' trials are independent of those that `seed` itself gives.
    """
    if not mechanism.uses_chance:
        return TrialCount(1, 0)
    if goal.best <= 0 or goal.max_trials <= FIRST_PILOT:
        return TrialCount(min(goal.max_trials, FIRST_PILOT), 0)
    size, spent = FIRST_PILOT, 0
    while True:
        pilot_seed = derive_seed("pilot", seed, size)
        pilot = measure_by_trials(instance, mechanism, ties, size, pilot_seed)
        spent += size
        trials = _count(pilot, _cautious_variance(instance, pilot, goal.best), goal)
        if trials <= size * _TRIALS_FOR_EACH_PILOT_TRIAL:
            return TrialCount(trials, spent)
        size *= 4


def _cautious_variance(instance: Instance, pilot: Measurement, best: float) -> float:
    """Estimate the variance of one trial's welfare, erring on the high side.

    A small pilot's own variance is too low about half of the time. So it is raised by two of its
    standard errors, and by a rare event that the pilot may have missed: one with a chance of 3 in
    `pilot.trials`, worth a plot and the heaviest friendship.
    """
    jump = min(best, 1 + max((f.phi_ij + f.phi_ji for f in instance.friends), default=0))
    seen = (pilot.welfare_std or 0) ** 2 * (1 + 2 * math.sqrt(2 / pilot.trials))
    return seen + 3 / pilot.trials * jump**2


def _count(pilot: Measurement, variance: float, goal: Goal) -> int:
    trials = max(FEWEST_TRIALS, math.ceil(variance / (goal.precision * goal.best) ** 2))
    while trials < goal.max_trials and not _would_settle(pilot, variance, trials, goal):
        trials = math.ceil(1.3 * trials)
    return min(trials, goal.max_trials)


def _would_settle(pilot: Measurement, variance: float, trials: int, goal: Goal) -> bool:
    """Whether this many trials give one and the same firm verdict, with good luck and with bad."""
    if goal.bound is None:
        return True
    luck = 3 * math.sqrt(variance / pilot.trials + variance / trials)
    means = (max(0.0, pilot.welfare - luck), min(goal.upper, pilot.welfare + luck))
    imagined = (
        replace(pilot, trials=trials, welfare=mean, welfare_std=math.sqrt(variance))
        for mean in means
    )
    verdicts = {judge(one, goal.best, goal.upper, goal.bound).verdict for one in imagined}
    return verdicts in ({"holds"}, {"violated"})
