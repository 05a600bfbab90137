from itertools import product

import numpy as np
import pandas as pd
import pytest

from landalloc.report.statistics.overview import Panel, overview, pooling_sentences
from landalloc.report.statistics.tables import Tables
from made_up_results import assert_figures, database, grid, row

ONLY = "only the settings that most mechanisms share"


def panels(rows, **options):
    tables = Tables(database(rows))
    return overview(tables.by_cell, tables.keys, tables.names, **options)


def test_each_setting_counts_equally_and_each_of_its_instances_too():
    """Seeds repeat a setting, so their cells are weighed by their instances."""
    rng = np.random.default_rng(0)
    rows = [
        row(rng.random(), mechanism=name, phi=phi, n=n, seed=seed, replicate=replicate)
        | {"min_expected_utility": rng.random()}
        for name, phi, n, seed in product("ba", [2.0, 0.5], [6, 7, 8], range(2))
        for replicate in range(rng.integers(1, 6))
    ]
    found = panels(rows)
    for panel, (_, part) in zip(found, pd.DataFrame(rows).groupby("phi"), strict=True):
        by_setting = part.groupby(["mechanism", "n"])[["ratio", "min_expected_utility"]].mean()
        expected = by_setting.groupby("mechanism").mean().rename(columns={"ratio": "mean_ratio"})
        expected["worst_ratio"] = part.groupby("mechanism")["ratio"].min()
        assert_figures(panel.lines, expected.reset_index().assign(apart=False))
        assert panel.pooled == "pooled over n (6, 7, 8), seed (0, 1)"


def test_lines_keep_to_shared_settings_but_count_the_trouble_of_all():
    rows = [
        row(0.5, mechanism="a"),
        row(0.1, mechanism="a", n=7, verdict="violated"),
        row(0.2, mechanism="a", n=8, verdict="violated", optimum_proven=False),
        row(0.7, mechanism="b", verdict="inconclusive"),
        *grid(mechanism="b", n=[7, 8], status="skipped"),
        row(0.9, mechanism="c", n=9),
        row(mechanism="d", status="failed"),
    ]
    (panel,) = panels(rows)
    expected = {
        "mechanism": list("abcd"),
        "mean_ratio": [0.5, 0.7, 0.9, None],
        "worst_ratio": [0.5, 0.7, 0.9, None],
        "apart": [False, False, True, True],
        "violated": [2, 0, 0, 0],
        "inconclusive": [0, 1, 0, 0],
        "unproven": [1, 0, 0, 0],
        "skipped": [0, 2, 0, 0],
        "failed": [0, 0, 0, 1],
    }
    assert_figures(panel.lines, expected)
    assert panel.pooled == f"{ONLY}: n=6"


def test_a_panel_without_a_ratio_still_has_its_lines():
    (panel,) = panels(grid(mechanism=["a", "b"], status="skipped"))
    assert_figures(panel.lines, {"mechanism": ["a", "b"], "skipped": [1, 1]})
    assert panel.lines["mean_ratio"].isna().all()


def test_a_line_has_the_bound_of_all_its_settings_and_the_highest_of_any():
    bounds = {"a": [0.25, 0.125], "b": [0.25, None], "c": [None, None]}
    rows = [
        row(mechanism=name, n=n, bound=bound)
        for name, values in bounds.items()
        for n, bound in enumerate(values)
    ]
    (panel,) = panels(rows)
    expected = {"bound_of_all": [0.125, 0, 0], "bound_of_some": [0.25, 0.25, None]}
    assert_figures(panel.lines, expected)


def test_a_figure_that_one_setting_lacks_is_left_out_of_the_line():
    rows = grid(mechanism=["a", "b"], min_expected_utility=0.4)
    rows += [row(mechanism="a", n=7, min_expected_utility=0.2), row(mechanism="b", n=7)]
    (panel,) = panels(rows)
    assert_figures(panel.lines, {"min_expected_utility": [0.3, None], "mean_ratio": [0.5, 0.5]})


def test_a_search_has_no_means_and_shows_the_worst_of_all_its_settings():
    rows = [
        row(ratio, mechanism=name, n=n, family="worst_case", family_params=f'{{"steps": {steps}}}')
        for name, n, steps, ratio in [("a", 6, 1, 0.5), ("a", 6, 2, 0.4), ("a", 7, 1, 0.3)]
    ]
    rows.append(rows[0] | {"mechanism": "b"})
    (panel,) = panels(rows, only_worst=True)
    assert_figures(panel.lines, {"worst_ratio": [0.3, 0.5], "apart": [False, False]})
    assert panel.lines["mean_ratio"].dtype == float and panel.lines["mean_ratio"].isna().all()
    assert panel.pooled == "pooled over n (6, 7), family.steps (1, 2)"


@pytest.mark.parametrize(
    ("axes", "titles"),
    [
        ({"phi": [3.0, 2.0, 0.5]}, ["φ = 0.5", "φ = 2", "φ = 3"]),
        ({"phi": [3.0, 2.0, 0.5, 0.0]}, ["φ < 1", "φ > 1"]),
        ({"phi": [3.0, 2.0, 1.0, 0.5]}, ["φ = 0.5", "φ = 1", "φ > 1"]),
        ({"family": ["x", "y"]}, ["x, φ = 2", "y, φ = 2"]),
        ({"family": ["x", "y", "z"]}, ["x, φ = 2", "y, φ = 2", "z, φ = 2"]),
        ({"family": ["w", "x", "y", "z"]}, ["φ = 2"]),
    ],
)
def test_up_to_three_values_of_phi_or_families_get_a_panel_each(axes, titles):
    assert [panel.title for panel in panels(grid(**axes))] == titles


def test_a_mechanism_gets_a_line_for_each_choice_of_parameters():
    rows = [row(0.2), row(0.4, mechanism_params='{"k": 1}')]
    (panel,) = panels(rows)
    expected = {"mechanism": ["rsd"] * 2, "title": ["RSD", "RSD (k = 1)"], "apart": [False] * 2}
    assert_figures(panel.lines, expected | {"mean_ratio": [0.2, 0.4]})
    assert panel.pooled == ""


def test_what_panels_pool_is_said_once_where_they_agree():
    def sentences(*texts):
        return pooling_sentences([Panel(f"φ = {k}", None, text) for k, text in enumerate(texts)])

    assert sentences("", "") == []
    assert sentences("pooled over n", "pooled over n") == ["Pooled over n."]
    assert sentences("n=6", "", "n=6") == ["At φ = 0 and φ = 2, n=6."]
    assert sentences("n=6", "n=7") == ["At φ = 0, n=6.", "At φ = 1, n=7."]
