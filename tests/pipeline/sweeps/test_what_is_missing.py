"""What a run says that it lacks, after mishaps and under an earlier release's records."""

import json
import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

from histories import command, read, sweep, using, write_inputs
from landalloc.report.status import status_text
from landalloc.storage.parts import parts


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr("landalloc.report.build.build_report", lambda *_: "")


def cut_short_by_an_earlier_release(run, grid, rows=0):
    (part,) = parts(sweep(run, grid) / "results")
    pq.write_table(pq.read_table(part).slice(0, rows), part)
    (run / "inputs/grids.json").unlink()
    manifest = json.loads((run / "manifest.json").read_text())
    (run / "manifest.json").write_text(json.dumps(manifest | {"state": "stopped"}))
    return part


def test_an_unfinished_run_without_an_agenda_stays_unfinished(tmp_path):
    run, grid = tmp_path / "run", "n=4,5 valuation.p=0.3"
    cut_short_by_an_earlier_release(run, grid)
    assert "has 2 of 6 rows" in status_text(sweep(run, "n=3"))
    command("sweep", "--like", run, "--out", run, "cluster=inline")
    assert set(read(sweep(tmp_path / "fresh", grid)).cell_id) < set(read(run).cell_id)


def test_missing_rows_that_cannot_be_planned_are_given_up_with_a_word(tmp_path, capsys):
    grid = using(write_inputs(tmp_path / "mine"), "friends")
    cut_short_by_an_earlier_release(tmp_path / "run", grid)
    sweep(tmp_path / "run", "n=3")
    assert "is unfinished and does not list its grids" in capsys.readouterr().err


def test_repeats_are_no_progress_in_a_run_without_an_agenda(tmp_path):
    part = cut_short_by_an_earlier_release(tmp_path, "instances=4", rows=2)
    shutil.copy(part, part.with_name("copy.parquet"))
    assert "remaining  2" in status_text(tmp_path)


def test_a_parquet_file_that_is_no_part_is_left_out_and_kept(tmp_path, capsys):
    before = read(sweep(tmp_path, ""))
    pd.DataFrame({"mechanism": ["rsd"], "ratio": [0.5]}).to_parquet(tmp_path / "results/a.parquet")
    assert read(tmp_path).equals(before)
    assert "a.parquet is damaged and left out" in capsys.readouterr().err
    assert len(list(sweep(tmp_path, "").glob("damaged/*"))) == 1


def test_a_search_takes_over_a_folder_of_failures_whole(tmp_path, monkeypatch):
    monkeypatch.setenv("FAIL", "yes")
    run = sweep(tmp_path / "run", "mechanism=own", write_inputs(tmp_path / "mine"))
    search = "mechanism=rsd n=3 phi=2 budget=3 restarts=1 cluster=inline"
    command("worst-case", *search.split(), "--out", run)
    assert (list(read(run).status), status_text(run).split()[1]) == (["ok"], "finished")


def test_status_says_when_only_some_trials_are_kept(tmp_path):
    assert status_text(sweep(tmp_path, "keep_trials=true")).endswith("trials     8 kept")
    assert "trials     8 kept of 16" in status_text(sweep(tmp_path, "n=3"))
