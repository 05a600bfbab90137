import re
from contextlib import nullcontext
from itertools import pairwise

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.mechanisms.picking.choices import Drawn, Lead
from landalloc_core.mechanisms.picking.rules import Lottery
from landalloc_core.mechanisms.registry import REGISTRY
from landalloc_core.mechanisms.run import batches, prepare


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda i: la.allocate(i, "on_ca_rds"), "did you mean 'on_ca_rsd'"),
        (lambda i: la.allocate(i, "rsd", ties="frist"), "did you mean 'first'"),
        (lambda i: la.allocate(i, "rsd", order=[0, 0, 1]), "each agent from 0 to 2 once"),
        (lambda i: la.allocate(i, "rsd", seed=-1), "seed must be"),
        (lambda i: la.simulate(i, "rsd", trials=0), "trials must be"),
        (lambda i: la.simulate(i, "on_ct_rsd"), "at most one friend each, but agent 1 has 2"),
        (lambda i: la.allocate(i, "two_approx"), "at most one friend each"),
    ],
)
def test_bad_calls_name_the_cause(call, message):
    with pytest.raises(la.InputError, match=message):
        call(la.Instance(np.eye(3), [(0, 1)], [(0, 1, 1), (1, 2, 1)]))


@pytest.mark.parametrize("run", [la.expectation, la.simulate, la.allocate])
def test_results_compare_by_content(run):
    one, other = la.Instance([[1, 0], [1, 0.5]]), la.Instance([[1, 0], [1, 0.25]])
    assert run(one, "rsd") == run(one, "rsd")
    assert run(one, "rsd") != run(other, "rsd")
    assert run(one, "rsd") != run(la.Instance(np.eye(3)), "rsd")
    assert run(one, "rsd") != "rsd"


@pytest.mark.parametrize(
    "rule", [{"lead": 7}, {"drawn": 3}, {"lead": Drawn.KEEN}, {"drawn": Lead.TOGETHER}]
)
def test_a_lottery_with_an_unknown_rule_cannot_be_made(rule):
    with pytest.raises(TypeError, match="needs a Drawn and a Lead"):
        Lottery("new", "New", "", **rule)


@pytest.mark.parametrize("rule", ["lead", "drawn"])
def test_a_rule_without_a_branch_fails_in_the_rules_and_in_the_kernel(rule):
    """As when a member is added to Lead or Drawn, and nothing else."""
    lottery = Lottery("new", "New", "", lead=Lead.ADJACENT)
    object.__setattr__(lottery, rule, 7)
    instance = la.Instance(np.eye(2), [(0, 1)], [(0, 1, 1)])
    with pytest.raises(AssertionError):
        la.expectation(instance, lottery)
    with pytest.raises(NotImplementedError):
        la.allocate(instance, lottery)


@pytest.mark.parametrize("name", REGISTRY)
def test_a_mechanism_is_what_it_says(name):
    mechanism, rivals = REGISTRY[name], la.Instance([[1, 0], [1, 0]])
    assert mechanism.uses_chance == (
        len({la.allocate(rivals, name, seed).plots for seed in range(30)}) > 1
    )
    chain = la.Instance(np.eye(3), [(0, 1)], [(0, 1, 1), (1, 2, 1)])
    for run in (la.allocate, la.expectation):
        with nullcontext() if mechanism.takes_many_friends else pytest.raises(la.UnsupportedError):
            run(chain, name)
    if mechanism.treats_agents_alike:
        instance = la.generate(4, "path", phi=0.5, seed=3)
        mirrored = la.Instance(
            instance.values[::-1],
            instance.edges,
            [(3 - i, 3 - j, a, b) for i, j, a, b in instance.friends],
        )
        assert la.expectation(mirrored, name).utilities[::-1] == pytest.approx(
            la.expectation(instance, name).utilities
        )


def shuffle(instance, rng):
    return rng.permutation(instance.m)[: instance.n]


