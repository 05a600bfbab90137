"""Metrics and other numeric columns in tables, comparisons and figures, against plain pandas."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import landalloc
import landalloc_core as la
from histories import command, read, sweep
from landalloc.report.chosen_table import chosen_table
from landalloc.storage.schema import RESERVED_NAMES
from landalloc.sweeps.merge import merged

GRID = "mechanism=rsd,on_ca_rsd valuation=uniform n=6 phi=0.5,2"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Every row has `envious`, and one row of rsd at φ = 2 lacks `rank`."""
    folder = sweep(tmp_path_factory.mktemp("run"), f"{GRID} instances=3 metrics=envious,rank")
    return sweep(folder, f"{GRID} instances=4 mechanism=rsd phi=2 metrics=envious")


def table(run, value, name="ratios", rows=("mechanism", "phi"), across=()):
    return chosen_table(run, name, rows, across, value, ())


def interval(samples):
    return stats.t.interval(0.95, len(samples) - 1, np.mean(samples), stats.sem(samples))


@pytest.mark.parametrize("value", ["gini", "rank"])
@pytest.mark.slow
def test_any_numeric_column_has_its_mean_and_interval(run, value):
    found, rows = table(run, value).frame.set_index(["mechanism", "phi"]), read(run)
    for key, group in rows.groupby(["mechanism", "phi"])[value]:
        line = found.loc[key]
        assert [line[value], line.instances] == pytest.approx([group.mean(), group.count()])
        assert (line.mean_low, line.mean_high) == pytest.approx(interval(group.dropna()))
        assert line.missing == group.isna().sum()


@pytest.mark.slow
def test_a_pooled_interval_takes_each_replicate_as_one_sample(run):
    line = table(run, "rank", rows=["mechanism"]).frame.set_index("mechanism").loc["rsd"]
    rows = read(run).query("mechanism == 'rsd'").dropna(subset="rank")
    samples = rows.groupby("replicate")["rank"].mean()
    assert (line.mean_low, line.mean_high) == pytest.approx(interval(samples))


@pytest.mark.parametrize("value", [pytest.param("welfare_mean", marks=pytest.mark.slow), "rank"])
@pytest.mark.slow
def test_a_comparison_is_paired_in_the_chosen_column(run, value):
    found = table(run, value, "comparisons", ["phi"]).frame.set_index("phi")
    wide = read(run).pivot(index=["phi", "replicate"], columns="mechanism", values=value).dropna()
    for phi, leads in (wide.on_ca_rsd - wide.rsd).groupby("phi"):
        line = found.loc[phi]
        assert (line.mechanism, line.difference) == ("on_ca_rsd", pytest.approx(leads.mean()))
        assert (line.difference_low, line.difference_high) == pytest.approx(interval(leads))
    if value == "rank":
        whole = table(run, None, "comparisons", ["phi"]).frame
        assert list(whole.rank_difference) == pytest.approx(list(found.difference))


@pytest.mark.slow
def test_a_mean_over_some_rows_never_passes_for_one_over_all(run):
    with pytest.warns(UserWarning, match="rank must still be computed for 1 of 13 rows"):
        summary = landalloc.load(run, table="summary")
    for frame in (summary, table(run, None).frame, table(run, None, "metrics").frame):
        assert list(frame["rank"].isna()) == list((frame.mechanism == "rsd") & (frame.phi == 2))
        means = read(run).groupby(["mechanism", "phi"]).envious.mean()
        assert list(frame.envious) == pytest.approx(list(means))
    spread = table(run, "rank", rows=["mechanism"], across=["phi"])
    assert spread.terminal().count(" M1") == 1
    assert any(note.warns and "have no rank" in note.text for note in spread.notes)


@pytest.mark.slow
def test_no_metric_can_take_the_name_of_a_column_beside_it(run):
    with pytest.warns(UserWarning):
        beside = {*landalloc.load(run, table="summary"), *table(run, None).frame}
    assert beside - RESERVED_NAMES == {"envious", "rank"}


@pytest.mark.slow
def test_the_report_shows_and_draws_each_metric(run, capsys):
    command("report", run)
    assert "envious" in capsys.readouterr().out
    assert {"envious", "rank"} < set(pd.read_csv(run / "ratios.csv"))
    assert "envious_difference" in pd.read_csv(run / "comparisons.csv")
    assert (run / "figures/metric_envious.pdf").exists()
    assert "left out if some of its rows lack" in (run / "report.html").read_text("utf-8")
    command("report", run, "--rows", "mechanism", "--value", "gini", "--format", "csv")
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert list(printed.gini) == pytest.approx(list(read(run).groupby("mechanism").gini.mean()))


@pytest.mark.parametrize(
    ("value", "message"), [("reason", "needs numbers"), ("phi", "cannot be --value too")]
)
@pytest.mark.slow
def test_a_column_that_has_no_mean_is_refused(run, value, message):
    with pytest.raises(la.InputError, match=message):
        table(run, value)


@pytest.mark.slow
def test_a_metric_may_have_a_name_that_our_sql_uses(tmp_path):
    names = ["s", "k", "id", "side", "value", "name", "order", "mean", "low", "stored", "self"]
    (tmp_path / "metric").mkdir()
    (tmp_path / "own.py").write_text("def first(instance, plots):\n    return plots[0]")
    for name in names:
        (tmp_path / f"metric/{name}.yaml").write_text("_target_: own.first")
    plain = sweep(tmp_path / "plain", f"{GRID} keep_trials=true")
    named = sweep(tmp_path / "named", f"{GRID} metrics={','.join(names)}", tmp_path)
    with merged([plain, named], tmp_path / "both", (), ["merge"]) as both:
        means = read(both).groupby("mechanism").s.mean()
        for name in ("comparisons", "ratios"):
            expected, found = (table(one, None, name, ["mechanism"]).frame for one in (plain, both))
            pd.testing.assert_frame_equal(found[list(expected)], expected)
        for name in names:
            assert list(found[name]) == pytest.approx(list(means))
