"""The exact expectation of the eight lotteries, against playing out every draw by the manual."""

from collections import Counter
from itertools import permutations
from statistics import fmean

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis import measure_exactly
from landalloc_core.mechanisms import REGISTRY, Lie
from landalloc_core.mechanisms.picking.choices import Lead
from landalloc_core.mechanisms.picking.rules import Lottery
from support import small_instance

LOTTERIES = [name for name, mechanism in REGISTRY.items() if isinstance(mechanism, Lottery)]


class ByTheManual:
    """`homes` maps each agent who is placed to her plot. The rules are read off the name."""

    def __init__(self, instance, name, ranking=None, for_friends=False, order=None):
        self.instance, self.name, self.order = instance, name, order
        self.ranking, self.for_friends = ranking, for_friends
        self.values = instance.values.tolist()
        self.borders = {*instance.edges, *((v, u) for u, v in instance.edges)}
        self.phi = [{} for _ in range(instance.n)]
        for i, j, phi_ij, phi_ji in instance.friends:
            self.phi[i][j], self.phi[j][i] = phi_ij, phi_ji

    def utility(self, homes, agent):
        beside = [j for j in self.phi[agent] if (homes[agent], homes.get(j)) in self.borders]
        return self.values[agent][homes[agent]] + sum(self.phi[agent][j] for j in beside)

    def choose(self, agent, options):
        """Each of her plots comes with the equally likely `homes` at the end of her turn."""

        def best_for(agents, plots):
            worth = {
                p: fmean(sum(self.utility(h, a) for a in agents if a in h) for h in options[p])
                for p in plots
            }
            return [p for p in plots if worth[p] >= max(worth.values()) - 1e-9]

        tied = best_for([agent], options)
        if self.for_friends:
            tied = best_for(self.phi[agent], tied)
        if self.ranking:
            tied = [min(tied, key=self.ranking.index)]
        return [(1 / len(tied) / len(options[p]), homes) for p in tied for homes in options[p]]

    def alone(self, homes, agent, plots):
        return self.choose(agent, {plot: [homes | {agent: plot}] for plot in plots})

    def replies(self, homes, plot, friend, free):
        others = [p for p in free if p != plot]
        beside = [p for p in others if (plot, p) in self.borders]
        offered = others if "_ct_" in self.name else beside
        if not offered and self.name.endswith("open_only"):
            return [homes]
        return [after for _, after in self.alone(homes, friend, offered or others)]

    def ends(self, homes, chance=1.0, invitations=()):
        """Each way that the draw can end: its chance, the homes, and who invited whom."""
        waiting = [a for a in range(self.instance.n) if a not in homes]
        if not waiting:
            yield chance, homes, invitations
            return
        free = [p for p in range(self.instance.m) if p not in homes.values()]
        friend_of = {a: j for a in waiting for j in self.phi[a] if j in waiting}
        is_open = any((u, v) in self.borders for u in free for v in free)
        if self.name.startswith("rsd") or (self.name.startswith("ff") and not is_open):
            friend_of = {}
        eligible = waiting
        if self.name.startswith("ff") and friend_of:
            eligible = list(friend_of)
        elif self.name.endswith("star"):
            keen = [a for a in waiting if a in friend_of or any(self.values[a][p] for p in free)]
            eligible = keen or waiting
        if self.order:
            eligible = [min(eligible, key=self.order.index)]
        for agent in eligible:
            if (friend := friend_of.get(agent)) is None:
                turns = self.alone(homes, agent, free)
            else:
                options = {p: self.replies(homes | {agent: p}, p, friend, free) for p in free}
                turns = self.choose(agent, options)
            for share, after in turns:
                invited = [(agent, friend)] if friend in after else []
                yield from self.ends(
                    after, chance * share / len(eligible), (*invitations, *invited)
                )

    def averages(self):
        """The chance of each plot, the utilities, the neighbouring pairs and the invitations."""
        n = self.instance.n
        chances, utilities = np.zeros((n, self.instance.m)), np.zeros(n)
        pairs, figures = 0.0, np.zeros(4)
        for chance, homes, invitations in self.ends({}):
            for agent, plot in homes.items():
                chances[agent, plot] += chance
                utilities[agent] += chance * self.utility(homes, agent)
            for i, j, _, _ in self.instance.friends:
                pairs += chance * ((homes[i], homes[j]) in self.borders)
            for pair in invitations:
                figures += chance * np.array([1, *(self.utility(homes, a) for a in pair), 1])
        return chances, utilities, pairs, figures


@pytest.mark.parametrize("name", LOTTERIES)
@pytest.mark.parametrize("ties", ["random", "first", "friend", "ranking"])
def test_every_figure_of_the_expectation_is_that_of_playing_out_each_draw(name, ties):
    for seed in range(10 if ties == "ranking" else 20):
        many_friends = name.startswith("rsd") and seed % 2
        instance = small_instance(seed, 3 if ties == "ranking" else 4, many_friends)
        plots = range(instance.m)
        rankings = {"first": [plots], "ranking": permutations(plots)}.get(ties, [None])
        played = [ByTheManual(instance, name, r, ties == "friend").averages() for r in rankings]
        chances, utilities, pairs, invitations = (np.mean(one, axis=0) for one in zip(*played))
        exact = measure_exactly(instance, REGISTRY[name], ties)
        assert abs(la.expectation(instance, name, ties).probabilities - chances).max() < 1e-9, seed
        assert [exact.welfare, exact.neighbouring_pairs, *exact.utilities, *exact.invitations] == (
            pytest.approx([utilities.sum(), pairs, *utilities, *invitations])
        ), seed