def test_the_picks_come_in_the_order_made_and_only_if_agents_take_turns():
    instance = la.Instance(np.eye(4)[[2, 3, 0, 1]], [(0, 3)], [(1, 2, 0.5)])
    assert la.allocate(instance, "on_ca_rsd", order=[3, 2, 0, 1]).picks == (
        (3, 1, "alone"),
        (2, 0, "leader"),
        (1, 3, "invited"),
        (0, 2, "alone"),
    )
    assert la.allocate(instance, "two_approx").picks == ()


def test_the_defaults_are_trial_0_of_10_000_with_seed_0_and_random_ties():
    instance = la.generate(12, phi=0.5)
    assert la.allocate(instance, "rsd") == la.allocate(instance, "rsd", 0, "random", trial=0)
    assert la.simulate(instance, "rsd") == la.simulate(instance, "rsd", 10_000, 0, "random")


def test_a_simulation_of_several_batches_holds_each_trial_once_and_in_its_place():
    instance, trials = la.generate(64, "grid", "uniform", phi=0.5), 2500
    assert len(list(batches(instance, "rsd", 3, "first", 0, trials))) > 2
    plots = prepare(instance, "rsd", trials, 3, "first")(0, trials).plots
    utilities = np.array([instance.utilities(one) for one in plots])
    played = la.simulate(instance, "rsd", trials, 3, "first", keep_plots=True)
    assert (played.plots == plots).all()
    assert abs(played.welfare - utilities.sum(axis=1)).max() < 1e-9
    assert played.mean_utilities == pytest.approx(utilities.mean(axis=0))


def test_plots_are_kept_only_on_request_and_up_to_a_limit(monkeypatch):
    monkeypatch.setattr("landalloc_core.mechanisms.run.MAX_PLOTS_KEPT", 12)
    instance = la.Instance(np.eye(3))
    assert la.simulate(instance, "rsd", 5).plots is None
    assert la.simulate(instance, "rsd", 4, keep_plots=True).plots.dtype == np.int32
    with pytest.raises(la.InputError, match="at most 4 trials of 3 agents, not 5"):
        la.simulate(instance, "rsd", 5, keep_plots=True)


@pytest.mark.parametrize(("ties", "order"), [("random", None), ("first", None), ("first", [1, 0])])
def test_a_function_that_hands_its_rng_to_a_mechanism_is_that_mechanism(ties, order):
    def wrapped(instance, rng):
        return la.allocate(instance, "rsd", rng, ties, order)

    instance = la.Instance([[1, 1], [1, 0]])
    welfare = la.expectation(instance, "rsd", ties, order).welfare
    assert la.expectation(instance, wrapped).welfare == welfare
    assert la.simulate(instance, wrapped, 100).welfare.mean() == pytest.approx(welfare, abs=0.15)


def test_a_batch_scores_the_very_trials_that_allocate_replays():
    instance = la.generate(9, "grid", "uniform", phi=0.5, spare_plots=1)
    (batch,) = batches(instance, "on_ct_rsd", 4, "random", 5, 25)
    drawn = [la.allocate(instance, "on_ct_rsd", 4, trial=trial) for trial in range(5, 25)]
    from_plots = np.array([instance.values[range(9), one.plots].sum() for one in drawn])
    assert batch.welfare == pytest.approx([one.welfare for one in drawn])
    assert batch.plot_welfare == pytest.approx(from_plots)
    assert batch.neighbouring_pairs == pytest.approx(batch.welfare - from_plots)  # as 2φ is 1
    assert batch.lowest_utility == pytest.approx([min(one.utilities) for one in drawn])
    leaders, invited = (
        [one.utilities[agent] for one in drawn for agent, _, role in one.picks if role == wanted]
        for wanted in ("leader", "invited")
    )
    expected = [len(invited), sum(leaders), sum(invited), len(leaders)]
    assert batch.invitations == pytest.approx(expected)


