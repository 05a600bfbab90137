import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis.measure import measure_by_trials, measure_exactly
from landalloc_core.mechanisms.registry import REGISTRY
from support import case_instance, small_instance


def test_measurements_merge_batches_correctly():
    instance, trials = case_instance("single_edge"), 40_000
    welfare = la.simulate(instance, "on_ct_rsd", trials, seed=3).welfare
    measured = measure_by_trials(instance, REGISTRY["on_ct_rsd"], "random", trials, 3)
    assert measured.welfare == pytest.approx(welfare.mean(), rel=1e-12)
    assert measured.welfare_std == pytest.approx(welfare.std(ddof=1), rel=1e-12)
    assert (measured.welfare_min, measured.welfare_max) == (welfare.min(), welfare.max())


@pytest.mark.parametrize("name", REGISTRY)
@pytest.mark.slow
def test_sampled_and_exact_measurements_agree(name):
    for seed in range(8):
        instance = small_instance(seed, 5)
        exact = measure_exactly(instance, REGISTRY[name], "random")
        sampled = measure_by_trials(instance, REGISTRY[name], "random", 5000, seed)
        for field in ("welfare", "plot_welfare", "neighbouring_pairs", "invitations"):
            assert getattr(sampled, field) == pytest.approx(getattr(exact, field), abs=0.12), field


def test_every_figure_is_a_mean_over_all_batches():
    instance = la.generate(300, "grid", "uniform", phi=0.7, seed=1)
    seen = []
    measured = measure_by_trials(instance, REGISTRY["on_ca_rsd"], "first", 500, 8, seen.append)
    assert len(seen) == 3
    plots = np.concatenate([batch.draws.plots for batch in seen])
    assert tuple(plots[499]) == la.allocate(instance, "on_ca_rsd", 8, "first", trial=499).plots
    utilities = np.array([instance.utilities(row) for row in plots])
    welfare, from_plots = utilities.sum(axis=1), instance.values[range(300), plots].sum(axis=1)
    invited, _, _, leaders = measured.invitations
    assert (measured.trials, invited, leaders) == (500, 120, 120)  # Each pair has one of each.
    assert measured.welfare == pytest.approx(welfare.mean())
    assert measured.welfare_std == pytest.approx(welfare.std(ddof=1))
    assert measured.welfare_min == pytest.approx(welfare.min())
    assert measured.welfare_max == pytest.approx(welfare.max())
    assert measured.plot_welfare == pytest.approx(from_plots.mean())
    assert measured.neighbouring_pairs == pytest.approx((welfare - from_plots).mean() / 1.4)
    assert measured.utilities == pytest.approx(utilities.mean(axis=0))
    assert measured.lowest_utility == pytest.approx(utilities.min(axis=1).mean())


@pytest.mark.parametrize("trials", [1, 3, 1000])
def test_trials_that_are_all_alike_have_that_very_mean_and_no_spread(trials):
    measured = measure_by_trials(la.Instance([[0.1]]), REGISTRY["rsd"], "random", trials, 0)
    assert (measured.welfare, measured.welfare_std) == (0.1, 0)


def test_an_exact_measurement_is_what_one_works_out_on_paper():
    """The pair leads 2 times in 3, takes the only border, and its leader gets the liked plot."""
    instance = la.Instance([[0.5, 0, 0]] * 3, [(0, 1)], [(0, 1, 2)])
    measured = measure_exactly(instance, REGISTRY["on_ct_rsd"], "random")
    assert measured.trials == 0
    assert measured.welfare == pytest.approx(0.5 + 4 * 2 / 3)
    assert measured.plot_welfare == pytest.approx(0.5)
    assert measured.neighbouring_pairs == pytest.approx(2 / 3)
    assert measured.utilities == pytest.approx([1.5, 1.5, 1 / 6])
    assert measured.invitations == pytest.approx([1, 2.5 * 2 / 3, 2 * 2 / 3, 1])
    assert measured.welfare_std is measured.welfare_min is measured.welfare_max is None
    assert measured.lowest_utility is None


def test_without_chance_the_exact_measurement_is_that_of_any_trials():
    instance, rules = la.generate(6, "path", "uniform", seed=2), REGISTRY["two_approx"]
    exact = measure_exactly(instance, rules, "random")
    sampled = measure_by_trials(instance, rules, "random", 4, 0)
    for field in vars(exact).keys() - {"trials"}:
        assert getattr(exact, field) == pytest.approx(getattr(sampled, field)), field
