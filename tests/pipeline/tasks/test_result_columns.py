import numpy as np
import pandas as pd
import pytest

import landalloc_core as la
from landalloc.model.optima import Solved
from landalloc.model.specs import AUTO, GENERATED, Cell, Component, Scenario, UserCode
from landalloc.tasks.result_columns import (
    audit_columns,
    instance_columns,
    measured_columns,
    optimum_columns,
    setting_columns,
)
from landalloc.tasks.watchdog import Watchdog
from landalloc_core.analysis import measure_by_trials, measure_exactly
from landalloc_core.instance import fingerprint
from landalloc_core.mechanisms import REGISTRY
from support import STORED_RUN, small_instance

VILLAGE = Scenario(
    GENERATED,
    Component("village"),
    Component("binary", '{"p": 0.2}'),
    Component("pairs", '{"asymmetry": 0.0, "similarity": 0.0}'),
    n=14,
    spare_plots=0,
    friend_fraction=0.8,
    seed=1,
)
LIES = ("manipulable", "manipulable_by_hiding", "manipulable_by_values")


def exact_row(instance, name):
    best = la.optimum(instance).welfare
    measured = measure_exactly(instance, REGISTRY[name], "random")
    return measured_columns(instance, None, measured, Solved(best, best, True, ""))


def test_the_settings_and_identities_are_those_of_a_stored_run():
    for stored in pd.read_parquet(STORED_RUN / "results").to_dict("records"):
        cell = Cell(stored["phi"], Component(stored["mechanism"]), "random", 5)
        row = setting_columns(VILLAGE, cell, stored["replicate"])
        unset = ("precision", "max_trials", "ceiling", "revision")
        assert [row.pop(name) for name in unset] == [None] * 4
        assert row == {name: stored[name] for name in row}
        assert row.keys() > {"instance_id", "trial_seed", "cell_id", "trials", "valuation_p"}


def test_an_automatic_count_is_left_open_and_a_family_brings_its_ceiling():
    scenario = VILLAGE._replace(family=Component("single_edge"), n=100)
    row = setting_columns(scenario, Cell(100, Component("on_ct_rsd"), "first", AUTO, 0.01, 900), 0)
    assert "trials" not in row
    assert (row["precision"], row["max_trials"]) == (0.01, 900)
    assert row["ceiling"] == pytest.approx(5 / 201)


def test_the_users_code_is_named_by_its_hash_and_fills_no_column_of_a_built_in():
    own = Component("binary", '{"p": 7}', UserCode("abc", "mine.binary", {}, None))
    row = setting_columns(VILLAGE._replace(valuation=own), Cell(2, Component("rsd"), "first", 9), 0)
    assert (row["valuation_params"], row["sources"]) == ('{"p": 7}', '{"valuation": "abc"}')
    assert "valuation_p" not in row


def test_an_unproven_optimum_is_stored_with_its_bound_and_widens_the_interval():
    instance = la.Instance(np.eye(3, 4), [(0, 1), (2, 3)], [(0, 2, 0)])
    solved = Solved(4, 6, False, "abc")
    assert instance_columns(instance) | optimum_columns(solved) == {
        "m": 4,
        "edges": 2,
        "friendships": 1,
        "optimum": 4,
        "optimum_upper": 6,
        "optimum_proven": False,
        "instance_hash": fingerprint(instance),
    }
    row = measured_columns(
        instance, 0.6, measure_exactly(instance, REGISTRY["rsd"], "first"), solved
    )
    assert (row["ratio_low"], row["ratio"], row["ratio_high"]) == pytest.approx((0.5, 0.75, 0.75))
    assert (row["bound"], row["verdict"]) == (0.6, "inconclusive")


def test_an_exact_row_is_what_one_works_out_on_paper():
    """The pair leads 2 times in 3, takes the only border, and its leader gets the liked plot."""
    row = exact_row(la.Instance([[1, 0, 0]] * 3, [(0, 1)], [(0, 1, 0.5)]), "on_ct_rsd")
    assert row == pytest.approx(
        {
            "status": "ok",
            "welfare_mean": 5 / 3,
            **dict.fromkeys(("ratio", "ratio_low", "ratio_high"), 5 / 6),
            **dict.fromkeys(("welfare_std", "welfare_min", "welfare_max", "worst_off_utility")),
            "bound": None,
            "verdict": "no_bound",
            "plot_welfare": 1,
            "friend_welfare": 2 / 3,
            "pairs_adjacent": 2 / 3,
            "paired_utility": 2 / 3,
            "friendless_utility": 1 / 3,
            "leader_utility": 1,
            "invited_utility": 1 / 3,
            "min_expected_utility": 1 / 3,
            "gini": 2 / 15,
        }
    )


