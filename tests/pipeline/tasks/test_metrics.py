"""Metrics in a sweep: their values, adding them later, editing them, and their failures."""

import json
import re
import shutil
import subprocess
import sys
from itertools import permutations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import landalloc
import landalloc_core as la
from histories import command, read, sweep
from landalloc.model.metrics import AUDITS
from landalloc.report.rebuild import Rebuilder
from landalloc.report.status import status_text
from landalloc.storage.parts import parts
from landalloc.sweeps.merge import merged
from landalloc.tasks import metrics, replicate
from landalloc_core.solver import SeriesSolver
from plain_metrics import PLAIN
from support import STORED_RUN

OURS = "metrics=envious,blocking_pairs,rank"
CODE = """
import os, time
import numpy as np

def welfare(instance, plots, scale=1):
    return scale * instance.welfare(plots)

def first(instance, batch):
    return batch[:, 0]

def flaky(instance, plots):
    if os.environ.get("FAIL") and instance.friends[0].phi_ij > 1:
        return eval(os.environ["FAIL"])
    return 1

def serial(instance, rng):
    free, plots = list(range(instance.m)), [0] * instance.n
    for agent in rng.permutation(instance.n):
        plots[agent] = max(free, key=lambda plot: instance.values[agent, plot])
        free.remove(plots[agent])
    return plots
"""


@pytest.fixture
def mine(tmp_path):
    for group, name, more in (
        ("metric", "welfare", "scale: 1"),
        ("metric", "first", ""),
        ("metric", "flaky", ""),
        ("mechanism", "serial", ""),
    ):
        (tmp_path / "mine" / group).mkdir(parents=True, exist_ok=True)
        (tmp_path / f"mine/{group}/{name}.yaml").write_text(f"_target_: own.{name}\n{more}")
    (tmp_path / "mine/own.py").write_text(CODE)
    return tmp_path / "mine"


@pytest.fixture
def computed(monkeypatch):
    """The names of the metrics that have been computed."""
    names, make = set(), metrics.make_scorer
    monkeypatch.setattr(metrics, "make_scorer", lambda one: names.add(one.name) or make(one))
    return names


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def merge(*runs, where=()):
    with merged(runs[:-1], runs[-1], where, ["landalloc", "merge"]):
        return runs[-1]


def instance_of(row, run):
    return Rebuilder(run, None).instance(
        {key: None if pd.isna(value) else value for key, value in row.items()}
    )


def test_a_sampled_or_deterministic_row_has_the_mean_over_its_own_trials(tmp_path):
    grid = "mechanism=rsd,on_ca_rsd,two_approx spare_plots=1 trials=9 instances=1"
    for row in read(sweep(tmp_path, f"{grid} {OURS}")).to_dict("records"):
        instance, seed = instance_of(row, tmp_path), row["trial_seed"]
        drawn = [la.allocate(instance, row["mechanism"], seed, trial=k).plots for k in range(9)]
        for name, plain in PLAIN.items():
            assert row[name] == pytest.approx(np.mean([plain(instance, one) for one in drawn]))


