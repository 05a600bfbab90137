"""promise_rsd against its definition, the reference cases, and what is claimed of it."""

import json
from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from baselines import promised_utilities

import landalloc_core as la
from landalloc_core.analysis import measure_by_trials, measure_exactly
from landalloc_core.mechanisms import REGISTRY
from landalloc_core.solver.promises import kernel, questions
from landalloc_core.solver.promises.arrangements import arrangements
from solver_cases import awkward, circles
from support import ROOT, all_allocations, small_instance

NAME = "promise_rsd"
CASES = [json.loads(line) for line in (ROOT / "tests/core/promise_cases.jsonl").open()]


def by_definition(instance, order, ranking=None):
    """The chance of each allocation for one order, straight from the manual's words."""
    friends = {pair for i, j, _, _ in instance.friends for pair in ((i, j), (j, i))}
    sequence = []
    for drawn in order:
        if drawn not in sequence:
            sequence += [drawn, *(a for a in order if (drawn, a) in friends and a not in sequence)]
    left = {plots: instance.utilities(plots) for plots in all_allocations(instance)}
    for agent in sequence:
        best = max(utilities[agent] for utilities in left.values())
        left = {plots: u for plots, u in left.items() if u[agent] >= best - 1e-9}

    def settle(left, waiting, chance):
        if not waiting:
            return Counter({left[0]: chance})
        options = {plots[waiting[0]] for plots in left}
        options = options if ranking is None else [min(options, key=ranking.index)]
        parts = ([plots for plots in left if plots[waiting[0]] == plot] for plot in options)
        return sum((settle(part, waiting[1:], chance / len(options)) for part in parts), Counter())

    return settle(list(left), sequence, 1.0)


def test_the_reference_cases():
    for case in CASES:
        instance = la.Instance(**case["instance"])
        assert la.expectation(instance, NAME).utilities == pytest.approx(
            case["utilities"], abs=1e-9
        )
        assert list(la.allocate(instance, NAME, 0, "first", case["order"])) == case["plots"]


@pytest.mark.parametrize("ties", ["random", "first", "ranking"])
def test_the_exact_chances_follow_the_definition(ties):
    for seed in range(8 if ties == "ranking" else 30):
        instance = small_instance(seed, 4, many_friends=seed % 2)
        plots, orders = range(instance.m), list(permutations(range(instance.n)))
        rankings = {"random": [None], "first": [plots], "ranking": list(permutations(plots))}[ties]
        expected = np.zeros((len(orders), instance.n, instance.m))
        for chances, order in zip(expected, orders):
            for ranking in rankings:
                for homes, chance in by_definition(instance, order, ranking).items():
                    chances[range(instance.n), homes] += chance / len(rankings)
        assert la.expectation(instance, NAME, ties).probabilities == pytest.approx(expected.mean(0))
        last = la.expectation(instance, NAME, ties, orders[-1])
        assert last.probabilities == pytest.approx(expected[-1])


@pytest.mark.parametrize("ties", ["random", "ranking"])
@pytest.mark.slow
def test_trials_have_the_exact_chances_and_invitations(ties):
    for seed in (1, 5, 11):
        instance = small_instance(seed, 5, many_friends=True)
        homes = np.zeros((instance.n, instance.m))
        for trial in range(1000):
            homes[range(instance.n), la.allocate(instance, NAME, 0, ties, trial=trial).plots] += 1
        exact = la.expectation(instance, NAME, ties).probabilities
        assert (
            abs(homes / 1000 - exact) <= 4.5 * np.sqrt(abs(exact - exact**2) / 1000) + 1e-9
        ).all()
        sampled = measure_by_trials(instance, REGISTRY[NAME], ties, 1000, 0).invitations
        assert sampled == pytest.approx(
            measure_exactly(instance, REGISTRY[NAME], ties).invitations, rel=0.1, abs=0.02
        )


