from itertools import combinations, product
from random import Random

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis.claims.finding import family
from landalloc_core.analysis.worst_case import Problem, find_worst
from landalloc_core.analysis.worst_case.blocks import (
    ALL,
    EMPTY,
    NONE,
    ONE_TO_ONE,
    SINGLE,
    Blocks,
    random_blocks,
    varied_blocks,
)
from landalloc_core.analysis.worst_case.candidate import Candidate, reduced, reductions
from landalloc_core.analysis.worst_case.exhaustive import every_candidate
from landalloc_core.mechanisms.registry import REGISTRY, find_mechanism


def ratio(instance, mechanism, ties="random"):
    best = la.optimum(instance).welfare
    return la.expectation(instance, mechanism, ties).welfare / best if best else 1


def test_random_starts_find_that_first_ties_break_the_floor():
    problem = Problem(REGISTRY["on_ca_rsd_star"], "first", 1.5)
    found = (find_worst(problem, 6, 1500, "random", seed) for seed in range(4))
    assert any(ratio(instance, "on_ca_rsd_star", "first") < 1 / 5 for instance in found)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mechanism", "phi", "record"),
    [
        ("ff_ct_rsd_star", 2, 0.6),
        ("ff_ct_rsd_star", 0.1, 0.2),
        ("on_ca_rsd_star", 2, 0.5),
        ("on_ca_rsd_star", 0.1, 0.36),
    ],
)
def test_the_known_records_at_five_agents_are_matched_and_simple(mechanism, phi, record):
    problem = Problem(REGISTRY[mechanism], "random", phi)
    found = (find_worst(problem, 5, 1500, "random", seed) for seed in range(12))
    winner = next(one for one in found if ratio(one, mechanism) <= record + 1e-9)
    candidate = Candidate.of(winner)
    for simpler in {reduced(candidate, *cut) for cut in reductions(5, True)} - {candidate}:
        assert ratio(simpler.instance(phi), mechanism) > ratio(winner, mechanism)


@pytest.mark.parametrize("ties", ["random", "first"])
@pytest.mark.slow
def test_symmetry_loses_no_ratio(ties):
    """Against all 512 × 8 × 2 instances of three agents."""
    maps = [
        frozenset(edges) for k in range(4) for edges in combinations([(0, 1), (0, 2), (1, 2)], k)
    ]
    every = map(Candidate._make, product(product(range(8), repeat=3), maps, (0, 1)))
    plain, reduced_set = (
        {
            round(ratio(candidate.instance(0.3), "on_ca_rsd_star", ties), 9)
            for candidate in candidates
        }
        for candidates in (every, every_candidate(3, None, plots_alike=ties == "random"))
    )
    assert reduced_set == plain


@pytest.mark.parametrize("start", ["random", "families", "grown"])
@pytest.mark.slow
def test_a_sampled_search_keeps_to_its_map_and_takes_a_plain_function(start):
    def blind(instance, rng):
        return rng.permutation(instance.m)

    def path(n):
        return frozenset((plot, plot + 1) for plot in range(n - 1))

    found = find_worst(Problem(find_mechanism(blind), "random", 2, path), 8, 40, start, seed=1)
    assert set(found.edges) == path(8)
    assert np.mean(la.simulate(found, blind, 500).welfare) < 0.35 * la.optimum(found).welfare


def test_blocks_can_spell_our_two_families():
    o, i, a = NONE, ONE_TO_ONE, ALL
    likes = (a, o, o, o, a, o, i, o, a, i, o, o, a, o, o, i, o, o, o, o)
    pendants = Blocks((1, 1, 1, 1), (1, 1, EMPTY), (o, a, i, o, o, o, i, o, o, o), likes)
    assert pendants.instance(24, 2) == family("pendant_bipartite", 24, 2)
    likes = (a, o, o, o, o, a, *[o] * 14)
    edge = Blocks((SINGLE, SINGLE, 1, EMPTY), (SINGLE, 1, EMPTY), (o, a, *[o] * 8), likes)
    assert edge.instance(30, 0.1) == family("crowded_edge", 30, 0.1)


def test_any_blocks_make_an_instance_of_any_size():
    chance = Random(0)
    for n in range(12, 140):
        instance = varied_blocks(random_blocks(chance), chance).instance(n, 2)
        assert (instance.n, instance.m, la.bound(instance, "two_approx")) == (n, n, 0.5)


@pytest.mark.slow
def test_blocks_from_random_starts_scale_up_to_the_known_worst():
    found = find_worst(Problem(REGISTRY["on_ca_rsd_star"], "random", 2), 400, 300, "random", 0)
    assert la.simulate(found, "on_ca_rsd_star").welfare.mean() < 0.21 * la.optimum(found, 5).welfare
