import math
from itertools import product

import networkx
import numpy as np
import pytest
from baselines import packing_mip, textbook_mip

from landalloc_core import InputError, Instance, UnsupportedError, generate, simulate
from landalloc_core.solver import optima, optimum, solve, subsets, warm_up
from landalloc_core.solver.matchings import complete, maximum_matching, value_assignment
from landalloc_core.solver.networks import annealing, general
from landalloc_core.solver.packing import large, search
from landalloc_core.solver.packing.model import packing_columns
from landalloc_core.solver.packing.polish import polish
from landalloc_core.solver.packing.prices import certify
from landalloc_core.solver.progress import Progress
from solver_cases import assert_optimal, awkward, brute_force, close, lattice
from support import CASES


def on_all_columns(method):
    def solve_pairs(progress):
        method(progress, packing_columns(progress.instance, progress.pairs, progress.weights))

    return solve_pairs


SEARCH = on_all_columns(search.search)
METHODS = [subsets.solve_subsets, SEARCH, on_all_columns(large.solve_large), general.solve_general]


def solved_by(method, instance):
    progress = Progress(instance)
    progress.offer(np.arange(instance.n))
    if len(progress.pairs):
        method(progress)
        return solve._result(progress)
    return optimum(instance)


def test_reference_optima():
    warm_up()
    for case in CASES:
        instance = Instance(**case["instance"])
        assert_optimal(instance, optimum(instance), case["optimum"])


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_each_method_equals_brute_force(method):
    for seed in range(105):
        instance = awkward(seed, 3, 7)
        assert_optimal(instance, solved_by(method, instance), brute_force(instance))


@pytest.mark.parametrize("graph", ["path", "cycle", "star", "grid", "voronoi"])
def test_the_room_for_circles_of_friends_is_a_true_bound_and_annealing_finds_the_optimum(graph):
    for seed, size in product(range(4), (3, 4, 5)):
        groups = {"friendship": "groups", "friendship_params": {"size": size}}
        instance = generate(7, graph, "uniform", friend_fraction=1, seed=seed, phi=2, **groups)
        progress, best = Progress(instance), brute_force(instance)
        assert progress.most_value + sum(general.room_for_friendships(progress)) >= best - 1e-9
        progress.offer(np.arange(instance.n))
        annealing.Annealer(progress).run(patience=5)
        assert progress.welfare == close(best)


def test_with_several_friends_even_the_shortest_limit_beats_every_draw():
    instance = generate(60, "voronoi", friendship="groups", phi=2)
    assert optimum(instance, 0.001).welfare > simulate(instance, "rsd", 2000).welfare.max()


def test_search_equals_subsets():
    for seed in range(700):
        instance = awkward(seed, 9, 14)
        expected = solved_by(subsets.solve_subsets, instance).welfare
        assert_optimal(instance, solved_by(SEARCH, instance), expected)


