"""landalloc merge."""

import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import landalloc
import landalloc_core as la
from histories import an_instance, command, files_of, read, sweep, write_inputs
from landalloc.report.status import status_text
from landalloc.storage import writer
from landalloc.storage.manifest import read_manifest
from landalloc.storage.parts import parts
from landalloc.sweeps import merge as merging
from landalloc.sweeps import merged_rows, missing
from support import STORED_RUN


@pytest.fixture
def runs(tmp_path):
    return [tmp_path / name for name in "abc"]


def merge(*runs, where=()):
    with merging.merged(runs[:-1], runs[-1], where, ["landalloc", "merge"]):
        return runs[-1]


def alter(run, **columns):
    (part,) = parts(run / "results")
    table = pq.read_table(part)
    rows = table.to_pandas().assign(**columns)
    pq.write_table(pa.Table.from_pandas(rows, table.schema, preserve_index=False), part)


@pytest.mark.slow
def test_each_row_is_kept_once_and_the_result_is_a_run_like_any(runs, capsys):
    a, b, c = runs
    sweep(a, "instances=3 keep_trials=true")
    sweep(b, "mechanism=rsd,on_ca_rsd keep_trials=true")
    before = [files_of(a), files_of(b)]
    with pytest.warns(UserWarning, match="overlap in 2 rows"):
        assert len(landalloc.load(a, b)) == 7
    with pytest.warns(UserWarning, match="overlap in 2 rows"):
        landalloc.load_dask(a, b)
    command("query", "select 1", "--run", a, "--run", b)
    assert "overlap in 2 rows" in capsys.readouterr().err
    command("merge", a, b, "--out", c)
    assert f"Merged 5 rows into {c}, leaving out 2 repeats" in capsys.readouterr().err
    assert [files_of(a), files_of(b)] == before
    assert list(pd.read_csv(c / "ratios.csv").instances) == [2, 3]
    assert status_text(c).startswith(f"{c}: finished")
    assert len(read_manifest(c).earlier_sweeps) == 2
    sweep(a, "mechanism=on_ca_rsd keep_trials=true")
    for table in ("results", "trials"):
        assert_frame_equal(read(c, table), read(a, table))
    times = set(pd.read_parquet(c / "results").mechanism_seconds)
    wider = "mechanism=rsd,on_ca_rsd instances=4"
    assert_frame_equal(read(sweep(c, wider)), read(sweep(b, wider)))
    assert times < set(pd.read_parquet(c / "results").mechanism_seconds)


@pytest.mark.slow
@pytest.mark.slow
def test_where_takes_a_subset_and_says_if_that_leaves_holes(runs, capsys):
    a, b, c = runs
    sweep(a, "n=3,4 mechanism=rsd,optimum instances=3 trials=auto max_trials=9 keep_trials=true")
    merge(a, b, where=["n=4", "replicate < 2"])
    expected = read(a).query("n == 4 and replicate < 2").reset_index(drop=True)
    assert_frame_equal(read(b), expected)
    assert len(read(b, "trials")) == expected.trials.sum()
    assert status_text(b).startswith(f"{b}: finished")
    assert "has 4 of 12 rows" in status_text(merge(a, c, where=["replicate = 2"]))
    with pytest.raises(la.InputError, match="no rows match n=5"):
        merge(a, a.with_name("d"), where=["n=5"])


def test_what_a_source_lacks_the_merged_run_lacks_too(runs, capsys):
    a, b, c = runs
    sweep(a, "")
    parts(sweep(b, "n=4,5") / "results")[0].unlink()
    assert "has 2 of 4 rows" in status_text(merge(a, b, c))
    assert f"warning: {b} is not finished" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("is_first", [True, False])
def test_a_proven_optimum_is_preferred_and_serves_every_mechanism(runs, is_first):
    a, b, c = runs
    grid = "mechanism=rsd,on_ca_rsd_star,two_approx,sd_strategic n=12"
    expected = read(sweep(a, grid))
    alter(
        a,
        optimum=lambda rows: rows.optimum - 0.01,
        optimum_upper=lambda rows: rows.optimum + 9,
        optimum_proven=lambda rows: rows.optimum_proven.map({True: False}),  # null if skipped
        ratio=lambda rows: rows.ratio * 1.001,
        ratio_low=lambda rows: rows.ratio_low / 2,
        verdict=lambda rows: rows.verdict.replace("holds", "inconclusive"),
    )
    proven = pd.read_parquet(sweep(b, "n=12") / "results")
    assert_frame_equal(read(merge(*([b, a] if is_first else [a, b]), c)), expected)
    assert set(proven.mechanism_seconds) < set(pd.read_parquet(c / "results").mechanism_seconds)


