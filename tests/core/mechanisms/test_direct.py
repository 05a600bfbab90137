import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.mechanisms.direct import Direct
from landalloc_core.mechanisms.results import Outcome
from support import small_instance


def test_two_approx_reaches_half_of_the_optimum():
    for seed in range(150):
        instance = small_instance(seed, 8)
        assert (
            la.allocate(instance, "two_approx").welfare >= la.optimum(instance).welfare / 2 - 1e-9
        )


class Loaded(Direct):
    """Declared friends get the first two plots one time in four."""

    def outcomes(self, instance):
        if not instance.friends:
            return [Outcome(1.0, np.array([2, 0]))]
        return [Outcome(0.25, np.array([0, 1])), Outcome(0.75, np.array([1, 2]))]


def test_trials_the_expectation_and_lies_follow_from_the_outcomes():
    instance = la.Instance([[0, 0.5, 1], [0, 0, 1]], [(0, 1)], [(0, 1, 2)])
    loaded = Loaded("loaded", "Loaded", "")
    exact, played = la.expectation(instance, loaded), la.simulate(instance, loaded, 4000)
    assert exact.probabilities.tolist() == [[0.25, 0.75, 0], [0, 0.25, 0.75]]
    assert exact.utilities.tolist() == [0.875, 1.25]
    assert played.mean_utilities == pytest.approx(exact.utilities, abs=0.05)
    assert [la.allocate(instance, loaded, trial=k).welfare for k in range(20)] == list(
        played.welfare[:20]
    )
    lie = la.find_manipulation(instance, loaded)
    assert (lie.agent, lie.truthful_utility, lie.lying_utility) == (0, 0.875, 1)


def test_hiding_a_friend_can_pay_under_two_approx():
    instance = la.Instance([[0, 0, 1], [0, 0, 0]], [(0, 1)], [(0, 1, 0.1, 2)])
    lie = la.find_manipulation(instance, "two_approx")
    assert (lie.agent, lie.truthful_utility, lie.lying_utility) == (0, 0.1, 1)
    assert la.find_manipulation(instance.with_friends([(0, 1, 2)]), "two_approx") is None