def test_an_exact_row_has_the_expectation(tmp_path, mine):
    grid = "mechanism=rsd,on_ca_rsd,serial,nash_lottery valuation=uniform trials=exact instances=1"
    rows = read(sweep(tmp_path / "run", f"{grid} {OURS},welfare", mine))
    assert list(rows.welfare) == pytest.approx(list(rows.welfare_mean), abs=1e-12)
    for row in rows[rows.mechanism.isin(["rsd", "on_ca_rsd"])].to_dict("records"):
        instance = instance_of(row, tmp_path / "run")
        orders = list(permutations(range(4)))
        drawn = [la.allocate(instance, row["mechanism"], order=one).plots for one in orders]
        for name, plain in PLAIN.items():
            assert row[name] == pytest.approx(np.mean([plain(instance, one) for one in drawn]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "trials", ["7", *(pytest.param(one, marks=pytest.mark.slow) for one in ("exact", "auto"))]
)
def test_values_added_later_are_a_fresh_sweeps_and_need_no_optimum(
    tmp_path, mine, trials, monkeypatch
):
    mechanisms = "rsd,two_approx" if trials == "7" else "rsd,two_approx,serial"
    grid = f"mechanism={mechanisms} phi=0.5,2 n=3 instances=1 trials={trials}"
    grid += " precision=0.05" if trials == "auto" else ""
    asked = f"{grid} {OURS},welfare,first audit=true"
    fresh, later = sweep(tmp_path / "fresh", asked, mine), sweep(tmp_path / "later", grid, mine)
    stored = parts(later / "results")[0].read_bytes()
    monkeypatch.delattr(SeriesSolver, "optimum")
    assert_frame_equal(read(sweep(later, asked, mine)), read(fresh), check_exact=True)
    assert parts(later / "results")[0].read_bytes() == stored
    assert list(read(later).welfare) == pytest.approx(list(read(later).welfare_mean))
    assert pd.read_parquet(fresh / "results").pareto_share.notna().all()
    assert status_text(later).splitlines()[0].endswith("finished")
    lazy = read(later, load=lambda *a, **k: landalloc.load_dask(*a, **k).compute())
    for name in ("envious", "first", *AUDITS):
        assert lazy[name].astype(float).equals(read(fresh)[name].astype(float))


@pytest.mark.slow
def test_trials_in_several_batches_give_the_same_value_kept_or_played_again(tmp_path, monkeypatch):
    grid = f"n=40 trials=4000 instances=1 {OURS}"
    kept = read(sweep(tmp_path / "kept", grid))
    monkeypatch.setattr(replicate, "_MOST_PLOTS_KEPT", 0)
    assert_frame_equal(read(sweep(tmp_path / "again", grid)), kept, check_exact=True)


def test_a_fresh_sweep_plays_each_trial_once(tmp_path, monkeypatch):
    monkeypatch.delattr(metrics, "weighted_allocations")
    assert read(sweep(tmp_path, OURS)).envious.notna().all()


@pytest.mark.slow
def test_a_sweep_without_metrics_never_loads_them(tmp_path):
    code = (
        "import sys, landalloc\n"
        "landalloc.sweep('n=3', 'graph=path', 'instances=1', 'cluster=inline', report=False)\n"
        "assert 'landalloc_core.analysis.metrics' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


@pytest.mark.slow
def test_the_rows_of_a_search_get_metrics_from_their_stored_instances(tmp_path, monkeypatch):
    search = ["worst-case", "n=3", "phi=2", "mechanism=rsd", "budget=8", "restarts=1"]
    monkeypatch.setattr("landalloc.report.build.build_report", lambda *_: "")
    command(*search, "cluster=inline", OURS, "--out", tmp_path / "fresh")
    command(*search, "cluster=inline", "--out", tmp_path / "later")
    monkeypatch.delattr(replicate, "search_instance")
    command(
        "sweep", "cluster=inline", OURS, "--like", tmp_path / "later", "--out", tmp_path / "later"
    )
    assert_frame_equal(read(tmp_path / "later"), read(tmp_path / "fresh"))
    assert read(tmp_path / "later")["rank"].notna().all()
    monkeypatch.undo()
    command("report", tmp_path / "later")
    assert pd.read_csv(tmp_path / "later/records.csv")["rank"].notna().all()


@pytest.mark.slow
def test_a_run_of_the_first_release_gains_metrics(tmp_path, monkeypatch):
    run = shutil.copytree(STORED_RUN, tmp_path / "run")
    monkeypatch.setattr("landalloc.report.build.build_report", lambda *_: "")
    command("sweep", "--like", run, "--out", run, "metrics=rank", "cluster=inline")
    assert list(read(run)["rank"].notna()) == list(read(STORED_RUN).status == "ok")


@pytest.mark.slow
def test_an_instance_that_its_seed_no_longer_gives_is_not_measured(tmp_path):
    (part,) = parts(sweep(tmp_path, "") / "results")
    rows = pq.read_table(part)
    hashes = pa.array([rows["instance_hash"][0].as_py(), "0" * 16])
    pq.write_table(
        rows.set_column(rows.column_names.index("instance_hash"), "instance_hash", hashes), part
    )
    assert list(read(sweep(tmp_path, "metrics=rank"))["rank"].notna()) == [True, False]
    assert "differs from the stored one" in " ".join(status_text(tmp_path).split())


@pytest.mark.slow
def test_only_a_metric_that_has_changed_is_computed_again(tmp_path, mine, computed):
    run, grid = tmp_path / "run", "metrics=welfare,first,rank"

    def again(overrides=grid):
        computed.clear()
        return read(sweep(run, overrides, mine))

    before = again()
    edit(mine / "own.py", "def flaky", "# A remark.\ndef unreached(): ...\ndef flaky")
    assert again().equals(before) and not computed
    edit(mine / "own.py", "batch[:, 0]", "batch[:, 0] + 1")
    assert list(again()["first"]) == list(before["first"] + 1) and computed == {"first"}
    assert list(again(f"{grid} metric.scale=2").welfare) == list(2 * before.welfare)
    assert computed == {"welfare"}
    edit(mine / "own.py", "batch[:, 0] + 1", "batch[:, 1]")
    assert again("")["first"].isna().all() and not computed
    assert "first must still be computed for 2 of 2 rows" in status_text(run)
    assert set(pd.read_parquet(run / "metrics").name) == {"welfare", "rank"}


def test_new_rows_join_the_old_after_an_edit_that_cannot_matter(tmp_path, mine):
    run = sweep(tmp_path / "run", "metrics=welfare", mine)
    edit(mine / "own.py", "def flaky", "# A remark.\ndef flaky")
    values = pd.read_parquet(sweep(run, "metrics=welfare instances=3", mine) / "metrics")
    assert len(values) == 3 and values.version.nunique() == 1


@pytest.mark.slow
def test_values_of_another_version_that_are_copied_in_never_count(tmp_path, mine, capsys):
    old = sweep(tmp_path / "old", "metrics=welfare,rank metric.scale=2 instances=3", mine)
    run = sweep(sweep(tmp_path / "run", "instances=3"), "metrics=welfare", mine)
    shutil.copy(parts(old / "metrics")[0], run / "metrics/copied.parquet")
    for rows in (read(run), read(run, load=lambda *a, **k: landalloc.load_dask(*a, **k).compute())):
        assert list(rows.welfare[:2]) == pytest.approx(list(rows.welfare_mean[:2]))
        assert list(rows.welfare.isna()) == [False, False, True]
        assert list(rows["rank"]) == list(read(old)["rank"])
    assert "another version of metric welfare" in capsys.readouterr().err


@pytest.mark.slow
def test_values_go_with_their_rows(tmp_path, mine):
    run, grid = tmp_path / "run", "mechanism=serial,rsd metrics=welfare"
    sweep(run, grid, mine)
    edit(mine / "own.py", "max(free", "min(free")
    sweep(run, "", mine)
    assert len(pd.read_parquet(run / "metrics")) == len(pd.read_parquet(run / "results")) == 2
    rows = read(sweep(run, grid, mine))
    assert list(rows.welfare) == pytest.approx(list(rows.welfare_mean))


@pytest.mark.slow
def test_a_run_that_has_lost_its_agenda_keeps_its_values(tmp_path, mine):
    before = read(run := sweep(tmp_path / "run", "metrics=welfare,rank", mine))
    (run / "inputs/grids.json").unlink()
    assert_frame_equal(read(run), before)
    assert_frame_equal(read(sweep(run, "", mine)), before)


@pytest.mark.parametrize(
    ("failure", "reason"),
    [("1/0", "ZeroDivisionError"), pytest.param("1e308", "too large", marks=pytest.mark.slow)],
)
def test_a_failure_is_named_costs_nothing_else_and_is_retried(
    tmp_path, mine, monkeypatch, computed, failure, reason
):
    run, grid = tmp_path / "run", "phi=0.5,2 metrics=flaky,rank"
    with monkeypatch.context() as patched, np.errstate(over="ignore"):
        patched.setenv("FAIL", failure)
        rows = read(sweep(run, grid, mine))
    assert set(rows.status) == {"ok"} and rows["rank"].notna().all()
    assert list(rows.flaky.isna()) == list(rows.phi == 2)
    status = " ".join(status_text(run).split())
    assert re.search(f"failed .* flaky failed on 2 of 4 rows: .*{reason}", status)
    computed.clear()
    assert list(read(sweep(run, grid, mine)).flaky) == [1] * 4 and computed == {"flaky"}
    assert set(pd.read_parquet(run / "metrics").status) == {"ok"}


@pytest.mark.slow
@pytest.mark.parametrize("failure", ["os._exit(1)", "time.sleep(60)"])
@pytest.mark.parametrize("later", [False, True])
def test_a_metric_that_kills_or_hangs_its_worker_costs_only_its_own_value(
    tmp_path, mine, monkeypatch, failure, later
):
    monkeypatch.setenv("FAIL", failure)
    grid = "phi=0.5,2 instances=1"
    if later:
        sweep(tmp_path / "run", grid)
    asked = "metrics=flaky,rank cluster=local cluster.workers=1 cell_timeout=5"
    rows = read(sweep(tmp_path / "run", f"{grid} {asked}", mine))
    assert set(rows.status) == {"ok"} and rows["rank"].notna().all()
    assert list(rows.flaky.isna()) == list(rows.phi == 2)


@pytest.mark.slow
def test_like_repeats_every_metric_with_the_stored_code(tmp_path, mine, monkeypatch, capsys):
    run = sweep(tmp_path / "run", "n=3 metrics=welfare metric.scale=3 audit=true", mine)
    sweep(run, "n=3 metrics=rank")
    shutil.rmtree(mine)
    monkeypatch.setattr("landalloc.report.build.build_report", lambda *_: "")
    command("sweep", "--like", run, "--out", tmp_path / "same", "cluster=inline")
    assert_frame_equal(read(tmp_path / "same"), read(run))
    assert "keeps for welfare" in capsys.readouterr().err
    other = ["metrics=welfare", "metric.scale=6", "cluster=inline"]
    command("sweep", "--like", run, "--out", tmp_path / "other", *other)
    assert list(read(tmp_path / "other").welfare) == list(2 * read(run).welfare)


@pytest.mark.slow
def test_a_merge_takes_each_value_from_any_run_that_has_it(tmp_path, mine):
    a, b = sweep(tmp_path / "a", "n=3 metrics=welfare,rank", mine), tmp_path / "b"
    edit(mine / "own.py", "def flaky", "# A remark.\ndef flaky")
    sweep(b, "n=3 instances=3 metrics=welfare audit=true", mine)
    fresh = read(sweep(tmp_path / "fresh", "n=3 instances=3 metrics=welfare,rank audit=true", mine))
    fresh.loc[2, "rank"] = None
    assert_frame_equal(read(both := merge(a, b, tmp_path / "both")), fresh)
    assert "rank must still be computed for 1 of 3 rows" in status_text(both)
    assert "rank" not in read(merge(both, tmp_path / "last", where=["replicate=2"]))
    with pytest.raises(la.InputError, match="keep audit_trials=20"):
        sweep(both, "n=3 audit=true audit_trials=3")


@pytest.mark.slow
def test_a_merge_refuses_two_versions_of_a_metric_and_values_that_disagree(tmp_path, mine):
    a = sweep(tmp_path / "a", "metrics=welfare", mine)
    b = sweep(tmp_path / "b", "metrics=welfare metric.scale=2", mine)
    with pytest.raises(la.InputError, match="different code or parameters for the metric welfare"):
        merge(a, b, tmp_path / "c")
    with pytest.warns(UserWarning) as caught:
        landalloc.load(a, b)
    assert any("other code or parameters" in str(one.message) for one in caught)
    (part,) = parts(sweep(b, "metrics=welfare", mine) / "metrics")
    pd.read_parquet(part).assign(value=-1.0).to_parquet(part)
    with pytest.raises(la.InputError, match="welfare is -1"):
        merge(a, b, tmp_path / "c")


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("Gini", "metrics=Gini", "one of our columns"),
        ("mean_ratio", "metrics=mean_ratio", "one of our columns"),
        ("a-b", "metrics=a-b", "must be a letter followed by"),
        ("rank", "metrics=rank", "name of .* built-in"),
        ("Rank", "metrics=Rank,rank", "differ only in case"),
        ("own", "metrics=own metric.scale=1,2", "one value of each parameter"),
        ("own", "metrics=own metric.scale=${phi} phi=1,2", "cannot follow phi"),
        ("own", "metrics=rank metric.scale=2", "no chosen metric takes metric.scale"),
        ("own", "metric=own", "write metrics=NAME"),
        ("own", "metrics=envius", "envious"),
    ],
)
def test_a_bad_choice_is_refused_before_any_work(tmp_path, mine, name, overrides, message):
    shutil.copy(mine / "metric/welfare.yaml", mine / f"metric/{name}.yaml")
    with pytest.raises(la.InputError, match=message):
        sweep(tmp_path / "run", overrides, mine)
    assert not (tmp_path / "run").exists()


