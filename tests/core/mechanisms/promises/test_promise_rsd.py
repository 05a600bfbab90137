"""promise_rsd against its definition, the reference cases, and what is claimed of it."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from baselines import promised_utilities

import landalloc_core as la
from landalloc_core.analysis import measure_by_trials, measure_exactly
from landalloc_core.mechanisms import REGISTRY
from landalloc_core.solver.promises import questions
from landalloc_core.solver.promises.arrangements import arrangements
from promise_cases import by_definition, check_reference_cases
from solver_cases import awkward, circles, form_called
from support import all_allocations, small_instance

NAME = "promise_rsd"


def served(instance, order):
    wishes = [one for i, j, a, b in instance.friends for one in ((i, j, a, b), (j, i, b, a))]
    listed = {(i, j) for i, j, hers, his in wishes if not hers == 0 < his}
    sequence = []
    for drawn in order:
        if drawn not in sequence:
            sequence += [drawn, *(a for a in order if (drawn, a) in listed and a not in sequence)]
    return sequence


@pytest.mark.parametrize("file", ["promise_cases", "one_sided_cases"])
def test_the_reference_cases(file):
    check_reference_cases(NAME, file)


@pytest.mark.parametrize("ties", ["random", "first", "ranking"])
def test_the_exact_chances_follow_the_definition(ties):
    for seed in range(8 if ties == "ranking" else 30):
        instance = small_instance(seed, 4, many_friends=seed % 2)
        plots, orders = range(instance.m), list(permutations(range(instance.n)))
        rankings = {"random": [None], "first": [plots], "ranking": list(permutations(plots))}[ties]
        expected = np.zeros((len(orders), instance.n, instance.m))
        for chances, order in zip(expected, orders):
            for ranking in rankings:
                for homes, chance in by_definition(
                    instance, served(instance, order), ranking
                ).items():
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
@pytest.mark.parametrize(
    ("name", "count"), [("kernel", 420), ("relaxation", 200), ("highs", 40), ("cp-sat", 200)]
)
def test_each_model_answers_as_the_table_does(monkeypatch, name, count):
    form = form_called(name, monkeypatch)
    for seed in range(count):
        instance, rng = (awkward, circles)[seed % 2](seed, 3, 7), np.random.default_rng(seed)
        sequence, wishes = rng.permutation(instance.n).tolist(), rng.random(instance.values.shape)
        plots = questions.ByTable(instance).draw(sequence, wishes)
        assert form(instance).draw(sequence, wishes).tolist() == plots.tolist(), seed
        floors = instance.utilities(plots) + rng.choice([-np.inf, -1e-9, -1e-9, 0.01], instance.n)
        expected = questions.ByTable(instance).can_be_met(floors)
        assert form(instance).can_be_met(floors) == expected, seed


@pytest.mark.slow
def test_cp_sat_and_the_packing_model_draw_alike_on_villages():
    for seed, friendship in enumerate(["pairs", "groups", "chain"] * 3):
        instance = la.generate(24, phi=(0.5, 2)[seed % 2], friendship=friendship, seed=seed)
        rng = np.random.default_rng(seed)
        turns = rng.permutation(24).tolist(), rng.random((24, 24))
        by_packing = questions.promises_for(instance).draw(*turns)
        assert questions.ByConstraints(instance).draw(*turns).tolist() == by_packing.tolist()


@pytest.mark.slow
def test_a_buyer_who_names_everyone_neither_stops_the_draw_nor_moves_up():
    village = la.generate(30, phi=0.5)
    her = min(set(range(30)) - {agent for pair in village.friends for agent in pair[:2]})
    wishes = [(her, other, 0.5, 0) for other in range(30) if other != her]
    order = sorted(range(30), key=lambda agent: agent == her)
    honest = la.allocate(village, NAME, order=order)
    greedy = la.allocate(village.with_friends([*village.friends, *wishes]), NAME, order=order)
    assert greedy.picks[-1].agent == her
    assert np.delete(greedy.utilities, her) == pytest.approx(np.delete(honest.utilities, her))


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
        assert la.allocate(generic, NAME, order=order) == la.allocate(
            generic, "on_ca_rsd", order=order
        )
        slowly = replace(REGISTRY[NAME], without_ties=None)
        assert la.allocate(generic, NAME, seed, trial=2) == la.allocate(
            generic, slowly, seed, trial=2
        )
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


def test_what_is_too_large_is_refused():
    for instance, limit in (
        (la.generate(501), 500),
        (la.generate(501, valuation="uniform"), 500),
        (la.generate(201, friendship="small_world"), 200),
    ):
        with pytest.raises(la.UnsupportedError, match=f"at most {limit} plots"):
            la.allocate(instance, NAME)
    with pytest.raises(la.UnsupportedError, match="at most 9 plots"):
        la.expectation(la.generate(10), NAME)
