"""The ratio to the optimum, its interval, and the verdict on a bound.

Both use only the fact that a trial's welfare lies between 0 and the optimum. An interval from the
sample's spread alone would have no width whenever a rare, valuable event was never drawn.
"""

import math
from typing import NamedTuple

from ..instance import TOLERANCE
from .measure import Measurement

MISS_RATE = 0.05
"""How often a ratio's interval may miss."""
FALSE_VIOLATION_RATE = 1e-12
"""How often noise may make one row `violated`: once in a million runs of a million rows."""


class Ratio(NamedTuple):
    ratio: float
    low: float
    high: float
    verdict: str


def judge(measured: Measurement, best: float, upper: float, bound: float | None) -> Ratio:
    """`best` is the best welfare found, and `upper` a proven bound on the optimum."""
    if upper <= 0:
        return Ratio(1.0, 1.0, 1.0, "no_bound" if bound is None else "holds")
    if max(measured.welfare, measured.welfare_max or 0) > upper + 1e-7 * max(1.0, upper):
        raise ArithmeticError(f"a mechanism's welfare exceeds the optimum's upper bound {upper}")
    share, trials = min(1.0, measured.welfare / upper), measured.trials
    low = high = share
    if trials:
        low, high = _interval(share, (measured.welfare_std or 0) / upper, trials)
    stretch = upper / max(best, measured.welfare, 1e-300)
    if bound is None:
        verdict = "no_bound"
    elif low >= bound - TOLERANCE:
        verdict = "holds"
    else:
        needed = (bound - TOLERANCE) / stretch
        beyond_chance = share < needed and (
            not trials or trials * _divergence(share, needed) > -math.log(FALSE_VIOLATION_RATE)
        )
        verdict = "violated" if beyond_chance else "inconclusive"
    return Ratio(min(1.0, share * stretch), low, min(1.0, high * stretch), verdict)


def _interval(mean: float, spread: float, trials: int) -> tuple[float, float]:
    """Where Hoeffding's and the empirical Bernstein interval overlap; each tail gets a quarter."""
    tail = MISS_RATE / 4
    reach = 1.0
    if trials > 1:
        log_term = math.log(2 / tail)
        reach = spread * math.sqrt(2 * log_term / trials) + 7 * log_term / (3 * (trials - 1))
    allowed = -math.log(tail) / trials
    return (
        _furthest(mean, max(0.0, mean - reach), allowed),
        _furthest(mean, min(1.0, mean + reach), allowed),
    )


def _furthest(mean: float, limit: float, allowed: float) -> float:
    """The point nearest `limit` that Hoeffding's inequality cannot rule out."""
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
    """Kullback-Leibler divergence between two coins."""
    total = 0.0
    for p, q in ((seen, true), (1 - seen, 1 - true)):
        if p > 0:
            total += p * math.log(p / q) if q > 0 else math.inf
    return total
