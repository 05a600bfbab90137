import hashlib
import random
from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis import measure_exactly
from landalloc_core.mechanisms import direct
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


@dataclass(frozen=True)
class Listed(Direct):
    listed: tuple

    def outcomes(self, instance):
        return [Outcome(chance, np.array(plots)) for chance, plots in self.listed]


def test_the_expectation_is_the_weighted_mean_of_the_outcomes_on_a_map_of_any_size():
    for seed in range(20):
        instance, rng = small_instance(seed, 20, many_friends=True), np.random.default_rng(seed)
        chances = rng.dirichlet(np.ones(4))
        homes = [rng.permutation(instance.m)[: instance.n].tolist() for _ in chances]
        exact = measure_exactly(instance, Listed("", "", "", tuple(zip(chances, homes))), "random")
        pairs = [
            sum(tuple(sorted((h[i], h[j]))) in instance.edges for i, j, _, _ in instance.friends)
            for h in homes
        ]
        assert exact.utilities == pytest.approx(chances @ [instance.utilities(h) for h in homes])
        assert exact.welfare == pytest.approx(chances @ [instance.welfare(h) for h in homes])
        assert exact.neighbouring_pairs == pytest.approx(chances @ pairs)
        assert exact.invitations.tolist() == [0, 0, 0, 0]


def test_a_draw_takes_the_first_outcome_at_which_the_chances_add_up_to_more(monkeypatch):
    instance = la.Instance([[0, 0.5, 1]])
    lottery = Listed("", "", "", ((0.25, [0]), (0.5, [1]), (0.25 - 1e-12, [2])))
    numbers = [0, 0.24, 0.25, 0.74, 0.75, 1 - 1e-15]
    monkeypatch.setattr(direct, "lucky_number", lambda seed, trial: numbers[trial])
    assert la.simulate(instance, lottery, 6).welfare.tolist() == [0, 0, 0.5, 0.5, 1, 1]


def test_anyone_can_work_out_a_draw_from_its_seed_and_its_number():
    coin = Listed("", "", "", ((0.5, [0]), (0.5, [1])))
    for seed, trial in product(range(5), repeat=2):
        digest = hashlib.sha256(f"({seed}, {trial})".encode()).digest()
        number = random.Random(int.from_bytes(digest[:8], "little") // 2).random()
        assert la.allocate(la.Instance([[0, 1]]), coin, seed, trial=trial).welfare == round(number)


def test_listed_outcomes_need_no_sampling_and_no_tie_rule():
    loaded = Loaded("loaded", "Loaded", "")
    assert loaded.lists_outcomes and loaded.exact_is_affordable(1000, "ranking")
    assert loaded.tie_note("friend") is None


def test_the_lottery_has_each_allocation_once_and_none_that_cannot_happen():
    listed = Listed("", "", "", ((0.25, [1]), (0, [2]), (0.25, [0]), (0.5, [1])))
    outcomes = listed.lottery(la.Instance([[0, 0, 0]]), "random", None)
    assert [(chance, plots.tolist()) for chance, plots in outcomes] == [(0.75, [1]), (0.25, [0])]
