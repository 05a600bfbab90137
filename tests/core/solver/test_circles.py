"""The optimum when agents have several friends."""

import json
import re
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest
from baselines import circles_mip, textbook_mip

import landalloc_core as la
from landalloc_core.solver import optima, solve
from landalloc_core.solver.highs import maximise
from landalloc_core.solver.networks import general, tabu
from landalloc_core.solver.networks import route as networks
from landalloc_core.solver.networks.relaxation import tighten_by_relaxation
from landalloc_core.solver.networks.short_cycles import with_ring_rows
from landalloc_core.solver.packing import friend_clusters, search
from landalloc_core.solver.progress import Progress
from landalloc_core.solver.promises.arrangements import arrangements
from solver_cases import assert_optimal, awkward, brute_force, circles, close, with_network
from support import ROOT

KNOWN = sorted((ROOT.parent / "shared/data/known_optima").glob("*.json"))


def groups(n, graph, valuation, size, phi, seed=1):
    friends = {"friendship": "groups", "friendship_params": {"size": size}}
    return la.generate(n, graph, valuation, phi=phi, seed=seed, **friends)


def started(instance):
    progress = Progress(instance)
    progress.offer(np.arange(instance.n))
    return progress


def every_cluster(instance):
    """Each placing of some agents whom housed friendships connect, with their utilities."""
    land, found = nx.Graph(instance.edges), {}
    for size in range(1, instance.n + 1):
        for agents in combinations(range(instance.n), size):
            for plots in permutations(range(instance.m), size):
                home, housed = dict(zip(agents, plots)), nx.empty_graph(agents)
                utilities = {agent: instance.values[agent, home[agent]] for agent in agents}
                for i, j, a, b in instance.friends:
                    if a + b and land.has_edge(home.get(i), home.get(j)):
                        housed.add_edge(i, j)
                        utilities[i], utilities[j] = utilities[i] + a, utilities[j] + b
                if nx.is_connected(housed):
                    found[frozenset(home.items())] = utilities
    return found


@pytest.mark.slow
def test_the_arrangements_are_every_cluster_once_that_meets_the_floors():
    for seed in range(18):
        instance = circles(seed, 3, 5)
        n, floors = instance.n, np.random.default_rng(seed).random(instance.n) * (seed % 2)
        expected = {
            homes: utilities
            for homes, utilities in every_cluster(instance).items()
            if all(utility >= floors[agent] for agent, utility in utilities.items())
        }
        rows, utilities = arrangements(instance, floors, 10**6)
        assert len(rows) == len(expected)
        for row, theirs in zip(rows.tolist(), utilities):
            homes = [(a, plot - n) for a, plot in zip(row[::2], row[1::2]) if a < n]
            wanted = expected.pop(frozenset(homes))
            assert theirs[: len(homes)] == pytest.approx([wanted[agent] for agent, _ in homes])


@pytest.mark.parametrize(
    ("route", "count"),
    [("search", 360), ("large", 60), pytest.param("network", 200, marks=pytest.mark.slow)],
)
@pytest.mark.slow
def test_each_route_equals_brute_force(monkeypatch, route, count):
    if route == "large":
        monkeypatch.setattr(search, "MAX_ROWS", 0)
    if route == "network":
        monkeypatch.setattr(solve, "COLUMNS_FOR_A_VARIABLE", 0)
    for seed in range(count):
        instance = circles(seed, 3, 7)
        assert_optimal(instance, la.optimum(instance), brute_force(instance))


@pytest.mark.slow
@pytest.mark.parametrize(("mip", "count", "most"), [(circles_mip, 200, 11), (textbook_mip, 40, 8)])
def test_optimum_equals_the_plain_mips(mip, count, most):
    for seed in range(count):
        kind = ("triangles", "chains", "stars", "fours")[seed % 4]
        instance = with_network(awkward(seed, 8, most), kind, seed)
        best, plain = la.optimum(instance), mip(instance)
        assert best.proven
        assert plain.proven
        assert plain.welfare - 1e-7 <= instance.welfare(best.plots) <= plain.welfare + 1e-5


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (("village", "binary", 3, 2), 120),
        (("grid", "uniform", 3, 0.5), 49.99),
        (("village", "uniform", 4, 0.5), 58.75),
        (("grid", "binary", 4, 2), 141),
        (("village", "spatial", 5, 0.5), 50.31),
    ],
)
def test_families_on_35_plots_are_proven(case, expected):
    best = la.optimum(groups(35, *case))
    assert (best.proven, round(best.welfare, 2)) == (True, expected)


