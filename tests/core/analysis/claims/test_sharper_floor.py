"""The step of the proof in docs/proofs.md, checked in every state that a draw can reach."""

from functools import cache

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import landalloc_core as la
from landalloc_core.analysis.claims.finding import family
from landalloc_core.analysis.claims.ours import sharper_floor
from landalloc_core.mechanisms import REGISTRY
from landalloc_core.mechanisms.games.game import rankings
from support import ROOT, small_instance


def slack_of_each_turn(instance, phi, ties):
    """How much more a turn gains than the floor's share of what it takes from the potential."""
    game = REGISTRY["ff_ct_rsd_star"].game(instance, next(rankings(ties, instance.m)))

    @cache
    def potential(state):
        free, waiting = game.board.free(state), game.board.waiting(state)
        values = instance.values[np.ix_(waiting, free)] if waiting else np.zeros((0, 0))
        room = len(nx.max_weight_matching(nx.Graph(instance.edges).subgraph(free)))
        pairs = sum(i in waiting and j in waiting for i, j, _, _ in instance.friends)
        return 2 * phi * min(pairs, room) + values[linear_sum_assignment(values, True)].sum()

    states = [game.board.start]
    assert potential(states[0]) >= la.optimum(instance).welfare - 1e-9
    for state in states:
        turns = [turn for agent in game.eligible(state) for turn in game.turns(state, agent)]
        slacks = [
            sum(turn.gains.values())
            - sharper_floor(phi) * (potential(state) - potential(turn.after))
            for turn in turns
        ]
        yield from slacks if phi > 1 else [np.dot(slacks, [turn.probability for turn in turns])]
        states += {turn.after for turn in turns}.difference(states)


@pytest.mark.parametrize("phi", [0.1, 0.3, 0.9, 1.5])
@pytest.mark.slow
def test_no_turn_gains_less_than_its_share(phi):
    slacks = []
    for seed in (seed for seed in range(150) if seed % 5 < 2):  # those with binary values
        base = small_instance(seed, 6)
        instance = base.with_friends((i, j, phi) for i, j, _, _ in base.friends)
        slacks += slack_of_each_turn(instance, phi, ("random", "first", "friend")[seed % 3])
    assert min(slacks) > -1e-9
    assert len(slacks) > 500


@pytest.mark.slow
def test_our_families_have_the_ratios_that_they_were_made_for():
    for name, n, phi, expected in (
        ("pendant_bipartite", 48, 2, 0.556),
        ("crowded_edge", 100, 0.1, 0.109),
    ):
        instance = family(name, n, phi)
        mean = la.simulate(instance, "ff_ct_rsd_star", 50_000).welfare.mean()
        assert mean / la.optimum(instance).welfare == pytest.approx(expected, abs=0.003)


def test_the_floor_below_one_is_tight_under_first_ties():
    instance = la.read_instance(ROOT / "examples/records/ff_ct_rsd_star-first-n5-phi0.9.json")
    welfare = la.expectation(instance, "ff_ct_rsd_star", "first").welfare
    assert welfare / la.optimum(instance).welfare == pytest.approx(sharper_floor(0.9))
