from itertools import cycle

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis import Goal, Measurement, judge, measure_by_trials, trials_needed
from landalloc_core.analysis.claims.finding import family
from landalloc_core.mechanisms import REGISTRY, Custom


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


def scripted_count(instance, script, precision, cap=100_000, bound=None):
    """The count for a mechanism that goes through these allocations in turn."""
    turns, best = cycle(script), la.optimum(instance).welfare
    mechanism = Custom.of("scripted", lambda instance, rng: next(turns))
    return trials_needed(instance, mechanism, "random", 0, Goal(precision, cap, best, best, bound))


@pytest.mark.parametrize(
    ("instance", "precision", "expected"),
    [
        # The event is worth 1 of 4: 3/64 × (1/4)² ÷ 0.003² = 325.5.
        (la.Instance(np.eye(4)), 0.003, (326, 64)),
        # With the heavier friendship it is worth 1 + 0.5 + 2 of 7: 3/64 × (1/2)² ÷ 0.01² = 117.2.
        (
            la.Instance(np.eye(4), [(0, 1), (2, 3)], [(0, 1, 0.5, 2), (2, 3, 0.25)]),
            0.01,
            (118, 64),
        ),
        # It is never worth more than the optimum: 3/64 ÷ 0.01² = 468.75.
        (la.Instance(np.eye(4) / 8), 0.01, (469, 64)),
        # 3/64 × (1/4)² ÷ 0.00169² = 1025.8 is above 16 pilots. One of 256 asks for a quarter.
        (la.Instance(np.eye(4)), 0.00169, (257, 64 + 256)),
        (la.Instance(np.eye(4)), 0.001692, (1024, 64)),
        (la.Instance(np.eye(4)), 0.5, (32, 64)),
    ],
)
def test_a_pilot_that_sees_no_spread_allows_for_a_rare_event(instance, precision, expected):
    assert scripted_count(instance, [range(4)], precision) == expected


def test_the_pilots_variance_is_raised_by_two_standard_errors():
    """Welfare is 0 and 2 in turn: (64/63 × (1 + 2 × √(2/64)) + 3/64) ÷ (2 × 0.02)² = 888.7."""
    assert scripted_count(la.Instance(np.eye(2)), [(0, 1), (1, 0)], 0.02) == (889, 64)


@pytest.mark.parametrize("bound", [0.3, 0.35, 0.38, 0.4])
def test_a_floor_gets_about_the_fewest_trials_that_settle_it_despite_bad_luck(bound):
    """Each trial has 0.4 of 0.8. Bad luck is three standard errors, of pilot and estimate."""

    def verdict(trials):
        unlucky = 0.4 - 3 * spread * (1 / pilot + 1 / trials) ** 0.5
        measured = Measurement(trials, unlucky, 0, 0, np.zeros(2), np.zeros(4), spread)
        return judge(measured, 0.8, 0.8, bound).verdict

    instance = la.Instance([[0.4, 0.2], [0.2, 0.4]])
    trials, spent = scripted_count(instance, [(1, 0)], 0.5, bound=bound)
    pilot = {64: 64, 64 + 256: 256}[spent]
    spread = 0.8 * (3 / pilot) ** 0.5
    assert (verdict(int(trials / 1.35)), verdict(trials)) == ("inconclusive", "holds")


def test_no_pilot_is_run_where_it_could_save_nothing():
    instance, worthless = la.Instance(np.eye(2)), la.Instance(np.zeros((2, 2)))
    goal = Goal(0.01, 1000, 2, 2, 0.5)
    assert trials_needed(instance, REGISTRY["two_approx"], "random", 0, goal) == (1, 0)
    assert scripted_count(worthless, [(0, 1)], 0.5) == (64, 0)
    counts = [scripted_count(instance, [(0, 1)], 0.5, cap) for cap in (10, 64, 65)]
    assert counts == [(10, 0), (64, 0), (32, 64)]


def test_pilots_share_no_trial_with_each_other_or_with_the_estimate():
    def note(instance, rng, ties):
        assert ties == "ranking"
        seen.append(rng.random())
        return 0, 1

    seen, instance, mechanism = [], la.Instance(np.eye(2)), Custom.of("note", note)
    for seed in (0, 1):
        count = trials_needed(instance, mechanism, "ranking", seed, Goal(0.003, 9999, 2, 2, None))
        assert count.pilot_trials == 64 + 256
        measure_by_trials(instance, mechanism, "ranking", 100, seed)
    assert len(set(seen)) == len(seen) == 2 * (64 + 256 + 100)


@pytest.mark.parametrize(
    ("name", "precision", "upper_over_best", "bound", "expected"),
    [
        ("on_ca_rsd", 0.005, 1, None, (732, 64)),
        ("on_ca_rsd", 0.05, 1, 0.25, (32, 64)),
        ("on_ca_rsd", 0.05, 1, 0.7, (123, 64)),
        ("on_ca_rsd", 0.05, 1, 0.8, (1011, 64)),
        ("on_ca_rsd", 0.05, 1.2, 0.6, (208, 64)),
        ("rsd", 0.05, 1, 0.4, (94, 64)),
        ("rsd", 0.05, 1, 0.9, (459, 64)),
        ("rsd", 0.05, 1, 0.99, (72, 64)),
        ("rsd", 0.05, 1.2, 0.9, (1011, 64)),
    ],
)
def test_a_seed_gives_the_count_that_stored_runs_hold(
    name, precision, upper_over_best, bound, expected
):
    instance = la.generate(8, "path", phi=2, seed=4)
    best = la.optimum(instance).welfare
    goal = Goal(precision, 100_000, best, upper_over_best * best, bound)
    assert trials_needed(instance, REGISTRY[name], "random", 7, goal) == expected
