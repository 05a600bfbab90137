import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis import Goal, judge, measure_by_trials, trials_needed
from landalloc_core.analysis.claims.finding import family
from landalloc_core.mechanisms import REGISTRY


def adaptive(instance, name, seed, precision=0.005, cap=100_000, bound=None):
    best, mechanism = la.optimum(instance).welfare, REGISTRY[name]
    count = trials_needed(
        instance, mechanism, "random", seed, Goal(precision, cap, best, best, bound)
    )
    measured = measure_by_trials(instance, mechanism, "random", count.trials, seed)
    return count, judge(measured, best, best, bound)


def true_ratio(instance, name):
    return la.expectation(instance, name).welfare / la.optimum(instance).welfare


@pytest.mark.parametrize("precision", [0.005, 0.02])
def test_the_estimate_is_unbiased_as_precise_as_asked_and_inside_its_interval(precision):
    instance = la.generate(8, "path", phi=2, seed=4)
    truth, ratios = (
        true_ratio(instance, "on_ca_rsd"),
        [adaptive(instance, "on_ca_rsd", seed, precision)[1] for seed in range(300)],
    )
    errors = np.array([one.ratio for one in ratios]) - truth
    assert abs(errors.mean()) < 3 * precision / 300**0.5
    assert precision / 2 < errors.std() < precision
    assert np.mean([one.low <= truth <= one.high for one in ratios]) >= 0.95


@pytest.mark.slow
def test_a_pilot_that_misses_a_rare_event_costs_neither_the_verdict_nor_the_precision():
    instance = family("single_edge", 150, 100)
    bound, truth = (
        la.bound(instance, "on_ca_rsd_star"),
        la.simulate(instance, "on_ca_rsd_star", 400_000).welfare.mean() / 201,
    )
    ratios = [adaptive(instance, "on_ca_rsd_star", seed, bound=bound)[1] for seed in range(60)]
    assert {one.verdict for one in ratios} == {"holds"}
    unbounded = [adaptive(instance, "on_ca_rsd_star", seed)[1].ratio for seed in range(60)]
    assert np.sqrt(np.mean((np.array(unbounded) - truth) ** 2)) < 0.005


@pytest.mark.parametrize(("gap", "verdict"), [(-0.01, "holds"), (0.03, "violated")])
def test_a_close_call_gets_the_trials_that_settle_it(gap, verdict):
    instance = la.generate(8, "path", phi=2, seed=4)
    bound = true_ratio(instance, "on_ca_rsd") + gap
    for seed in range(10):
        count, ratio = adaptive(instance, "on_ca_rsd", seed, precision=0.05, bound=bound)
        assert ratio.verdict == verdict
        assert count.trials < 100_000


def test_a_bound_that_is_met_exactly_stops_at_the_cap_and_is_never_violated():
    instance = la.generate(8, "path", phi=2, seed=4)
    for seed in range(20):
        count, ratio = adaptive(
            instance, "on_ca_rsd", seed, cap=3000, bound=true_ratio(instance, "on_ca_rsd")
        )
        assert (count.trials, ratio.verdict != "violated") == (3000, True)
        assert count.pilot_trials < 3000 / 2
