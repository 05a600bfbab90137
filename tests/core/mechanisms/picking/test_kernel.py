"""The compiled kernel against the rules in plain Python."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

import landalloc_core as la
from landalloc_core.mechanisms.games.game import Tie, rankings
from landalloc_core.mechanisms.picking.kernel.tables import tables_for
from landalloc_core.mechanisms.picking.rules import Lottery
from landalloc_core.mechanisms.registry import REGISTRY
from landalloc_core.mechanisms.run import batches, prepare
from support import small_instance

LOTTERIES = [name for name, mechanism in REGISTRY.items() if isinstance(mechanism, Lottery)]
each_lottery = pytest.mark.parametrize("name", LOTTERIES)
FRIEND = pytest.param("friend", marks=pytest.mark.slow)  # it has a kernel of its own to compile
each_tie_rule = pytest.mark.parametrize("ties", ["random", "ranking", "first", FRIEND])


def assert_frequencies(counts, trials, probabilities):
    chances = np.clip(probabilities, 0, 1)
    tails = np.minimum(binom.cdf(counts, trials, chances), binom.sf(counts - 1, trials, chances))
    assert tails.min() > 1e-9


def large_instance(seed, n):
    rng = np.random.default_rng(seed)
    graph = ["path", "star", "grid", "voronoi", "random"][seed % 5]
    base = la.generate(n, graph, seed=seed, spare_plots=seed % 3)
    levels = [[0, 1], [0] * 12 + [1], [0, 1, 1, 1], [0, 0.3, 0.7, 1], rng.random(999), [0]][
        seed % 6
    ]
    friends = [(i, j, *rng.choice([0, 0.3, 0.5, 1, 2], 2)) for i, j, _, _ in base.friends]
    return la.Instance(rng.choice(levels, base.values.shape), base.edges, friends)


@each_lottery
@each_tie_rule
@pytest.mark.slow
def test_each_agent_gets_each_plot_as_often_as_the_rules_say(name, ties):
    trials = 10_000
    for seed in range(40):
        many_friends = name.startswith("rsd") and seed % 2
        instance = small_instance(seed, 4 if ties == "ranking" else 6, many_friends)
        plots = prepare(instance, name, trials, seed, ties)(0, trials).plots
        counts = np.array([np.bincount(column, minlength=instance.m) for column in plots.T])
        assert_frequencies(counts, trials, la.expectation(instance, name, ties).probabilities)


@pytest.mark.slow
@each_lottery
@pytest.mark.parametrize("ties", ["random", "first", FRIEND])
def test_every_turn_on_a_large_map_is_one_that_the_rules_allow(name, ties):
    for seed in range(12):
        instance = large_instance(seed, 66 if seed < 6 else 62)
        order = tuple(np.random.default_rng(seed).permutation(instance.n).tolist())
        game = REGISTRY[name].game(instance, next(rankings(ties, instance.m)))
        picks = [pick[:2] for pick in la.allocate(instance, name, seed, ties, order).picks]
        state = game.board.start
        while picks:
            turns = game.turns(state, *game.drawn(state, order))
            (turn,) = (turn for turn in turns if list(turn.picks) == picks[: len(turn.picks)])
            state, picks = turn.after, picks[len(turn.picks) :]


@pytest.mark.parametrize("name", ["rsd", "on_ca_rsd", "on_ct_rsd"])
@pytest.mark.parametrize("ties", ["random", "ranking", FRIEND])
@pytest.mark.slow
def test_shortcuts_through_many_tied_plots_are_unbiased(name, ties):
    trials = 20_000
    for seed in range(12):
        instance = large_instance(seed, 66)
        first, friend = instance.friends[0][:2]
        if ties == "ranking":  # with a friend who always follows, a ranking acts like chance
            instance = instance.with_friends([(first, friend, 0.5, 2)])
        order = [first, *(agent for agent in range(instance.n) if agent != first)]
        game = REGISTRY[name].game(instance, Tie.FOR_FRIENDS if ties == "friend" else None)
        chances = np.zeros(instance.m)
        for turn in game.turns(game.board.start, first):
            chances[turn.picks[0][1]] += turn.probability
        plots = prepare(instance, name, trials, seed, ties, order)(0, trials // 10).plots[:, first]
        assert_frequencies(np.bincount(plots, minlength=instance.m), trials // 10, chances)


@pytest.mark.slow
@pytest.mark.slow
@pytest.mark.parametrize("name", ["rsd", "on_ca_rsd", "on_ca_rsd_open_only", "on_ct_rsd"])
@pytest.mark.parametrize("m", [9, 63, 64, 65, 128, 256, 257])
@pytest.mark.parametrize("ties", ["random", FRIEND])
def test_the_first_turn_on_binary_values_follows_the_rules_at_each_word_boundary(name, m, ties):
    rng, trials = np.random.default_rng(m), 3000
    edges = la.generate(m, "village").edges[::2]
    for gain, friend_gain, likes in product((0, 0.5, 1, 2), (0.5, 1, 2), (0.5, 6)):
        values = rng.random((2, m)) < likes / m
        instance = la.Instance(values, edges, [(0, 1, gain, friend_gain)])
        if m > 65 and rng.random() < 0.8:  # the rules are slow here, and friends change nothing
            continue
        game, chances = REGISTRY[name].game(instance, next(rankings(ties, m))), np.zeros((2, m))
        for turn in game.turns(game.board.start, 0):
            for agent, plot in turn.picks:
                chances[agent, plot] += turn.probability
        plots = prepare(instance, name, trials, m, ties, [0, 1])(0, trials).plots
        for agent in np.flatnonzero(np.isclose(chances.sum(axis=1), 1)):
            assert_frequencies(np.bincount(plots[:, agent], minlength=m), trials, chances[agent])


def test_preferences_are_sorted_to_the_last_bit():
    values = np.random.default_rng(0).choice([0, 0.3, 0.1 + 0.2, 0.3 + 1e-13, 5e-324, 1], (40, 40))
    values[:20] = values[:20].round(1)
    order = np.argsort(-values, axis=1, kind="stable")
    expected = order[np.take_along_axis(values, order, axis=1) > 0]
    assert list(tables_for(la.Instance(values)).liked[: len(expected)]) == list(expected)


@pytest.mark.parametrize("name", [*LOTTERIES, "two_approx"])
def test_scores_equal_the_plain_utilities(name):
    instance = large_instance(3, 30)
    (batch,) = batches(instance, name, 5, "random", 0, 300)
    utilities = np.array([instance.utilities(plots) for plots in batch.draws.plots])
    assert batch.welfare == pytest.approx(utilities.sum(axis=1))
    assert batch.lowest_utility == pytest.approx(utilities.min(axis=1))
    assert batch.utility_totals == pytest.approx(utilities.sum(axis=0))


@each_lottery
@each_tie_rule
def test_a_trial_depends_on_its_number_alone(name, ties):
    instance = large_instance(2, 40)
    welfare = la.simulate(instance, name, 2000, seed=9, ties=ties).welfare
    for trial in (0, 1, 1999):
        replayed = la.allocate(instance, name, seed=9, ties=ties, trial=trial)
        assert replayed.welfare == pytest.approx(welfare[trial])
    assert (la.simulate(instance, name, 50, seed=9, ties=ties).welfare == welfare[:50]).all()


def test_utilities_a_rounding_error_apart_tie():
    # 0.1 + 0.2 is not 0.3 in binary, yet the second agent must toss a coin.
    instance = la.Instance([[1, 0, 0], [0, 0.1, 0.3]], [(0, 1)], [(0, 1, 0.2)])
    seen = Counter(la.allocate(instance, "rsd", seed, order=[0, 1]).plots[1] for seed in range(200))
    assert 70 < seen[1] < 130


@pytest.mark.slow
@each_lottery
def test_the_friend_rule_on_many_more_instances(name):
    for seed in range(40, 340):
        instance = small_instance(seed, 7, name.startswith("rsd") and seed % 2)
        plots = prepare(instance, name, 10_000, seed, "friend")(0, 10_000).plots
        counts = np.array([np.bincount(column, minlength=instance.m) for column in plots.T])
        assert_frequencies(counts, 10_000, la.expectation(instance, name, "friend").probabilities)