@pytest.mark.slow
def test_a_finished_row_replaces_a_failure(runs, tmp_path, monkeypatch):
    a, b, c = runs
    mine = write_inputs(tmp_path / "mine")
    sweep(b, "mechanism=own", mine)
    monkeypatch.setenv("FAIL", "yes")
    sweep(a, "mechanism=own instances=3", mine)
    assert list(read(merge(a, b, c)).status) == ["ok", "ok", "failed"]
    assert status_text(c).startswith(f"{c}: failed")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "grid"),
    [
        ("welfare_mean", ""),
        ("gini", ""),
        ("ratio_low", ""),
        ("optimum", "mechanism=on_ca_rsd"),
        ("instance_hash", "mechanism=on_ca_rsd"),
    ],
)
def test_rows_that_disagree_are_refused_by_name(runs, column, grid):
    a, b, c = runs
    row = read(sweep(a, "")).iloc[1]
    sweep(b, grid)
    change = "x" if column == "instance_hash" else 0.001
    alter(b, **{column: lambda rows: rows[column].mask(rows.replicate == 1, rows[column] + change)})
    with pytest.raises(
        la.InputError, match=f"{row.instance_id} .*replicate 1. disagree: {column} is"
    ) as refusal:
        merge(a, b, c)
    assert f"in {a} and" in str(refusal.value) and f"in {b};" in str(refusal.value)
    assert not c.exists()
    assert len(read(merge(a, b, c, where=["replicate=0"]))) == 1 + bool(grid)


def test_the_last_digits_may_differ(runs):
    a, b, c = runs
    alter(shutil.copytree(sweep(a, ""), b), welfare_mean=lambda rows: rows.welfare_mean + 1e-12)
    assert len(read(merge(a, b, c))) == 2


def test_a_mechanism_merges_across_idle_edits_but_not_across_versions(runs, tmp_path):
    a, b, c = runs
    mine, hers = write_inputs(tmp_path / "mine"), write_inputs(tmp_path / "hers", idle=1)
    sweep(a, "mechanism=own keep_trials=true", mine)
    sweep(b, "mechanism=own instances=3 keep_trials=true", hers)
    merge(a, b, c)
    sweep(a, "mechanism=own instances=3 keep_trials=true", mine)
    for table in ("results", "trials"):
        assert_frame_equal(read(c, table), read(a, table))
    assert status_text(c).startswith(f"{c}: finished")
    sweep(a, "valuation=own", mine)
    sweep(b, "valuation=own", hers)
    with pytest.raises(la.InputError, match="drew different trials of the valuation own"):
        merge(a, b, tmp_path / "d")
    sweep(b, "mechanism=own", write_inputs(hers, {"mechanism": 1}))
    with pytest.raises(la.InputError, match="different versions of the mechanism own"):
        merge(a, b, tmp_path / "d", where=["valuation=binary"])


def test_one_file_under_two_names_is_one_instance_whose_edits_still_count(runs, tmp_path):
    a, b, c = runs
    sweep(a, f"files.instance={an_instance(tmp_path / 'mine.json')}")
    sweep(b, f"files.instance={an_instance(tmp_path / 'hers.json')} instances=3")
    merge(a, b, c)
    assert (
        pd.read_parquet(c / "results")[["family", "graph"]].values.tolist()
        == [["mine.json"] * 2] * 3
    )
    an_instance(tmp_path / "hers.json", seed=1)
    assert "has 4 of 7 rows" in status_text(sweep(c, ""))


def test_runs_that_do_not_compare_and_folders_in_use_are_refused(runs):
    a, b, c = runs
    sweep(a, "n=3 audit=true audit_trials=2 instances=1")
    sweep(b, "n=3 audit=true instances=1")
    with pytest.raises(la.InputError, match=r"has audit_trials=2 and .* has audit_trials=20"):
        merge(a, b, c)
    before = files_of(a), files_of(b)
    for out, message in ((a, "leaves .* untouched"), (a / "x", "untouched"), (b, "a run already")):
        with pytest.raises(la.InputError, match=message):
            merge(a, out)
    assert (files_of(a), files_of(b)) == before


@pytest.mark.slow
def test_a_merge_that_was_cut_short_says_so_and_can_be_repeated(runs, monkeypatch):
    a, _, c = runs
    sweep(a, "keep_trials=true")
    with monkeypatch.context() as patched, pytest.raises(ZeroDivisionError):
        patched.setattr(merged_rows, "_trials", lambda db: 1 / 0)
        merge(a, c)
    assert status_text(c).startswith(f"{c}: stopped")
    assert len(pd.read_parquet(merge(a, c) / "results")) == 2
    with pytest.raises(la.InputError, match="a run already"):
        merge(a, c)


def test_a_lost_file_of_merged_trials_is_made_good_by_a_sweep(runs, monkeypatch):
    a, _, c = runs
    for module in (missing, merged_rows):
        monkeypatch.setattr(module, "STRETCH", 8)
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "trials", 5)
    grid = "trials=20 keep_trials=true"
    parts(merge(sweep(a, grid), c) / "trials")[1].unlink()
    assert_frame_equal(read(sweep(c, grid), "trials"), read(a, "trials"))


@pytest.mark.slow
def test_a_run_of_the_first_release_merges_with_todays(runs):
    _, b, c = runs
    grid = "graph=village n=14 mechanism=on_ca_rsd_star phi=2 instances=3 trials=5"
    merge(STORED_RUN, sweep(b, grid), c)
    assert (len(read(c)), len(read(c, "trials"))) == (9, 40)
    assert status_text(c).startswith(f"{c}: finished")
