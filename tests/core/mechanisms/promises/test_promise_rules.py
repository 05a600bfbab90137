"""Who is served when under promise_rsd, how ties fall, and how a promise is explained."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from scipy.stats import chisquare

import landalloc_core as la
from landalloc_core.mechanisms import REGISTRY, Lie, prepare

NAME = "promise_rsd"
RULES = REGISTRY[NAME]


def with_friends(n, pairs):
    return la.Instance(np.eye(n), [], [(i, j, 1) for i, j in pairs])


def test_friends_follow_in_the_given_order_and_bring_in_nobody_further():
    instance = with_friends(6, [(2, 0), (2, 4), (4, 1), (1, 3)])
    picks = la.allocate(instance, NAME, order=[2, 5, 3, 4, 1, 0]).picks
    assert [(agent, role) for agent, _, role in picks] == [
        (2, "leader"),
        (4, "invited"),
        (0, "invited"),
        (5, "alone"),
        (3, "leader"),
        (1, "invited"),
    ]


def test_anyone_is_drawn_and_her_friends_are_served_in_random_order():
    triangle = with_friends(3, [(0, 1), (0, 2), (1, 2)])
    steps = prepare(triangle, NAME, 180, 0, "random")(0, 180).steps
    counts = Counter(map(tuple, steps.argsort().tolist()))
    assert len(counts) == 6
    assert chisquare(list(counts.values())).pvalue > 1e-3


@pytest.mark.parametrize(
    ("ties", "chances"),
    [
        ("first", {(0, 1): 1}),
        ("random", {(0, 1): 1 / 3, (1, 0): 1 / 3, (2, 0): 1 / 6, (2, 1): 1 / 6}),
        ("friend", {(0, 1): 1 / 3, (1, 0): 1 / 3, (2, 0): 1 / 6, (2, 1): 1 / 6}),
        ("ranking", {(0, 1): 1 / 3, (1, 0): 1 / 3, (2, 0): 1 / 6, (2, 1): 1 / 6}),
    ],
)
def test_the_plots_that_keep_every_promise_are_settled_by_the_tie_rule(ties, chances):
    instance = la.Instance([[1, 1, 1], [1, 1, 0]])
    plots = prepare(instance, NAME, 150, 1, ties, [0, 1])(0, 150).plots
    counts = Counter(map(tuple, plots.tolist()))
    assert {homes: count / 150 for homes, count in counts.items()} == pytest.approx(
        chances, abs=0.1
    )
    listed = RULES.outcomes_of_lists(instance, [{}, {}], RULES.tie_rule(ties), (0, 1))
    assert {tuple(homes): chance for chance, homes in listed} == pytest.approx(chances)


@pytest.mark.parametrize(("ties", "chance"), [("random", 1 / 4), ("ranking", 1 / 6)])
def test_one_ranking_serves_all_agents_where_random_ties_fall_afresh(ties, chance):
    # Agent 0 takes plot 1 over plot 0, and then agent 1 takes plot 0 over plot 2.
    instance = la.Instance([[1, 1, 0], [1, 1, 1]])
    plots = prepare(instance, NAME, 600, 2, ties, [0, 1])(0, 600).plots
    assert (plots == [1, 0]).all(axis=1).mean() == pytest.approx(chance, abs=0.04)
    assert la.expectation(instance, NAME, ties, [0, 1]).probabilities[1, 0] == pytest.approx(chance)


@pytest.mark.parametrize(
    ("ties", "plots"), [("random", (4, 2, 5, 1, 0)), ("ranking", (4, 5, 1, 3, 0))]
)
def test_a_seed_gives_the_plots_that_it_gave_when_released(ties, plots):
    instance = la.Instance(np.ones((5, 6)))
    assert la.allocate(instance, NAME, 7, ties, trial=3).plots == plots
    assert tuple(prepare(instance, NAME, 9, 7, ties)(0, 9).plots[3]) == plots


def test_the_courses_tell_apart_who_was_served_when():
    instance = la.Instance([[1, 1, 0], [1, 0, 1], [1, 0, 0]], [], [(0, 1, 1)])
    for order in (None, (2, 1, 0)):
        orders = [order] if order else list(permutations(range(3)))
        drawn = (prepare(instance, NAME, 1, 0, "first", one)(0, 1) for one in orders)
        seen = Counter((tuple(plots[0]), tuple(steps[0])) for plots, steps in drawn)
        expected = {course: count / len(orders) for course, count in seen.items()}
        assert RULES.courses(instance, "first", order) == pytest.approx(expected)
    rivals = la.Instance([[1, 1], [1, 1]])
    assert RULES.courses(rivals, "first", (1, 0)) == {((1, 0), (4, 0)): 1}
    assert list(RULES.courses(rivals, "random", None).values()) == [0.25] * 4


@pytest.mark.parametrize(("ties", "limit"), [("random", 6), ("ranking", 4)])
def test_the_courses_of_all_orders_are_listed_only_on_few_plots(ties, limit):
    assert RULES.courses(la.Instance(np.eye(1, limit)), ties, None) == {((0,), (0,)): 1}
    with pytest.raises(la.UnsupportedError, match=f"ties={ties} takes at most {limit} plots"):
        RULES.courses(la.Instance(np.eye(1, limit + 1)), ties, None)


def test_each_agent_is_served_by_the_list_that_she_hands_in():
    instance = la.Instance([[1, 0, 0], [0, 1, 0.5], [0, 1, 0]])
    for lists, plots in (([{}, {}, {}], [0, 1, 2]), ([{2: 1.0}, {}, {}], [0, 2, 1])):
        ((chance, homes),) = RULES.outcomes_of_lists(instance, lists, "random", (0, 1, 2))
        assert (chance, homes.tolist()) == (1, plots)


# In doubles, 0.1 + 0.2 is just above 0.3, and 0.1 + 0.7 is just below 0.8.
@pytest.mark.parametrize(("value", "phi", "total"), [(0.1, 0.2, 0.3), (0.1, 0.7, 0.8)])
@pytest.mark.parametrize("contested", [0, 2])
@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1]])
def test_a_rounding_error_neither_wins_a_plot_nor_counts_as_an_obstacle(
    value, phi, total, contested, order
):
    # Agent 0 has as much on plot 0, beside her friend, as on plot 2. So she can leave either.
    values = [[value, 0, total, 0], [0, 1, 0, 0], np.eye(4)[contested]]
    instance = la.Instance(values, [(0, 1)], [(0, 1, phi, 0)])
    drawn = la.allocate(instance, NAME, order=order)
    assert drawn.plots == (2 - contested, 1, contested)
    assert [promise.obstacles for promise in RULES.promises(instance, drawn)] == [(), (), ()]


def test_a_promise_that_could_be_kept_elsewhere_but_for_rounding_is_no_obstacle():
    # Agent 0 could leave plot 0 for plot 2, if that were not promised to agent 2.
    values = [[0.1, 0, 0.3, 0], [0, 1, 0, 0], [0, 0, 1, 0], [1, 0, 0, 0]]
    instance = la.Instance(values, [(0, 1)], [(0, 1, 0.2, 0)])
    promises = RULES.promises(instance, la.allocate(instance, NAME, order=[0, 1, 2, 3]))
    assert promises == [(0, 0.1 + 0.2, ()), (1, 1, ()), (2, 1, ()), (3, 0, (0, 2))]


def test_the_smallest_real_loss_is_explained():
    instance = la.Instance([[1, 0], [0.5 + 1e-8, 0.5]])
    drawn = la.allocate(instance, NAME, order=[0, 1])
    assert RULES.promises(instance, drawn) == [(0, 1, ()), (1, 0.5, (0,))]


@pytest.mark.parametrize(
    ("ties", "limit", "task"), [("random", 9, NAME), ("ranking", 6, f"{NAME} under ties=ranking")]
)
def test_the_expectation_reaches_its_documented_size_and_no_more(ties, limit, task):
    assert la.expectation(la.Instance(np.eye(2, limit)), NAME, ties).welfare == 2
    with pytest.raises(la.UnsupportedError, match=f"of {task} takes at most {limit} plots"):
        la.expectation(la.Instance(np.eye(2, limit + 1)), NAME, ties)
    with pytest.raises(la.UnsupportedError, match=f"of {task} takes at most {limit} plots"):
        RULES.lottery(la.Instance(np.eye(2, limit + 1)), ties, None)


def test_too_many_plots_are_refused_before_any_trial_is_played():
    assert la.allocate(la.Instance(np.eye(2, 500)), NAME).plots == (0, 1)
    with pytest.raises(la.UnsupportedError, match="at most 500 plots, and this instance has 501"):
        prepare(la.Instance(np.eye(2, 501)), NAME, 1, 0, "random")


def test_it_tells_the_audit_and_the_planner_what_it_is():
    assert RULES.makes_promises and RULES.treats_agents_alike
    assert RULES.tie_rule("friend") == "random"
    assert RULES.lies[:2] == (Lie.IN_HER_LIST, 5)
    assert 1 == RULES.slowdown(2) < RULES.slowdown(3)
    assert RULES.seconds(200, 1) > 6 * RULES.seconds(100, 1)