def test_a_function_given_as_an_object_is_a_metric_with_parameters(tmp_path):
    def scaled(instance, plots, by=1):
        return by * instance.welfare(plots)

    grid = "graph=path n=4 phi=2 instances=1 trials=5 cluster=inline metric.by=2"
    rows = read(landalloc.sweep(*grid.split(), out=tmp_path, report=False, metrics=[scaled]))
    assert list(rows.scaled) == pytest.approx(list(2 * rows.welfare_mean))


@pytest.mark.slow
def test_a_config_sets_metrics_and_their_parameters(tmp_path, mine):
    (mine / "config.yaml").write_text("metrics: [welfare, rank]\nmetric: {scale: '${n}'}")
    rows = read(run := sweep(tmp_path / "run", "", mine))
    assert list(rows.welfare) == pytest.approx(list(4 * rows.welfare_mean))
    hers, ours = json.loads((run / "manifest.json").read_text())["config"]["metrics"]
    assert (hers["name"], hers["scale"], ours) == ("welfare", 4, "rank")


def test_a_metric_is_never_added_from_other_trials_than_the_stored_ones(mine, tmp_path):
    grid = "mechanism=serial valuation=uniform trials=20"
    edit(mine / "own.py", "rng.permutation(instance.n)", "np.random.permutation(instance.n)")
    fresh = read(sweep(tmp_path / "fresh", f"{grid} metrics=welfare", mine))
    assert list(fresh.welfare) == pytest.approx(list(fresh.welfare_mean))
    edit(mine / "own.py", "    return plots", "    return np.random.permutation(plots)")
    sweep(tmp_path / "run", grid, mine)
    assert read(sweep(tmp_path / "run", f"{grid} metrics=welfare", mine)).welfare.isna().all()
    assert "did not repeat its stored trials" in " ".join(status_text(tmp_path / "run").split())


