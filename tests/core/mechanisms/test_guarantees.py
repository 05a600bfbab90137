from itertools import chain, permutations, product

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis.claims.examples import EXAMPLES
from landalloc_core.mechanisms.guarantees import ALWAYS
from landalloc_core.mechanisms.registry import REGISTRY
from support import small_instance

BINARY, REAL, SPARE = np.eye(4), np.eye(4) / 2, np.eye(4, 5)


@pytest.mark.parametrize(
    ("mechanism", "values", "friends", "ties", "expected"),
    [
        ("two_approx", REAL, [(0, 1, 1, 3)], "first", 1 / 2),
        ("two_approx", REAL, [(0, 1, 1), (0, 2, 1)], "first", None),
        ("ff_ct_rsd_star", BINARY, [(0, 1, 2)], "first", 1 / 4),
        ("ff_ct_rsd_star", SPARE, [(0, 1, 0.5)], "random", 1 / 12),
        ("ff_ct_rsd_star", BINARY, [(0, 1, 1)], "random", None),
        ("ff_ct_rsd_star", BINARY, [(0, 1, 2, 3)], "random", None),
        ("ff_ct_rsd_star", BINARY, [(0, 1, 2), (2, 3, 3)], "random", None),
        ("ff_ct_rsd_star", REAL, [(0, 1, 2)], "random", None),
        ("ff_ct_rsd", BINARY, [(0, 1, 2)], "random", None),
        ("on_ca_rsd_star", BINARY, [(0, 1, 2)], "ranking", 1 / 6),
        ("on_ca_rsd_star", BINARY, [(0, 1, 0.5)], "random", 1 / 12),
        ("on_ca_rsd_star", BINARY, [(0, 1, 2)], "first", None),
        ("on_ca_rsd", BINARY, [(0, 1, 2)], "random", None),
        ("rsd_star", SPARE, [(0, 1, 0)], "ranking", 1 / 1.45),
        ("rsd_star", BINARY, [], "random", None),
        ("rsd_star", BINARY, [(0, 1, 0, 0.1)], "ranking", None),
        ("rsd", BINARY, [], "random", 1 / 3),
        ("rsd", SPARE, [], "random", None),
        ("rsd", BINARY, [], "ranking", None),
    ],
)
def test_a_bound_is_attached_only_where_its_conditions_hold(
    mechanism, values, friends, ties, expected
):
    assert la.bound(la.Instance(values, [(0, 1)], friends), mechanism, ties) == expected


def promised(guarantee):
    return [name for name, one in REGISTRY.items() if getattr(one.guarantees, guarantee)]


def tiny_instances():
    for seed, (values, phi) in enumerate(product(("uniform", "binary"), (0.1, 0.5, 2) * 8)):
        yield la.generate(4, ("path", "star", "random")[seed % 5 % 3], values, phi=phi, seed=seed)
        if seed % 2:
            yield la.generate(4, "path", values, friend_fraction=0, seed=seed)


@pytest.mark.parametrize("name", promised("pareto_optimal"))
def test_a_promise_of_pareto_optimality_is_kept(name):
    covered = list(filter(REGISTRY[name].guarantees.pareto_optimal.holds, tiny_instances()))
    assert len(covered) >= 8
    for instance, order in product(covered, permutations(range(4))):
        assert la.find_dominating(instance, la.allocate(instance, name, order=order)) is None


@pytest.mark.parametrize(
    ("name", "about"),
    [
        pytest.param(
            name,
            about,
            marks=[pytest.mark.slow] * (about == "values" or not REGISTRY[name].has_kernel),
        )
        for about in ("friendship", "values")
        for name in promised(f"truthful_about_{about}")
    ],
)
def test_a_promise_of_truthfulness_is_kept(name, about):
    condition = getattr(REGISTRY[name].guarantees, f"truthful_about_{about}")
    covered = list(filter(condition.holds, tiny_instances()))
    assert len(covered) >= 8
    assert not any(la.find_manipulation(instance, name, about=about) for instance in covered[:24])


@pytest.mark.slow
@pytest.mark.parametrize("name", REGISTRY)
def test_what_is_not_promised_on_every_instance_has_a_counterexample(name):
    def is_wasteful(instance):
        drawn = (la.allocate(instance, name, seed) for seed in range(10))
        return any(la.find_dominating(instance, plots) for plots in drawn)

    failures = {
        "truthful about values": lambda one: la.find_manipulation(one, name, about="values"),
        "truthful about friends": lambda one: la.find_manipulation(one, name),
        "Pareto optimal": is_wasteful,
    }
    for claim, condition in REGISTRY[name].guarantees.properties().items():
        instances = chain(EXAMPLES.values(), (small_instance(seed, 4) for seed in range(400)))
        is_unknown = condition is None and not REGISTRY[name].guarantees.rest_is_refuted
        assert condition is ALWAYS or is_unknown or any(map(failures[claim], instances)), claim


def test_the_known_dominated_outcomes_lie_outside_the_promise():
    condition = REGISTRY["on_ca_rsd"].guarantees.pareto_optimal
    weightless = la.Instance(
        [[1, 0.5, 0], [0, 0.1, 0.9], [0, 0.9, 0.1]], [(0, 1)], [(0, 1, 0, 0.05)]
    )
    assert not condition.holds(la.Instance([[1, 1], [1, 0]]))
    assert not condition.holds(weightless)


def test_a_function_borrows_no_floor_by_its_name():
    def rsd(instance, rng):
        return range(instance.n)

    assert la.bound(la.Instance(BINARY), rsd) is None