@pytest.mark.parametrize("name", LOTTERIES)
def test_a_given_order_fixes_the_draws_of_the_expectation_and_of_a_trial(name):
    for seed in range(20, 35):
        instance = small_instance(seed, 6, name.startswith("rsd") and seed % 2)
        order = np.random.default_rng(seed).permutation(instance.n).tolist()
        chances, *_ = ByTheManual(instance, name, for_friends=True, order=order).averages()
        exact = la.expectation(instance, name, "friend", order)
        assert abs(exact.probabilities - chances).max() < 1e-9, seed
        ((_, homes, _),) = ByTheManual(instance, name, range(instance.m), order=order).ends({})
        drawn = la.allocate(instance, name, seed, "first", order)
        assert [pick[:2] for pick in drawn.picks] == list(homes.items()), seed


@pytest.mark.parametrize("order", [None, (1, 0)])
@pytest.mark.parametrize("ties", ["random", "first"])
def test_the_listed_allocations_and_courses_are_those_of_the_manual(ties, order):
    instance, rsd = la.Instance([[1, 1, 0], [1, 0, 0]]), REGISTRY["rsd"]
    ranking, by_plots, by_course = range(3) if ties == "first" else None, Counter(), Counter()
    for chance, homes, _ in ByTheManual(instance, "rsd", ranking, order=order).ends({}):
        by_plots[homes[0], homes[1]] += chance
        by_course[(homes[0], homes[1]), tuple(4 * list(homes).index(a) for a in (0, 1))] += chance
    listed = rsd.lottery(instance, ties, order)
    assert {tuple(plots): chance for chance, plots in listed} == pytest.approx(by_plots)
    assert rsd.courses(instance, ties, order) == pytest.approx(by_course)


def test_a_leader_who_cannot_tell_two_plots_apart_weighs_each_reply_of_her_friend_by_its_chance():
    # From plot 0 her friend has two replies worth 0.5 each, and from plot 3 one worth 0.6.
    values = [[1, 0, 0, 1, 0, 1], [0, 0.5, 0.5, 0, 0.6, 0]]
    instance = la.Instance(values, [(0, 1), (0, 2), (3, 4)], [(0, 1, 0, 0)])
    for name in ("on_ca_rsd_open_only", "on_ca_rsd"):
        hers = la.expectation(instance, name, "friend", [0, 1]).probabilities[0]
        # From plot 5 nobody is invited, or else the friend has the pick of all the rest.
        assert hers.tolist() == [0, 0, 0, *([1, 0, 0] if "open" in name else [0.5, 0, 0.5])]


@pytest.mark.parametrize(("ties", "welfare"), [("random", 1.75), ("first", 1.5)])
def test_the_trials_follow_the_tie_rule(ties, welfare):
    played = la.simulate(la.Instance([[1, 1], [1, 0]]), "rsd", 2000, ties=ties)
    assert played.welfare.mean() == pytest.approx(welfare, abs=0.05)


def test_naming_a_friend_invites_nobody_where_nobody_leads():
    game = REGISTRY["rsd"].game(la.Instance(np.eye(2), [(0, 1)], [(0, 1, 1)]), None)
    (turn,) = game.declare(game.board.start, 0, 1, named=1)
    assert turn.picks == ((0, 1),)


@pytest.mark.parametrize(("value", "chance"), [(1e-9, 0), (1e-8, 0.5)])
def test_a_value_within_the_tolerance_of_zero_does_not_make_an_agent_keen(value, chance):
    instance = la.Instance([[value, 0], [1, 0]])
    assert la.expectation(instance, "rsd_star").probabilities[0, 0] == chance


@pytest.mark.parametrize(
    ("name", "friends", "ties", "limit", "task"),
    [
        ("rsd", [], "random", 12, "rsd"),
        ("on_ca_rsd", [(0, 1, 1)], "random", 12, "on_ca_rsd"),
        ("rsd_star", [(0, 1, 1)], "first", 10, "rsd_star with friends"),
        ("ff_ct_rsd", [(0, 1, 1)], "ranking", 7, "ff_ct_rsd under ties=ranking"),
    ],
)
def test_the_expectation_reaches_its_documented_size_and_no_more(name, friends, ties, limit, task):
    largest, too_large = (la.Instance(np.eye(2, m), [], friends) for m in (limit, limit + 1))
    assert la.expectation(largest, name, ties).welfare == 2
    message = f"of {task} takes at most {limit} plots, and this instance has {limit + 1}; use a"
    with pytest.raises(la.UnsupportedError, match=message):
        la.expectation(too_large, name, ties)
    for listing in (REGISTRY[name].lottery, REGISTRY[name].courses):
        with pytest.raises(la.UnsupportedError, match=message):
            listing(too_large, ties, None)


def test_pairs_cannot_be_drawn_first_by_a_lottery_in_which_nobody_leads():
    with pytest.raises(ValueError, match="new draws pairs first"):
        Lottery("new", "New", "", friends_first=True)
    assert Lottery("new", "New", "", lead=Lead.ADJACENT, friends_first=True).friends_first


@pytest.mark.parametrize("name", LOTTERIES)
def test_the_audit_is_told_at_which_point_a_lottery_asks_about_friends(name):
    lottery = REGISTRY[name]
    kind = {"rs": Lie.NONE, "on": Lie.AT_HER_TURN, "ff": Lie.BEFOREHAND}[name[:2]]
    assert lottery.lies[:2] == (kind, 7 if kind == Lie.AT_HER_TURN else 6)
    assert lottery.takes_many_friends == (kind == Lie.NONE)
    assert lottery.treats_agents_alike and lottery.has_kernel