def test_an_audit_says_when_her_function_fails_on_a_lie_and_which_lies_compare(
    mine, tmp_path, capsys
):
    grid = "mechanism=serial,rsd n=3 instances=1 audit=true"
    command("report", sweep(tmp_path / "sound", grid, mine), "--format", "markdown")
    assert "shares of such lies do not compare" in " ".join(capsys.readouterr().out.split())
    edit(
        mine / "own.py",
        "    free, plots =",
        "    1 / min(instance.friends[0][2:])\n    free, plots =",
    )
    row = read(sweep(tmp_path / "run", grid, mine)).query("mechanism == 'serial'").iloc[0]
    assert row.status == "ok" and pd.isna(row.manipulable)
    said = " ".join(status_text(tmp_path / "run").split())
    assert "1 not fully audited (serial): serial raises IndexError" in said


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("mechanism=zzz", "give the --config-dir that holds mechanism/"),
        ("mechanism=serial mechanism._bound_=0.5", "_bound_ is no axis; set it in mechanism/"),
        ("metrics=first", "only a mechanism has a _bound_"),
    ],
)
def test_a_setting_in_the_wrong_place_is_told_where_it_goes(overrides, message, mine, tmp_path):
    edit(mine / "metric/first.yaml", "own.first", "own.first\n_bound_: 0.5")
    with pytest.raises(la.InputError, match=message):
        sweep(tmp_path / "run", overrides, mine)


def test_a_report_says_how_to_add_a_metric_that_the_run_lacks(tmp_path, capsys):
    command("report", sweep(tmp_path, ""), "--value", "rank", expect=2)
    assert "--out RUN metrics=rank" in capsys.readouterr().err
