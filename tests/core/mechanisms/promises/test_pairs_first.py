"""pairs_first against its definition and the reference cases."""

from collections import Counter
from itertools import permutations

import networkx as nx
import numpy as np
import pytest

import landalloc_core as la
from landalloc.render.narration import narrate
from landalloc_core.mechanisms import REGISTRY, prepare
from landalloc_core.solver.promises.questions import ByTable
from promise_cases import by_definition, check_reference_cases
from solver_cases import awkward, form_called
from support import small_instance

NAME = "pairs_first"
RULES = REGISTRY[NAME]
ONE_BORDER = la.Instance(np.eye(4), [(1, 2)], [(0, 1, 2), (2, 3, 2)])


def housed_together(instance, pairs):
    """Round 1: each pair in turn is promised, if the map can hold it too."""
    promised = []
    for pair in pairs:
        promised += (
            [pair] if by_definition(instance, [*range(instance.n)], None, [*promised, pair]) else []
        )
    return promised


def pairs_of(instance):
    return [(i, j) for i, j, hers, his in instance.friends if hers and his]


def test_the_reference_cases():
    check_reference_cases(NAME, "pairs_first_cases")


@pytest.mark.parametrize("ties", ["random", "first"])
def test_the_exact_chances_follow_the_definition(ties):
    for instance in [ONE_BORDER, *(small_instance(seed, 4) for seed in range(20))]:
        ranking, chances = range(instance.m) if ties == "first" else None, Counter()
        rounds = [housed_together(instance, one) for one in permutations(pairs_of(instance))]
        orders = list(permutations(range(instance.n)))
        for promised in rounds:
            for order in orders:
                for plots, chance in by_definition(instance, order, ranking, promised).items():
                    chances[plots] += chance / len(orders) / len(rounds)
        listed = RULES.lottery(instance, ties, None)
        assert len(listed) == len(chances)
        assert {tuple(plots): chance for chance, plots in listed} == pytest.approx(chances)


def test_the_two_rounds_are_drawn_apart_and_nobody_follows():
    plots, steps = prepare(ONE_BORDER, NAME, 800, 0, "first")(0, 800)
    seen = Counter(zip(map(tuple, plots.tolist()), steps.argmin(axis=1).tolist()))
    exact = Counter()
    for (homes, served), chance in RULES.courses(ONE_BORDER, "first", None).items():
        exact[homes, served.index(0)] += chance
    assert {key: count / 800 for key, count in seen.items()} == pytest.approx(exact, abs=0.04)
    first_is_housed = sum(
        chance for (homes, first), chance in exact.items() if homes[first] in (1, 2)
    )
    assert first_is_housed == pytest.approx(0.5) and not (steps % 4).any()


@pytest.mark.parametrize("name", ["kernel", "relaxation", "highs"])
@pytest.mark.parametrize("count", [12, pytest.param(150, marks=pytest.mark.slow)])
def test_the_packing_model_keeps_pairs_together_as_the_table_does(monkeypatch, name, count):
    form = form_called(name, monkeypatch)
    for seed in range(count // 3 if name == "highs" else count):
        instance, rng = awkward(seed, 4, 7), np.random.default_rng(seed)
        order = rng.permutation(instance.n).tolist()
        pairs = RULES.promised_neighbours(instance, la.allocate(instance, NAME, seed).plots)
        turns = order, rng.random(instance.values.shape)
        plots = ByTable(instance, pairs).draw(*turns)
        assert form(instance, pairs).draw(*turns).tolist() == plots.tolist(), seed


@pytest.mark.slow
@pytest.mark.parametrize("graph", ["village", "star", "voronoi", "path"])
def test_on_a_village_as_many_pairs_as_fit_are_neighbours_and_nothing_is_wasted(graph):
    for seed, values in enumerate(["binary", "uniform"]):
        instance = la.generate(40, graph, values, friend_fraction=1, seed=seed)
        room = len(nx.max_weight_matching(nx.Graph(instance.edges)))
        drawn = la.allocate(instance, NAME, seed)
        assert len(RULES.promised_neighbours(instance, drawn.plots)) == min(20, room)
        assert la.find_dominating(instance, drawn) is None


def test_a_draw_is_told_round_by_round():
    drawn = la.allocate(ONE_BORDER, NAME, order=[0, 1, 2, 3])
    told = " ".join(" ".join(narrate(ONE_BORDER, drawn, RULES)).split())
    assert "1. agent 0 and agent 1 are promised to be neighbours. 2. agent 2 and agent 3 " in told
    assert "cannot be neighbours: the map holds no further pair. Promises." in told
    assert "No allocation that keeps the pairs together gives her more" in told


@pytest.mark.parametrize("phi", [0.2, 1, 8])
def test_the_instances_in_the_findings_have_the_ratios_stated_there(phi):
    def ratio(instance):
        return la.expectation(instance, NAME).welfare / la.optimum(instance).welfare

    assert ratio(la.Instance(np.eye(4), [(2, 3)], [(0, 1, phi)])) == pytest.approx(min(1, phi / 2))
    for pairs in (2, 3):
        friends = [(2 * k, 2 * k + 1, phi) for k in range(pairs)]
        stated = 1 - 2 * (1 - 1 / pairs) / (phi + pairs)
        assert ratio(la.Instance(np.eye(2 * pairs), [(0, 1)], friends)) == pytest.approx(stated)


def test_it_takes_one_friend_each():
    with pytest.raises(la.UnsupportedError, match="at most one friend each"):
        la.allocate(la.generate(9, friendship="groups"), NAME)
