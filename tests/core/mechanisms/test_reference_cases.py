"""Expected utilities that a separate program computed with fractions."""

import json

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.mechanisms.registry import REGISTRY
from support import CASES, ROOT

TRIALS = 20_000
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])


def rows(case, with_order):
    return [
        row
        for row in case["expected"]
        if ("order" in row) == with_order and row["mechanism"] in REGISTRY
    ]


@each_case
def test_a_given_order_gives_the_reference_allocation(case):
    instance = la.Instance(**case["instance"])
    for row in rows(case, with_order=True):
        drawn = la.allocate(instance, row["mechanism"], ties=row["ties"], order=row["order"])
        assert list(drawn.plots) == row["plots"], row
        assert drawn.utilities == pytest.approx(row["utilities"], abs=1e-9), row


@each_case
def test_the_exact_expectation_matches(case):
    instance = la.Instance(**case["instance"])
    for row in rows(case, with_order=True) + rows(case, with_order=False):
        exact = la.expectation(instance, row["mechanism"], row["ties"], row.get("order"))
        assert exact.utilities == pytest.approx(row["utilities"], abs=1e-9), row
        assert exact.probabilities.sum(axis=1) == pytest.approx(1)


@each_case
@pytest.mark.slow
def test_trials_match_within_sampling_error(case):
    instance = la.Instance(**case["instance"])
    most = instance.values.max(axis=1)
    for i, j, phi_ij, phi_ji in instance.friends:
        most[[i, j]] += phi_ij, phi_ji
    for row in rows(case, with_order=False):
        trials = TRIALS if hasattr(REGISTRY[row["mechanism"]], "lead") else TRIALS // 20
        sampled = la.simulate(instance, row["mechanism"], trials, seed=1, ties=row["ties"])
        exact = np.array(row["utilities"])
        largest_variance = np.abs(exact * (most - exact))
        error = np.abs(sampled.mean_utilities - exact)
        assert (error <= 5 * np.sqrt(largest_variance / trials) + 1e-9).all(), row
        assert sampled.welfare.mean() == pytest.approx(sampled.mean_utilities.sum())


def test_the_friend_rule_matches():
    for case in map(json.loads, (ROOT / "tests/core/friend_tie_cases.jsonl").open()):
        for row in case["expected"]:
            exact = la.expectation(la.Instance(**case["instance"]), row["mechanism"], row["ties"])
            assert exact.utilities == pytest.approx(row["utilities"], abs=1e-9), row


@pytest.mark.slow
def test_the_friend_rule_is_refused_with_look_ahead_and_is_random_for_the_rest():
    instance = la.generate(5, phi=2)
    with pytest.raises(la.UnsupportedError, match="use ties=random"):
        la.allocate(instance, "ca_bp_rsd", ties="friend")
    for name in ("promise_rsd", "nash_lottery", "two_approx"):
        assert la.simulate(instance, name, 20, ties="friend") == la.simulate(instance, name, 20)
        assert la.expectation(instance, name, "friend") == la.expectation(instance, name)
    assert la.bound(instance, "on_ca_rsd_star", "friend") == 1 / 6
