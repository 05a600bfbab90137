"""Extending a run, and keeping its trials."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import landalloc_core as la
from landalloc.storage import writer
from landalloc.storage.parts import parts
from landalloc.sweeps import missing_trials
from landalloc_core.solver.solve import SeriesSolver
from support import rows_of, small_sweep


def test_a_wider_grid_computes_only_what_is_missing(tmp_path, monkeypatch):
    wider = "phi=2,0.5 mechanism=rsd,on_ca_rsd instances=4"
    expected = rows_of(small_sweep(tmp_path / "whole", wider))
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "results", 5)
    before = pd.read_parquet(small_sweep(tmp_path / "run") / "results")
    solved, solve = [], SeriesSolver.optimum
    monkeypatch.setattr(SeriesSolver, "optimum", lambda s, one: solved.append(one) or solve(s, one))
    assert_frame_equal(rows_of(small_sweep(tmp_path / "run", wider)), expected, check_exact=True)
    assert len(solved) == 8 - 3
    after = pd.read_parquet(tmp_path / "run/results")
    assert set(before.mechanism_seconds) <= set(after.mechanism_seconds)
    assert_frame_equal(rows_of(small_sweep(tmp_path / "run")), expected)


@pytest.mark.parametrize("change", ["seed=2", "trials=31", "trials=exact", "audit=true"])
def test_a_change_that_would_mix_rows_is_refused_by_name(tmp_path, change):
    before = rows_of(small_sweep(tmp_path))
    with pytest.raises(la.InputError, match=change):
        small_sweep(tmp_path, change)
    assert_frame_equal(rows_of(tmp_path), before)


def test_a_run_whose_seeds_now_give_other_instances_is_refused(tmp_path):
    (part,) = (small_sweep(tmp_path) / "results").iterdir()
    table = pq.read_table(part)
    column = table.column_names.index("instance_hash")
    pq.write_table(table.set_column(column, "instance_hash", pa.array(["0" * 16] * 3)), part)
    with pytest.raises(la.InputError, match="instance_hash"):
        small_sweep(tmp_path, "instances=4")


@pytest.mark.parametrize("name", ["thesis.tex", "manifest.json"])
def test_a_folder_that_is_not_a_run_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(la.InputError, match="not a"):
        small_sweep(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "{}")]


def test_kept_trials_stream_in_stretches_and_can_be_added_later(tmp_path, monkeypatch):
    monkeypatch.setattr(missing_trials, "STRETCH", 8)
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "trials", 20)
    small_sweep(tmp_path)
    small_sweep(tmp_path, "keep_trials=true")
    parts(tmp_path / "trials")[0].unlink()
    rows = rows_of(small_sweep(tmp_path, "keep_trials=true instances=4"))
    trials = pd.read_parquet(tmp_path / "trials").groupby(["cell_id", "replicate"])
    assert all(sorted(group.trial) == list(range(30)) for _, group in trials)
    assert list(trials.welfare.mean()) == pytest.approx(list(rows.welfare_mean))
