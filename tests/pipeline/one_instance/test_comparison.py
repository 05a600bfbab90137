import numpy as np

import landalloc_core as la
from landalloc.one_instance.comparison import _result
from landalloc_core.mechanisms import REGISTRY


def test_the_interval_is_narrow_and_holds_the_exact_ratio_about_95_times_in_100():
    village = la.generate(6, "village", valuation="uniform", seed=2)
    best = la.optimum(village)
    exact = la.expectation(village, "on_ca_rsd").welfare / best.welfare

    def interval(trials, seed):
        result = _result(village, REGISTRY["on_ca_rsd"], "random", trials, seed, best)
        return result["ratio_low"], result["ratio_high"]

    low, high = np.transpose([interval(50, seed) for seed in range(300)])
    assert 0.9 < ((low <= exact) & (exact <= high)).mean() < 0.99
    assert (high - low).mean() < 0.1
    assert np.ptp(interval(5, 0)) > 0.3  # too few draws to trust their spread
