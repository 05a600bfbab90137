"""Extending a run, and keeping its trials."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import landalloc_core as la
from landalloc.cli import main
from landalloc.storage import writer
from landalloc.storage.parts import parts
from landalloc.sweeps import missing
from landalloc_core.solver.solve import SeriesSolver
from support import SMALL, rows_of, small_sweep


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


@pytest.mark.parametrize("change", ["seed=2", "trials=31", "trials=exact"])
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
    monkeypatch.setattr(missing, "STRETCH", 8)
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "trials", 20)
    small_sweep(tmp_path)
    small_sweep(tmp_path, "keep_trials=true")
    parts(tmp_path / "trials")[0].unlink()
    rows = rows_of(small_sweep(tmp_path, "keep_trials=true instances=4"))
    trials = pd.read_parquet(tmp_path / "trials").groupby(["cell_id", "replicate"])
    assert all(sorted(group.trial) == list(range(30)) for _, group in trials)
    assert list(trials.welfare.mean()) == pytest.approx(list(rows.welfare_mean))


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("n=4 audit=true", "n=4 audit=true audit_trials=5", "audit_trials=20"),
        (
            "n=60 friendship=groups graph=voronoi instances=1 time_limit=0.001",
            "",
            "time_limit=0.001",
        ),
    ],
)
def test_a_run_wide_setting_that_shaped_stored_rows_cannot_change(tmp_path, first, second, message):
    small_sweep(tmp_path, first)
    with pytest.raises(la.InputError, match=f"keep {message}"):
        small_sweep(tmp_path, second)


def test_a_search_and_a_dry_run_respect_what_the_folder_holds(tmp_path, capsys):
    out = ["--out", str(small_sweep(tmp_path))]
    assert main(["worst-case", "seed=1", *out]) == 2
    assert "both a sweep and a search" in capsys.readouterr().err
    assert main(["sweep", *SMALL.split(), "instances=5", "--dry-run", *out]) == 0
    assert "2 of the rows are not yet in" in capsys.readouterr().out


def test_cutting_up_long_replicates_changes_no_row(tmp_path, monkeypatch):
    grid = "phi=2,0.5 mechanism=rsd,on_ca_rsd,ff_ct_rsd"
    expected = rows_of(small_sweep(tmp_path / "whole", grid))
    monkeypatch.setattr(missing, "SPLIT_ABOVE_SECONDS", 0)
    assert_frame_equal(rows_of(small_sweep(tmp_path / "cut", grid)), expected, check_exact=True)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_any_rows_that_go_missing_are_made_again_once(tmp_path, seed):
    grid = "n=4,5 phi=2,0.5 mechanism=rsd,on_ca_rsd instances=6"
    expected, (part,) = rows_of(small_sweep(tmp_path, grid)), parts(tmp_path / "results")
    kept = np.random.default_rng(seed).random(len(expected)) < (0.1, 0.5, 0.5, 0.9)[seed]
    pq.write_table(pq.read_table(part).filter(kept), part)
    assert_frame_equal(rows_of(small_sweep(tmp_path, grid)), expected, check_exact=True)
