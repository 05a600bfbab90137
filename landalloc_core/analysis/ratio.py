"""The ratio of expected welfare to the optimum, its interval, and the verdict on a floor.

The interval and the verdict assume only that a trial's welfare lies between 0 and the optimum. An
interval from the sample's spread alone would have no width whenever a rare, valuable event was
never drawn.
"""

import math
from typing import NamedTuple

from ..instance import TOLERANCE
from .measure import Measurement

MISS_RATE = 0.05
"""The chance, at most, that an interval does not contain the true ratio."""
FALSE_VIOLATION_RATE = 1e-12
"""The chance, at most, that noise marks a row `violated`: once in a million million rows."""


class Ratio(NamedTuple):
    """An estimated ratio, the two ends of its confidence interval, and the verdict on its floor.

    The verdict is "holds", "violated", "inconclusive", or "no_bound" where there is no floor.
    """

    ratio: float
    low: float
    high: float
    verdict: str


def judge(measured: Measurement, best: float, upper: float, bound: float | None) -> Ratio:
    """Estimate a mechanism's ratio on one instance, and test it against the floor `bound`.

    The optimum lies between `best`, the best welfare found, and `upper`, a proven upper bound.
    Where they differ, the low end of the interval divides by `upper`, while the ratio and the high
    end divide by `best`. An exact measurement has 0 trials and no sampling error.
    """
    if upper <= 0:
        return Ratio(1.0, 1.0, 1.0, "no_bound" if bound is None else "holds")
    if max(measured.welfare, measured.welfare_max or 0) > upper + 1e-7 * max(1.0, upper):
        raise ArithmeticError(f"a mechanism's welfare exceeds the optimum's upper bound {upper}")
    # Welfare is measured as a share of `upper`, so that every trial lies between 0 and 1.
    share, trials = min(1.0, measured.welfare / upper), measured.trials
    low = high = share
    if trials:
        low, high = _interval(share, (measured.welfare_std or 0) / upper, trials)
    upper_over_best = upper / max(best, measured.welfare, 1e-300)
    if bound is None:
        verdict = "no_bound"
    elif low >= bound - TOLERANCE:
        verdict = "holds"
    else:
        # A violation must stand even if the optimum is no more than the best welfare found.
        needed = (bound - TOLERANCE) / upper_over_best
        beyond_chance = share < needed and (
            not trials or trials * _divergence(share, needed) > -math.log(FALSE_VIOLATION_RATE)
        )
        verdict = "violated" if beyond_chance else "inconclusive"
    return Ratio(min(1.0, share * upper_over_best), low, min(1.0, high * upper_over_best), verdict)


def _interval(mean: float, spread: float, trials: int) -> tuple[float, float]:
    """Return a confidence interval for the true mean of trials that lie between 0 and 1.

    It is the overlap of Hoeffding's interval, which is the tighter near 0 and 1, and the empirical
    Bernstein interval, which is the tighter when trials vary little. Each of their four ends may
    miss with a quarter of MISS_RATE.
    """
    tail = MISS_RATE / 4
    reach = 1.0
    if trials > 1:
        log_term = math.log(2 / tail)
        reach = spread * math.sqrt(2 * log_term / trials) + 7 * log_term / (3 * (trials - 1))
    allowed = -math.log(tail) / trials
    return (
        _hoeffding_end(mean, max(0.0, mean - reach), allowed),
        _hoeffding_end(mean, min(1.0, mean + reach), allowed),
    )


def _hoeffding_end(mean: float, limit: float, allowed: float) -> float:
    """Go from `mean` towards `limit` until Hoeffding's inequality rules the point out.

    A point is ruled out when its divergence from `mean` exceeds `allowed`. The bisection returns
    its outer end, so that it errs towards a wider interval.
    """
    if _divergence(mean, limit) <= allowed:
        return limit
    inside = mean
    for _ in range(30):
        middle = (inside + limit) / 2
        if _divergence(mean, middle) <= allowed:
            inside = middle
        else:
            limit = middle
    return limit


def _divergence(seen: float, true: float) -> float:
    """The Kullback-Leibler divergence between two coins with these chances of heads."""
    total = 0.0
    for p, q in ((seen, true), (1 - seen, 1 - true)):
        if p > 0:
            total += p * math.log(p / q) if q > 0 else math.inf
    return total