def test_those_with_a_friend_and_those_without_are_each_averaged_among_themselves():
    row = exact_row(la.Instance(np.diag([1, 0.5, 0.1, 0.2, 0.6]), [], [(0, 1, 2)]), "rsd")
    assert (row["paired_utility"], row["friendless_utility"]) == pytest.approx((0.75, 0.3))


def test_a_mean_over_nobody_is_null():
    friendless = exact_row(la.Instance(np.zeros((2, 2))), "on_ct_rsd")
    for name in ("pairs_adjacent", "paired_utility", "leader_utility", "invited_utility"):
        assert friendless[name] is None, name
    assert (friendless["ratio"], friendless["gini"]) == (1, 0)
    paired = exact_row(la.Instance(np.eye(2), [], [(0, 1, 2)]), "on_ct_rsd")
    assert (paired["friendless_utility"], paired["pairs_adjacent"], paired["gini"]) == (None, 0, 0)


def test_rounding_is_never_taken_for_welfare_from_friends():
    for seed in range(10):
        apart = la.generate(9, "path", "uniform", friend_fraction=0, seed=seed)
        weightless = la.generate(9, "path", "uniform", phi=0, seed=seed)
        for instance, most in ((apart, 0), (weightless, 1e-12)):
            measured = measure_by_trials(instance, REGISTRY["rsd"], "random", 50, seed)
            row = measured_columns(instance, None, measured, Solved(9, 9, True, ""))
            assert 0 <= row["friend_welfare"] <= most


@pytest.mark.parametrize(
    ("name", "ties", "liked", "edge", "phi", "paying"),
    [
        ("on_ca_rsd_star", "random", 2, (0, 1), 0.1, {"manipulable_by_hiding"}),
        ("rsd_star", "random", 0, (0, 2), 2, {"manipulable_by_values"}),
        ("on_ct_rsd", "random", 1, (0, 1), 0.5, {"manipulable_by_values"}),
        ("on_ct_rsd", "first", 1, (0, 1), 0.5, set()),
        ("on_ct_rsd", "random", 2, (0, 1), 0.1, {"manipulable", "manipulable_by_hiding"}),
        ("on_ct_rsd", "first", 2, (0, 1), 0.1, set()),
        # Here hiding pays only an agent who knows the order.
        ("on_ca_rsd_star", "random", 1, (0, 1), 0.5, set()),
    ],
)
def test_each_kind_of_lie_has_a_column_of_its_own(name, ties, liked, edge, phi, paying):
    values = np.zeros((3, 3))
    values[0, liked] = 1
    instance = la.Instance(values, [edge], [(0, 1, phi)])
    row = audit_columns(instance, REGISTRY[name], ties, 1, 0, Watchdog())
    assert {lie: row[lie] for lie in LIES} == {lie: lie in paying for lie in LIES}


def test_false_values_that_pay_only_under_a_known_order_do_not_count():
    instance = small_instance(103, 3)
    assert la.find_manipulation(instance, "rsd", "first", about="values")
    row = audit_columns(instance, REGISTRY["rsd"], "first", 1, 0, Watchdog())
    assert row["manipulable_by_values"] is False


@pytest.mark.parametrize("name", REGISTRY)
def test_every_mechanism_can_be_audited(name):
    row = audit_columns(la.Instance(np.eye(2)), REGISTRY[name], "random", 3, 0, Watchdog())
    assert row == {"pareto_share": 1} | dict.fromkeys(LIES, False)


def test_an_audit_past_its_size_limit_leaves_its_column_out():
    small, large = la.generate(8, "path"), la.Instance(np.eye(2, 1001), [(0, 1)], [(0, 1, 2)])
    rules = REGISTRY["on_ct_rsd"]
    assert list(audit_columns(small, rules, "random", 1, 0, Watchdog())) == ["pareto_share"]
    assert audit_columns(large, rules, "random", 1, 0, Watchdog()) == {}