def test_look_ahead_takes_a_larger_instance_for_one_trial_than_for_several():
    instance = la.Instance(np.eye(2, 8))
    assert la.allocate(instance, "sd_strategic").plots == (0, 1)
    assert la.simulate(instance, "sd_strategic", 1).welfare.tolist() == [2]
    with pytest.raises(la.UnsupportedError, match="at most 7 plots"):
        la.simulate(instance, "sd_strategic", 2)


@pytest.mark.parametrize(
    ("run", "argument", "least", "most"),
    [
        (la.allocate, "seed", 0, 2**63 - 1),
        (la.allocate, "trial", 0, 10**12),
        (la.simulate, "trials", 1, 10**8),
    ],
)
def test_a_number_is_taken_up_to_the_ends_of_its_range(run, argument, least, most):
    instance = la.Instance([[1]])
    for number in (least, most) if run is la.allocate else (least,):
        assert run(instance, shuffle, **{argument: number}).welfare == 1
    for number in (least - 1, most + 1):
        with pytest.raises(la.InputError, match=f"^{argument} must be .* {least} to {most:,},"):
            run(instance, shuffle, **{argument: number})


@pytest.mark.parametrize("run", [la.allocate, la.expectation])
def test_an_order_is_any_iterable_of_all_the_agents_and_a_tie_rule_is_a_name(run):
    instance = la.Instance([[1, 0.5, 0]] * 3)
    for order in ([2, 0, 1], np.array([2.0, 0, 1]), iter((2, 0, 1))):
        assert list(run(instance, "rsd", order=order).utilities) == [0.5, 0, 1]
    for order in ([0, 1], [0, 1, 2, 2], [1, 2, 3], 3):
        with pytest.raises(la.InputError, match=re.escape(f"0 to 2 once, not {order}")):
            run(instance, "rsd", order=order)
    with pytest.raises(la.InputError, match="unknown tie rule None; choose from random"):
        run(instance, "rsd", ties=None)


@pytest.mark.parametrize("run", [la.allocate, la.expectation])
def test_a_mechanism_is_asked_whether_it_takes_the_instance_and_the_tie_rule(run):
    chain = la.Instance(np.eye(3), [(0, 1)], [(0, 1, 1), (1, 2, 1)])
    with pytest.raises(la.UnsupportedError, match="at most one friend each"):
        run(chain, "on_ca_rsd")
    with pytest.raises(la.UnsupportedError, match="use ties=random"):
        run(chain, "sd_strategic", ties="friend")


@pytest.mark.parametrize(("name", "limit"), [("rsd", 12), ("promise_rsd", 9)])
def test_estimated_costs_are_small_for_little_work_and_grow_with_it(name, limit):
    seconds = REGISTRY[name].seconds
    exact = [seconds(n, None) for n in range(2, limit + 1)]
    assert 0 < exact[0] < 0.01 and 0.1 < exact[-1] < 30
    assert all(larger > 2 * smaller for smaller, larger in pairwise(exact))
    assert 0 < seconds(limit + 1, None) < 0.01  # since it is refused at once
    assert 0 < seconds(35, 0) < seconds(35, 1) < seconds(70, 1) < seconds(200, 1) < 10
    assert seconds(35, 0) < 0.01
    assert seconds(2, 1000) < seconds(4, 1000) < seconds(35, 1000) < 10
    assert seconds(35, 1000) - seconds(35, 0) == pytest.approx(
        1000 * (seconds(35, 1) - seconds(35, 0))
    )


@pytest.mark.parametrize(("name", "limit"), [("rsd", 12), ("promise_rsd", 9)])
def test_a_search_is_offered_only_expectations_that_are_quick_and_within_the_limits(name, limit):
    mechanism = REGISTRY[name]

    def largest(ties, **once):
        return max(n for n in range(1, 20) if mechanism.exact_is_affordable(n, ties, **once))

    assert mechanism.seconds(largest("random"), None) < 0.02
    assert mechanism.seconds(largest("random", once=True), None) < 0.4
    assert 3 == largest("ranking") < largest("ranking", once=True) <= largest("random")
    assert largest("random") < largest("random", once=True) < limit
