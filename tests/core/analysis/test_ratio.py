import numpy as np
import pytest
from scipy.stats import binom

from landalloc_core.analysis.measure import Measurement
from landalloc_core.analysis.ratio import judge


def coin(wins, trials, prize=1.0):
    """Trials that are each worth the prize or nothing."""
    share = wins / trials
    spread = prize * (share * (1 - share) * trials / max(1, trials - 1)) ** 0.5
    return Measurement(trials, prize * share, 0, 0, np.zeros(1), np.zeros(3), welfare_std=spread)


@pytest.mark.parametrize("truth", [0.001, 0.02, 0.25, 0.9])
@pytest.mark.parametrize("trials", [1, 10, 300])
def test_noise_almost_never_violates_a_tight_bound_and_the_interval_covers(truth, trials):
    judged = [judge(coin(wins, trials), 1, 1, truth) for wins in range(trials + 1)]
    chances = binom.pmf(range(trials + 1), trials, truth)
    assert chances @ [ratio.verdict == "violated" for ratio in judged] <= 1e-12
    assert chances @ [ratio.low <= truth <= ratio.high for ratio in judged] >= 0.95


def test_verdicts():
    assert judge(coin(100, 2000), 1, 1, 0.25).verdict == "violated"
    assert judge(coin(490, 2000), 1, 1, 0.25).verdict == "inconclusive"
    assert judge(coin(900, 2000), 1, 1, 0.25).verdict == "holds"
    assert judge(coin(900, 2000), 1, 1, None).verdict == "no_bound"
    assert judge(coin(0, 10), 0, 0, 0.25) == (1, 1, 1, "holds")


def test_an_unproven_optimum_widens_the_interval_and_cannot_cause_a_violation():
    ratio = judge(coin(10**6, 10**6), best=2, upper=8, bound=0.25)
    assert ratio.ratio == 0.5
    assert ratio.low == pytest.approx(1 / 8, abs=1e-3)
    assert ratio.verdict == "inconclusive"


def test_welfare_above_the_optimum_is_an_error_and_never_a_ratio():
    with pytest.raises(ArithmeticError):
        judge(coin(10, 10, prize=3), 2, 2, None)
