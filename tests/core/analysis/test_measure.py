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
