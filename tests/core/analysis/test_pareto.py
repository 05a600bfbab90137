import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis import pareto
from support import CASES, all_allocations, small_instance


def best_dominating_welfare(instance, plots):
    current = instance.utilities(plots)
    gains = (instance.utilities(other) - current for other in all_allocations(instance))
    sums = [gain.sum() for gain in gains if gain.min() >= -1e-9 and gain.max() > 1e-9]
    return current.sum() + max(sums) if sums else None


@pytest.mark.parametrize(("enumerate_up_to", "columns"), [(7, 0), (0, 10**6), (0, 0)])
@pytest.mark.parametrize("many_friends", [False, True])
@pytest.mark.slow
def test_find_dominating_equals_brute_force(monkeypatch, enumerate_up_to, columns, many_friends):
    monkeypatch.setattr(pareto, "MAX_ARRANGEMENTS", columns)
    monkeypatch.setattr(pareto, "MAX_PLOTS_TO_ENUMERATE", enumerate_up_to)
    for seed in range(80):
        instance = small_instance(seed, 5, many_friends)
        plots = la.allocate(instance, "rsd", seed).plots
        better, expected = (
            la.find_dominating(instance, plots),
            best_dominating_welfare(instance, plots),
        )
        assert (better and better.welfare) == pytest.approx(expected), seed


def test_the_reference_outcomes_are_judged_alike():
    for case in CASES:
        instance = la.Instance(**case["instance"])
        for row in (row for row in case["expected"] if "order" in row):
            assert (la.find_dominating(instance, row["plots"]) is None) == row["pareto_optimal"]


def test_a_tiny_gain_counts_on_a_large_map():
    values = np.eye(12) / 2
    values[0, 1], values[1, 0] = 0.5, 0.5 + 1e-8
    better = la.find_dominating(la.Instance(values), list(range(12)))
    assert better.plots[:2] == (1, 0)


def test_a_village_under_on_ca_rsd_is_pareto_optimal_and_a_shuffle_is_not():
    village = la.generate(35, "village", "uniform", phi=0.5)
    assert la.find_dominating(village, la.allocate(village, "on_ca_rsd").plots) is None
    better = la.find_dominating(village, list(range(35)))
    assert (better.utilities >= village.utilities(list(range(35))) - 1e-9).all()
    assert la.find_dominating(village, better.plots) is None


def test_families_on_a_large_village_are_checked_and_a_network_there_is_refused():
    village = la.generate(60, friendship="groups", phi=0.5)
    drawn = la.allocate(village, "rsd")
    better = la.find_dominating(village, drawn)
    assert (np.array(better.utilities) >= np.array(drawn.utilities) - 1e-9).all()
    assert la.find_dominating(village, better) is None
    with pytest.raises(la.UnsupportedError, match="at most 40 plots"):
        la.find_dominating(la.generate(60, friendship="small_world"), drawn)