@pytest.mark.slow
@pytest.mark.parametrize(("nodes", "count"), [(kernel.MAX_NODES, 420), (0, 30)])
def test_the_packing_model_answers_as_the_table_does(monkeypatch, nodes, count):
    """With no nodes, HiGHS decides every question."""
    monkeypatch.setattr(kernel, "MAX_NODES", nodes)
    monkeypatch.setattr(questions, "_ALLOCATIONS_FOR_A_COLUMN", 1e-3)
    for seed in range(count):
        instance, rng = (awkward, circles)[seed % 2](seed, 3, 7), np.random.default_rng(seed)
        sequence, wishes = rng.permutation(instance.n).tolist(), rng.random(instance.values.shape)
        packing = questions.promises_for(instance)
        assert isinstance(packing, questions.ByPacking)
        plots = questions.ByTable(instance).draw(sequence, wishes)
        assert packing.draw(sequence, wishes).tolist() == plots.tolist(), seed
        floors = instance.utilities(plots) + rng.choice([-np.inf, -1e-9, -1e-9, 0.01], instance.n)
        expected = questions.ByTable(instance).can_be_met(floors)
        assert questions.promises_for(instance).can_be_met(floors) == expected


@pytest.mark.slow
def test_the_promises_on_larger_maps_are_those_of_highs():
    for seed in range(70):
        instance = awkward(seed, 12, 18)
        if seed % 7 != 6 and max(max(f[2:]) for f in instance.friends) < 10:  # within its tolerance
            drawn = la.allocate(instance, NAME, seed)
            plain = promised_utilities(instance, [pick.agent for pick in drawn.picks])
            assert drawn.utilities == pytest.approx(plain)


@pytest.mark.parametrize("friendship", ["pairs", "groups", "chain"])
@pytest.mark.slow
def test_a_village_with_tied_scores_has_no_waste(friendship):
    size = {} if friendship == "pairs" else {"size": 4}
    village = la.generate(35, phi=0.5, friendship=friendship, friendship_params=size)
    for seed in range(3):
        assert la.find_dominating(village, la.allocate(village, NAME, seed)) is None


def test_without_ties_it_is_on_ca_rsd_and_without_friends_it_loses_nothing():
    for seed in range(10):
        generic = la.generate(20, "voronoi", "uniform", phi=(0.3, 2)[seed % 2], seed=seed)
        order = np.random.default_rng(seed).permutation(20)
        ours, theirs = (la.allocate(generic, name, order=order) for name in (NAME, "on_ca_rsd"))
        assert ours.plots == theirs.plots
        alone = la.generate(20, friend_fraction=0, valuation_params={"p": 0.08}, seed=seed)
        assert set(la.simulate(alone, NAME, 5).welfare) == {la.optimum(alone).welfare}


def test_the_obstacles_to_a_better_promise_are_enough_and_none_is_spare():
    explained = 0
    for seed in range(40):
        instance = small_instance(seed, 5, many_friends=seed % 2)
        drawn = la.allocate(instance, NAME, seed)
        gains = np.array([instance.utilities(plots) for plots in all_allocations(instance)])
        gains -= drawn.utilities
        for agent, _, obstacles in REGISTRY[NAME].promises(instance, drawn):
            kept = gains[gains[:, agent] > 1e-8][:, list(obstacles)] > -1e-9
            assert not kept.all(axis=1).any()
            assert all(np.delete(kept, k, 1).all(axis=1).any() for k in range(len(obstacles)))
            explained += len(obstacles) > 1
    assert explained > 5


@pytest.mark.slow
def test_it_reaches_any_network_on_ten_plots_and_the_expectation_on_nine():
    everyone = {"friendship": "groups", "friendship_params": {"size": 10}, "friend_fraction": 1}
    instance = la.generate(10, "voronoi", **everyone)
    assert arrangements(instance, np.zeros(10), questions.MAX_ARRANGEMENTS) is None
    assert la.find_dominating(instance, la.allocate(instance, NAME)) is None
    instance = la.generate(9, phi=0.5)
    sampled = la.simulate(instance, NAME, 4000).mean_utilities
    assert la.expectation(instance, NAME).utilities == pytest.approx(sampled, abs=0.04)


def test_what_is_too_large_is_refused(monkeypatch):
    for instance, limit in (
        (la.generate(201), 200),
        (la.generate(40, friendship="small_world"), 10),
    ):
        with pytest.raises(la.UnsupportedError, match=f"at most {limit} plots"):
            la.allocate(instance, NAME)
    with pytest.raises(la.UnsupportedError, match="at most 9 plots"):
        la.expectation(la.generate(10), NAME)
    monkeypatch.setattr(kernel, "MAX_NODES", 0)
    monkeypatch.setattr(questions, "SECONDS_FOR_A_HARD_QUESTION", 0)
    with pytest.raises(la.UnsupportedError, match="never approximate"):
        la.allocate(la.generate(35), NAME)