def test_clusters_are_counted_before_they_are_listed():
    families = groups(35, "voronoi", "uniform", 4, 1)
    listed = len(friend_clusters.cluster_columns(families, every_arrangement=True).gains)
    assert friend_clusters.estimate_clusters(families) == pytest.approx(listed, rel=0.5)
    assert friend_clusters.cluster_columns(families, most_columns=100) is None
    star = la.generate(60, "voronoi").with_friends((0, j, 1.0) for j in range(1, 60))
    assert friend_clusters.estimate_clusters(star) is None


def test_optima_share_their_work_across_phi():
    for seed in range(18):
        base = circles(seed, 6, 7)
        ladder = [
            base.with_friends((i, j, a * phi, b * phi) for i, j, a, b in base.friends)
            for phi in (2, 0, 0.3, 50, 1)
        ]
        for instance, best in zip(ladder, optima(ladder)):
            assert_optimal(instance, best, brute_force(instance))


def test_tabu_search_finds_the_optimum():
    for seed in range(36):
        progress = started(circles(seed, 4, 7))
        tabu.Tabu(progress).run(steps=3000)
        assert progress.welfare == close(brute_force(progress.instance))


@pytest.mark.slow
def test_the_relaxation_is_a_true_bound_near_that_of_highs_and_rings_tighten_it():
    tightened = 0
    for seed in range(12):
        instance = la.generate(8, ("grid", "voronoi")[seed % 2], seed=seed)
        network = nx.gnm_random_graph(8, 10, seed)
        instance = instance.with_friends((i, j, 2) for i, j in network.edges)
        progress, best = started(instance), brute_force(instance)
        plain = (general.model_gains(progress), *general.assignment_model(instance, progress.pairs))
        bounds = [
            maximise(*model, integer=False).x @ model[0]
            for model in (plain, with_ring_rows(progress, *plain))
        ]
        assert best - 1e-6 <= bounds[1] <= bounds[0] + 1e-6
        tightened += bounds[1] < bounds[0] - 0.1
        tighten_by_relaxation(progress, *with_ring_rows(progress, *plain))
        assert bounds[1] - 1e-6 <= progress.bound <= 1.01 * bounds[1]
    assert tightened >= 3


@pytest.mark.parametrize("columns_for_a_variable", [0, solve.COLUMNS_FOR_A_VARIABLE])
@pytest.mark.slow
def test_the_bound_is_true_wherever_time_runs_out(monkeypatch, columns_for_a_variable):
    instance = groups(14, "voronoi", "uniform", 4, 0.5)
    expected = la.optimum(instance).welfare
    monkeypatch.setattr(solve, "COLUMNS_FOR_A_VARIABLE", columns_for_a_variable)
    for looks in [0, 1, 2, 3, 5, 10, 30, 100, 300, 600]:
        clock = iter([60.0] * looks)
        monkeypatch.setattr(Progress, "seconds_left", lambda _, clock=clock: next(clock, 0.0))
        best = la.optimum(instance, time_limit=60)
        assert best.welfare - 1e-9 <= expected <= best.upper_bound + 1e-9
        assert best.welfare == close(instance.welfare(best.plots))


@pytest.mark.slow
@pytest.mark.parametrize("path", KNOWN, ids=lambda path: path.stem)
def test_local_search_finds_the_published_optima(path):
    known = float(re.search(r"optimum (\d+)", json.loads(path.read_text())["description"])[1])
    progress = started(la.read_instance(path))
    progress.tighten_bound(known)  # so that the search stops there
    local = networks.LocalSearch(progress)
    for _ in range(20):
        local.turn()
    assert progress.welfare == close(known)
