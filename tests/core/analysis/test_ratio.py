from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import rel_entr
from scipy.stats import binom

from landalloc_core.analysis.measure import Measurement
from landalloc_core.analysis.ratio import judge


def coin(wins, trials, prize=1.0):
    """Trials that are each worth the prize or nothing."""
    share = wins / trials
    spread = prize * (share * (1 - share) * trials / max(1, trials - 1)) ** 0.5
    return Measurement(trials, prize * share, 0, 0, np.zeros(1), np.zeros(3), welfare_std=spread)


def sampled(trials, mean, spread):
    return Measurement(trials, mean, 0, 0, np.zeros(1), np.zeros(3), welfare_std=spread)


def exact(welfare):
    return sampled(0, welfare, None)


def textbook_interval(trials, mean, spread):
    """Hoeffding's interval and the empirical Bernstein interval, at 1.25% for each tail."""

    def excess(truth):
        return np.exp(-trials * rel_entr([mean, 1 - mean], [truth, 1 - truth]).sum()) - 0.0125

    low, high = brentq(excess, 0, mean), brentq(excess, mean, 1)
    if trials == 1:
        return low, high
    reach = np.sqrt(2 * spread**2 * np.log(160) / trials) + 7 / 3 * np.log(160) / (trials - 1)
    return max(low, mean - reach), min(high, mean + reach)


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


@pytest.mark.parametrize("best", [0.5, 40])
def test_the_interval_is_the_overlap_of_hoeffdings_and_bernsteins(best):
    for trials, mean, spread in product((1, 2, 30, 200, 10_000), (0.03, 0.5, 0.9), (0, 0.1, 0.5)):
        ratio = judge(sampled(trials, best * mean, best * spread), best, best, None)
        low, high = textbook_interval(trials, mean, spread)
        assert ratio[:3] == pytest.approx((mean, low, high), abs=1e-8)
        assert ratio.low <= low + 1e-11 and high - 1e-11 <= ratio.high  # It errs outwards.


@pytest.mark.parametrize("trials", [1, 5, 100])
def test_after_trials_all_alike_the_interval_ends_where_that_has_a_chance_of_1_in_80(trials):
    end = (1 / 80) ** (1 / trials)
    assert judge(coin(trials, trials), 1, 1, None)[:3] == pytest.approx((1, end, 1), abs=1e-8)
    assert judge(coin(0, trials), 1, 1, None)[:3] == pytest.approx((0, 0, 1 - end), abs=1e-8)


def test_a_floor_holds_only_if_the_whole_interval_is_above_it():
    measured = coin(60, 100)
    low = judge(measured, 1, 1, None).low
    verdicts = [judge(measured, 1, 1, floor).verdict for floor in (low, low + 1e-6, 0.59, 0.6)]
    assert verdicts == ["holds", "inconclusive", "inconclusive", "inconclusive"]


def test_a_mean_far_above_the_floor_is_no_violation_while_the_optimum_is_in_doubt():
    assert judge(coin(900, 1000), 1, 1, 0.89).verdict == "inconclusive"
    assert judge(coin(9000, 10_000), 1, 100, 0.1).verdict == "inconclusive"
    assert judge(exact(0.9), 1, 100, 0.1).verdict == "inconclusive"


@pytest.mark.parametrize(("floor", "losses"), [(0.5, 40), (0.25, 97)])
def test_a_violation_takes_luck_worse_than_one_in_a_million_million(floor, losses):
    assert (1 - floor) ** losses < 1e-12 < (1 - floor) ** (losses - 1)
    assert judge(coin(0, losses), 1, 1, floor).verdict == "violated"
    assert judge(coin(0, losses - 1), 1, 1, floor).verdict == "inconclusive"


def test_an_exact_ratio_has_no_interval_and_is_forgiven_only_rounding():
    assert judge(exact(3), 12, 12, 0.25) == (0.25, 0.25, 0.25, "holds")
    assert judge(exact(3 - 1e-10), 12, 12, 0.25).verdict == "holds"
    assert judge(exact(3 - 1e-6), 12, 12, 0.25).verdict == "violated"
    assert judge(exact(0), 0, 0, None) == (1, 1, 1, "no_bound")


def test_the_interval_spans_every_optimum_that_is_still_possible():
    assert judge(exact(3), 4, 6, None)[:3] == pytest.approx((3 / 4, 3 / 6, 3 / 4))
    verdicts = [judge(exact(3), 4, 6, floor).verdict for floor in (0.5, 0.51, 0.75, 0.76)]
    assert verdicts == ["holds", "inconclusive", "inconclusive", "violated"]
    low, high = textbook_interval(500, 3 / 6, 1 / 6)
    assert judge(sampled(500, 3, 1), 4, 6, None)[:3] == pytest.approx((3 / 4, low, high * 6 / 4))


def test_a_mechanism_that_beats_the_best_welfare_found_has_a_ratio_of_1():
    assert judge(exact(5), 4, 10, None)[:3] == pytest.approx((1, 0.5, 1))
    assert judge(sampled(10, 5, 1), 4, 10, None).high == 1


@pytest.mark.parametrize("best", [0.01, 1, 10**6])
def test_welfare_may_pass_the_optimum_by_rounding_alone(best):
    scale = max(1, best)
    ratio = judge(exact(best + 5e-8 * scale), best, best, 1)
    assert ratio == pytest.approx((1, 1, 1, "holds"), abs=1e-5)
    assert max(ratio[:3]) == 1
    with pytest.raises(ArithmeticError, match="exceeds the optimum"):
        judge(exact(best + 1.5e-7 * scale), best, best, 1)


def test_a_single_trial_above_the_optimum_is_an_error():
    with pytest.raises(ArithmeticError):
        judge(replace(sampled(100, 1, 0.5), welfare_max=2.1), 2, 2, None)
