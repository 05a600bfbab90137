"""False values, and friends hidden beforehand."""

from itertools import permutations, product

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis import sample_lies
from landalloc_core.analysis.lies import reports, sampled
from landalloc_core.mechanisms import REGISTRY
from support import small_instance

MODEST = la.Instance([[1, 0, 0], [0, 0, 0], [0, 0, 0]], [(0, 2)], [(0, 1, 2)])
LEADING = la.Instance([[0, 1, 0], [0, 0, 0], [0, 0, 0]], [(0, 1)], [(0, 1, 0.5)])
DRAGGED = la.Instance([[0, 0, 1], [0, 0, 0], [0, 0, 0]], [(0, 1)], [(0, 1, 0.1)])


@pytest.mark.parametrize(
    ("instance", "name", "expected"),
    [
        (MODEST, "rsd_star", (1, (0, 0, 1), 1.5, 2)),
        (LEADING, "on_ct_rsd", (0, (0, 1, 1), 1.056, 1.194)),
    ],
)
def test_the_known_false_rows_are_found(instance, name, expected):
    for about in ("values", "any"):
        lie = la.find_manipulation(instance, name, about=about)
        utilities = round(lie.truthful_utility, 3), round(lie.lying_utility, 3)
        assert about == "any" or (lie.agent, lie.reported_values, *utilities) == expected
    assert la.find_manipulation(MODEST, "rsd_star") is None


def test_hiding_beforehand_is_reported_only_under_its_condition():
    assert la.find_manipulation(DRAGGED, "on_ca_rsd_star", about="any") is None
    lie = la.find_manipulation(DRAGGED, "on_ca_rsd_star", both_confirm=True)
    assert (lie.agent, lie.both_confirm, lie.about) == (0, True, "friendship")
    assert (lie.truthful_utility, lie.lying_utility) == pytest.approx((0.55, 1))


def gain_from(instance, name, ties, order, agent, row):
    """By way of the public expectation: swap what her reported values gave her for the truth."""
    values = instance.values.copy()
    values[agent] = row
    lying = la.expectation(la.Instance(values, instance.edges, instance.friends), name, ties, order)
    truly = lying.utilities[agent] + lying.probabilities[agent] @ (instance.values[agent] - row)
    return truly - la.expectation(instance, name, ties, order).utilities[agent]


@pytest.mark.parametrize("name", ["rsd_star", "on_ct_rsd", "sd_strategic", "nash_lottery"])
@pytest.mark.slow
def test_the_search_equals_trying_every_binary_row(name):
    found = 0
    rivals = la.Instance([[1, 0, 0], [1, 0, 0], [1, 1, 0]], [(0, 2)], [(0, 1, 0.5)])
    instances = [MODEST, LEADING, rivals, *(small_instance(k, 3) for k in range(0, 100, 5))]
    for seed, instance in enumerate(instances):
        ties = ("random", "ranking", "first")[seed % 3]
        lies = product(
            permutations(range(instance.n)), range(instance.n), product((0, 1), repeat=instance.m)
        )
        pays = any(gain_from(instance, name, ties, *lie) > 1e-9 for lie in lies)
        lie = la.find_manipulation(instance, name, ties, about="values")
        assert pays == (lie is not None), seed
        if lie and lie.ranking is None:
            gain = gain_from(instance, name, ties, lie.order, lie.agent, lie.reported_values)
            assert gain == pytest.approx(lie.lying_utility - lie.truthful_utility)
        found += pays
    assert found


def test_the_simple_rows_are_those_that_the_manual_lists():
    assert set(map(tuple, reports.simple_rows(np.array([0.2, 0.5])).tolist())) == {
        *((1, 0), (0, 1), (0, 0), (1, 1)),
        *((1, 0.5), (0.2, 1), (0, 0.5), (0.2, 0)),
    }


@pytest.mark.slow
def test_a_sampled_search_confirms_a_true_lie_and_no_false_one(monkeypatch):
    monkeypatch.setattr(sampled, "SECONDS", 0.4)
    instance = la.generate(9, "path", "uniform", phi=2)
    lie = sample_lies(instance, REGISTRY["rsd"], "random", "values", 0).found
    gain = gain_from(instance, "rsd", "random", None, lie.agent, lie.reported_values)
    assert gain == pytest.approx(lie.lying_utility - lie.truthful_utility, abs=0.02)
    assert gain > 0
    honest = sample_lies(instance, REGISTRY["on_ca_rsd"], "random", "values", 0)
    assert honest.found is None
    assert honest.lies > 20
    hiding = sample_lies(DRAGGED, REGISTRY["on_ca_rsd_star"], "random", "friendship", 0).found
    assert (hiding.truthful_utility, hiding.lying_utility) == pytest.approx((0.55, 1), abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"about": "value"}, "did you mean 'values'"),
        ({"about": "values", "both_confirm": True}, "no effect"),
        ({"about": "any"}, "lies about values under on_ca_rsd takes at most 6 plots"),
    ],
)
def test_bad_searches_are_refused(options, message):
    with pytest.raises(la.InputError, match=message):
        la.find_manipulation(la.generate(7), "on_ca_rsd", **options)
