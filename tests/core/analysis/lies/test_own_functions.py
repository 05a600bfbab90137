"""Lies told to a plain function."""

from itertools import product

import numpy as np
import pytest

import landalloc_core as la
import plain_mechanisms as plain
from landalloc_core.analysis import hiding_beforehand, sample_lies
from landalloc_core.mechanisms import REGISTRY, Cost, find_mechanism
from support import all_allocations, small_instance

MODEST = la.Instance([[1, 0, 0], [0, 0, 0], [0, 0, 0]], [(0, 2)], [(0, 1, 2)])
FEW_AND_MANY = [range(2), pytest.param(range(2, 40), marks=pytest.mark.slow)]


def verdicts(instance, mechanism):
    lies = (
        la.find_manipulation(instance, mechanism, sense="expected", about="values"),
        hiding_beforehand(instance, find_mechanism(mechanism), "random", "expected"),
    )
    return [
        lie and (lie.agent, round(lie.truthful_utility, 9), round(lie.lying_utility, 9))
        for lie in lies
    ]


def mutual(instance):
    return instance.with_friends(f for f in instance.friends if all(f[2:]))


@pytest.mark.parametrize("seeds", FEW_AND_MANY)
@pytest.mark.parametrize("function", plain.REWRITTEN)
@pytest.mark.slow
def test_a_rewritten_built_in_gets_its_verdict(function, seeds):
    shy = la.Instance([[0, 0, 1], [0, 0, 0], [0, 0, 0]], [(0, 1)], [(0, 1, 0.1)])
    small = [mutual(small_instance(seed, 3 if seed < 4 else 4)) for seed in seeds]
    found = []
    for instance in (MODEST, shy, *small):
        found += verdicts(instance, function)
        assert found[-2:] == verdicts(instance, function.__name__)
    assert any(found) or function is plain.rsd


@pytest.mark.parametrize("seeds", FEW_AND_MANY)
def test_no_false_list_pays_under_a_rewritten_promise_rsd(seeds):
    for seed in seeds:
        instance = mutual(small_instance(seed, 3 if seed < 4 else 4, many_friends=True))
        assert la.find_manipulation(instance, "promise_rsd", sense="expected") is None
        assert la.find_manipulation(instance, plain.promise_rsd) is None


def best_false_list(instance, function, agent):
    """Her most true utility from one friend less, one stranger more or both, found the slow way."""
    weights = np.zeros((instance.n, instance.n))
    for i, j, phi_ij, phi_ji in instance.friends:
        weights[i, j], weights[j, i] = phi_ij, phi_ji
    friends = np.flatnonzero(weights[agent]).tolist()
    strangers = [other for other in range(instance.n) if other not in (agent, *friends)]
    utilities = []
    for hidden, named in product([agent, *friends], [agent, *strangers]):
        told = weights.copy()
        told[agent, hidden], told[agent, named] = 0, weights[agent].max() or 1
        pairs = [(i, j, told[i, j], told[j, i]) for j in range(instance.n) for i in range(j)]
        reported = instance.with_friends(pair for pair in pairs if any(pair[2:]))
        utilities.append(instance.utilities(function(reported, None))[agent])
    return utilities[0], max(utilities)


def greedy(instance, rng):
    return max(all_allocations(instance), key=instance.welfare)


def spiteful(instance, rng):
    return min(all_allocations(instance), key=instance.welfare)


def test_the_best_false_list_is_found():
    kinds = set()
    for seed, function in product(range(12), (greedy, spiteful)):
        instance = mutual(small_instance(seed, 2 + seed % 3, many_friends=True))
        slow = [(a, *best_false_list(instance, function, a)) for a in range(instance.n)]
        expected = next((one for one in slow if one[2] > one[1] + 1e-9), None)
        lie = la.find_manipulation(instance, function)
        assert (lie and (lie.agent, lie.truthful_utility, lie.lying_utility)) == (
            expected and pytest.approx(expected)
        )
        kinds.add(lie and lie.named is not None)
    assert kinds == {None, True, False}


def test_any_lie_is_tried_and_there_is_no_order_to_know():
    lie = la.find_manipulation(MODEST, plain.rsd_star, about="any")
    assert lie.order is None and lie.lying_utility > lie.truthful_utility
    with pytest.raises(la.UnsupportedError, match="no order for a liar to know"):
        la.find_manipulation(MODEST, plain.rsd_star, sense="universal")


@pytest.mark.parametrize(
    "for_pairs", [plain.on_ca_rsd, lambda instance, rng: la.allocate(instance, "on_ca_rsd", rng)]
)
def test_a_list_that_the_function_does_not_accept_is_no_lie(for_pairs):
    assert la.find_manipulation(MODEST, for_pairs) is None


def test_a_failure_on_a_false_report_is_named_and_one_on_the_truth_is_raised():
    def mine(instance, rng):
        return [[0, 1], [1, 0]][1 // int(instance.values[0].sum()) > 1]

    with pytest.raises(
        la.UnsupportedError, match=r"raises ZeroDivisionError .* if agent 0 reports"
    ):
        la.find_manipulation(la.Instance([[0, 1], [0, 1]]), mine, about="values")
    with pytest.raises(ZeroDivisionError):
        la.find_manipulation(la.Instance([[0, 0], [0, 1]]), mine, about="values")


def test_a_continuous_draw_after_a_lie_is_not_taken_for_a_rejection():
    def mine(instance, rng):
        return np.argsort(rng.random(3)) if len(instance.friends) > 1 else [0, 1, 2]

    with pytest.raises(la.UnsupportedError, match="continuous draw"):
        la.find_manipulation(MODEST, mine)


def test_a_search_of_too_many_runs_is_refused():
    with pytest.raises(la.UnsupportedError, match="378 lies, with about 518,400 branches each"):
        la.find_manipulation(la.Instance(np.ones((6, 6))), plain.rsd, about="values")


def sociable_first(instance, rng):
    """Those who name the most friends pick first."""
    named = np.zeros(instance.n)
    for i, j, phi_ij, phi_ji in instance.friends:
        named[i] += phi_ij > 0
        named[j] += phi_ji > 0
    return np.argsort(np.argsort(-named - rng.random(instance.n) / 2))


def test_lies_are_sampled_for_a_continuous_draw():
    instance, cost = la.Instance([[1, 0, 0]] * 3), Cost(0, 4e-3)
    search = sample_lies(instance, find_mechanism(sociable_first), "random", "lists", 0, cost)
    assert search.trials and search.found.named is not None and search.found.lying_utility == 1
    blind = find_mechanism(lambda instance, rng: np.argsort(rng.random(3)))
    assert sample_lies(instance, blind, "random", "lists", 0, cost).found is None


def test_a_function_that_makes_no_draw_is_not_sampled_on_a_large_instance():
    instance, cost = la.generate(14, phi=0.3, seed=2), Cost(0, 1e-2)
    mine = find_mechanism(lambda instance, rng: la.allocate(instance, "two_approx", seed=rng))
    search = sample_lies(instance, mine, "random", "friendship", 0, cost)
    assert search == sample_lies(instance, REGISTRY["two_approx"], "random", "friendship", 0)
    assert search.lies and not search.trials