@pytest.mark.parametrize(("mip", "count", "most"), [(packing_mip, 210, 22), (textbook_mip, 20, 8)])
@pytest.mark.slow
def test_optimum_equals_the_plain_mips(mip, count, most):
    for seed in range(count):
        instance = awkward(seed, most * 2 // 3, most)
        best, plain = optimum(instance), mip(instance)
        assert best.proven
        assert plain.proven
        # The plain models stop within HiGHS's default tolerances.
        assert plain.welfare - 1e-7 <= instance.welfare(best.plots) <= plain.welfare + 1e-5


@pytest.mark.slow
def test_a_tree_that_grows_is_finished_by_the_mip(monkeypatch):
    instances = [lattice(30, seed=seed) for seed in range(3)]
    expected = [optimum(instance).welfare for instance in instances]
    monkeypatch.setattr(search, "MAX_NODES", 1)
    for instance, welfare in zip(instances, expected):
        assert_optimal(instance, optimum(instance), welfare)


def test_polish_brings_a_poor_allocation_near_the_optimum():
    instance = lattice(30)
    progress = Progress(instance)
    progress.offer(np.random.default_rng(0).permutation(30))
    before, best = progress.welfare, optimum(instance).welfare
    polish(progress)
    assert before < 0.7 * best < 0.9 * best < instance.welfare(progress.plots) <= best + 1e-9


def test_any_prices_give_a_true_bound():
    for seed in range(100):
        instance = awkward(seed, 3, 6)
        progress = Progress(instance)
        columns = packing_columns(instance, progress.pairs, progress.weights)
        prices = np.append(np.random.default_rng(seed).normal(size=instance.n + instance.m), 0)
        assert certify(columns, prices)[0] >= brute_force(instance) - 1e-8


@pytest.mark.parametrize("max_rows", [0, search.MAX_ROWS])
@pytest.mark.slow
def test_the_bound_is_true_wherever_time_runs_out(monkeypatch, max_rows):
    instance = lattice(30, seed=2)
    expected = packing_mip(instance).welfare
    monkeypatch.setattr(search, "MAX_ROWS", max_rows)
    monkeypatch.setattr(search, "MAX_TIMED_MIP_COLUMNS", 70)
    outcomes = []
    for looks in [0, 1, 2, 3, 4, 6, 10, 30, 100, 600, 620, 640, 660, 5000]:
        clock = iter([60.0] * looks)
        monkeypatch.setattr(Progress, "seconds_left", lambda _, clock=clock: next(clock, 0.0))
        best = optimum(instance, time_limit=60)
        assert best.welfare - 1e-9 <= expected <= best.upper_bound + 1e-9
        assert best.welfare == close(instance.welfare(best.plots))
        assert best.proven == (best.upper_bound == best.welfare)
        outcomes.append(best.upper_bound)
    assert len(set(outcomes)) > 2


@pytest.mark.parametrize("extra_friends", [[], [(1, 2, 2.0)]])
def test_no_time_still_gives_half_the_bound(extra_friends):
    instance = lattice(400, phi=2.0)
    instance = instance.with_friends([*instance.friends, *extra_friends])
    best = optimum(instance, time_limit=1e-6)
    assert not best.proven
    assert best.upper_bound / 2 <= best.welfare < best.upper_bound
    assert best.welfare >= instance.welfare(value_assignment(instance))


def test_optima_equal_separate_optima():
    for seed in range(70):
        base = awkward(seed, 10, 18)
        top = max(1.0, *(max(f[2:]) for f in base.friends))
        instances = [
            base.with_friends([(i, j, a / top * phi, b / top * phi) for i, j, a, b in base.friends])
            for phi in (2, 0, 0.1, 1e6, 0.5, 0.5, 1, 0.25)
        ]
        instances.append(awkward(seed + 1, 5, 8))
        for instance, best in zip(instances, optima(instances), strict=True):
            assert_optimal(instance, best, optimum(instance).welfare)
    assert optima([]) == []


def test_results_repeat():
    for seed in range(20):
        assert optimum(awkward(seed, 20, 30)) == optimum(awkward(seed, 20, 30))


@pytest.mark.parametrize("limit", [0, -1, math.nan, "5", True])
def test_bad_time_limits_are_refused(limit):
    with pytest.raises(InputError, match="time_limit"):
        optimum(lattice(4), limit)
    with pytest.raises(InputError, match="time_limit"):
        optima([lattice(4)], limit)


def test_a_model_too_large_is_refused():
    with pytest.raises(UnsupportedError, match="limit"):
        optimum(generate(400, friendship="small_world"))


def test_maximum_matching_is_as_large_as_that_of_networkx():
    for seed in range(500):
        m = 2 + seed % 41
        graph = networkx.gnp_random_graph(m, (1 + seed % 4) / m, seed=seed)
        instance = Instance(np.zeros((1, m)), list(graph.edges))
        matching = maximum_matching(instance)
        assert networkx.is_matching(graph, set(matching))
        assert len(matching) == len(networkx.max_weight_matching(graph, maxcardinality=True))


def test_complete_keeps_the_housed_and_does_best_for_the_rest():
    instance = Instance([[1, 0, 0, 0], [1, 0.9, 0.8, 0], [1, 0.9, 0, 0.1]])
    assert complete(instance, [0, -1, -1]).tolist() == [0, 2, 1]
    assert complete(instance, [3, 2, 1]).tolist() == [3, 2, 1]
