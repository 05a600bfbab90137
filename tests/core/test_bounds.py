import numpy as np
import pytest
from scipy.stats import binom

import landalloc_core as la
from landalloc_core.analysis.measure import Measurement, measure_by_trials, measure_exactly
from landalloc_core.analysis.ratio import judge
from landalloc_core.mechanisms.registry import REGISTRY
from support import case_instance, small_instance

BINARY, REAL, SPARE = np.eye(4), np.eye(4) / 2, np.eye(4, 5)


@pytest.mark.parametrize(
    ("mechanism", "values", "friends", "ties", "expected"),
    [
        ("two_approx", REAL, [(0, 1, 1, 3)], "first", 1 / 2),
        ("two_approx", REAL, [(0, 1, 1), (0, 2, 1)], "first", None),
        ("ff_ct_rsd_star", BINARY, [(0, 1, 2)], "first", 1 / 4),
        ("ff_ct_rsd_star", SPARE, [(0, 1, 0.5)], "random", 1 / 12),
        ("ff_ct_rsd_star", BINARY, [(0, 1, 1)], "random", None),
        ("ff_ct_rsd_star", BINARY, [(0, 1, 2, 3)], "random", None),
        ("ff_ct_rsd_star", BINARY, [(0, 1, 2), (2, 3, 3)], "random", None),
        ("ff_ct_rsd_star", REAL, [(0, 1, 2)], "random", None),
        ("ff_ct_rsd", BINARY, [(0, 1, 2)], "random", None),
        ("on_ca_rsd_star", BINARY, [(0, 1, 2)], "ranking", 1 / 6),
        ("on_ca_rsd_star", BINARY, [(0, 1, 0.5)], "random", 1 / 12),
        ("on_ca_rsd_star", BINARY, [(0, 1, 2)], "first", None),
        ("on_ca_rsd", BINARY, [(0, 1, 2)], "random", None),
        ("rsd_star", SPARE, [(0, 1, 0)], "ranking", 1 / 1.45),
        ("rsd_star", BINARY, [], "random", None),
        ("rsd_star", BINARY, [(0, 1, 0, 0.1)], "ranking", None),
        ("rsd", BINARY, [], "random", 1 / 3),
        ("rsd", SPARE, [], "random", None),
        ("rsd", BINARY, [], "ranking", None),
    ],
)
def test_a_bound_is_attached_only_where_its_conditions_hold(
    mechanism, values, friends, ties, expected
):
    assert la.bound(la.Instance(values, [(0, 1)], friends), mechanism, ties) == expected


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


def test_measurements_merge_batches_correctly():
    instance, trials = case_instance("single_edge"), 40_000
    welfare = la.simulate(instance, "on_ct_rsd", trials, seed=3).welfare
    measured = measure_by_trials(instance, REGISTRY["on_ct_rsd"], "random", trials, 3)
    assert measured.welfare == pytest.approx(welfare.mean(), rel=1e-12)
    assert measured.welfare_std == pytest.approx(welfare.std(ddof=1), rel=1e-12)
    assert (measured.welfare_min, measured.welfare_max) == (welfare.min(), welfare.max())


@pytest.mark.parametrize("name", REGISTRY)
def test_sampled_and_exact_measurements_agree(name):
    for seed in range(8):
        instance = small_instance(seed, 5)
        exact = measure_exactly(instance, REGISTRY[name], "random")
        sampled = measure_by_trials(instance, REGISTRY[name], "random", 5000, seed)
        for field in ("welfare", "plot_welfare", "neighbouring_pairs", "invitations"):
            assert getattr(sampled, field) == pytest.approx(getattr(exact, field), abs=0.12), field
