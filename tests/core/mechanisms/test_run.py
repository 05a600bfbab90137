from contextlib import nullcontext

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.mechanisms.picking.choices import Drawn, Lead
from landalloc_core.mechanisms.picking.rules import Lottery
from landalloc_core.mechanisms.registry import REGISTRY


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
