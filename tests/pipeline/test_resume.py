"""Extending a run, keeping trials, and the user's own code."""

import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import landalloc
import landalloc_core as la
from landalloc.execution.task_maker import Batcher
from landalloc.storage import writer
from landalloc.storage.ledger import Ledger
from landalloc.sweeps.missing_results import Pending
from landalloc.sweeps.run import plan_sweep
from landalloc.tasks import results as replicate
from landalloc.tasks import trials as kept_trials
from processes import write_config
from support import ROOT, rows_of

SMALL = "graph=grid n=6 phi=2 mechanism=rsd instances=3 trials=30"


def sweep(run, overrides="", folder=None):
    words = f"{SMALL} cluster=inline {overrides}".split()
    return landalloc.sweep(*words, out=run, config_dir=folder, report=False)


def test_a_wider_grid_computes_only_what_is_missing(tmp_path, monkeypatch):
    wider = "phi=2,0.5 mechanism=rsd,on_ca_rsd instances=4"
    expected = rows_of(sweep(tmp_path / "whole", wider))
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "results", 5)
    before = pd.read_parquet(sweep(tmp_path / "run") / "results")
    solved, optima = [], replicate.optima
    monkeypatch.setattr(replicate, "optima", lambda i, t: solved.extend(i) or optima(i, t))
    assert_frame_equal(rows_of(sweep(tmp_path / "run", wider)), expected, check_exact=True)
    assert len(solved) == 8 - 3
    after = pd.read_parquet(tmp_path / "run/results")
    assert set(before.mechanism_seconds) <= set(after.mechanism_seconds)
    assert_frame_equal(rows_of(sweep(tmp_path / "run")), expected)


@pytest.mark.parametrize("change", ["seed=2", "trials=31", "trials=exact", "audit=true"])
def test_a_change_that_would_mix_rows_is_refused_by_name(tmp_path, change):
    before = rows_of(sweep(tmp_path))
    with pytest.raises(la.InputError, match=change):
        sweep(tmp_path, change)
    assert_frame_equal(rows_of(tmp_path), before)


def test_a_run_whose_seeds_now_give_other_instances_is_refused(tmp_path):
    (part,) = (sweep(tmp_path) / "results").iterdir()
    table = pq.read_table(part)
    column = table.column_names.index("instance_hash")
    pq.write_table(table.set_column(column, "instance_hash", pa.array(["0" * 16] * 3)), part)
    with pytest.raises(la.InputError, match="instance_hash"):
        sweep(tmp_path, "instances=4")


@pytest.mark.parametrize("name", ["thesis.tex", "manifest.json"])
def test_a_folder_that_is_not_a_run_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(la.InputError, match="not a"):
        sweep(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "{}")]


def test_kept_trials_stream_in_stretches_and_can_be_added_later(tmp_path, monkeypatch):
    monkeypatch.setattr(kept_trials, "STRETCH", 8)
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "trials", 20)
    sweep(tmp_path)
    sweep(tmp_path, "keep_trials=true")
    writer.parts(tmp_path / "trials")[0].unlink()
    rows = rows_of(sweep(tmp_path, "keep_trials=true instances=4"))
    trials = pd.read_parquet(tmp_path / "trials").groupby(["cell_id", "replicate"])
    assert all(sorted(group.trial) == list(range(30)) for _, group in trials)
    assert list(trials.welfare.mean()) == pytest.approx(list(rows.welfare_mean))


def test_a_run_stored_in_format_1_opens_and_its_rows_are_still_what_a_sweep_makes(tmp_path):
    stored = shutil.copytree(ROOT / "tests/pipeline/stored_run_1", tmp_path / "stored")
    before = rows_of(stored)
    assert (len(landalloc.load(stored)), len(landalloc.load(stored, table="trials"))) == (8, 40)
    grid = (
        "graph=village n=14 mechanism=on_ca_rsd_star,ff_ct_rsd_star phi=0.5,2 instances=2 trials=5"
    )
    for run in (stored, tmp_path / "fresh"):
        assert_frame_equal(rows_of(sweep(run, grid))[list(before)], before)


def test_a_huge_grid_is_lazy_and_its_batches_follow_the_measured_cost():
    planned = plan_sweep(f"{SMALL} instances=50000000".split(), None)
    pending = Pending(planned.grid, planned.config.options, Ledger(None))
    batcher = Batcher(pending, pending.estimate)
    for seconds, expected in ((0.01, 75), (0.25, 3), (5, 1)):
        for _ in range(60):
            batch = batcher.take(threads=2)
            batcher.record(batch, [seconds] * len(batch))
        assert len(batch) == pytest.approx(expected, rel=0.05)


def test_the_shipped_example_runs_and_an_edit_supersedes_its_rows(tmp_path):
    folder = shutil.copytree(ROOT / "examples/own_code", tmp_path / "mine")
    grid = "mechanism=picky_first,rsd mechanism.noise=0,1 graph=small_world graph.k=2,4"
    before = rows_of(sweep(tmp_path / "run", f"{grid} keep_trials=true", folder))
    assert list(before.status) == ["ok"] * 18
    assert set(before.edges) == {6, 12}
    assert len(landalloc.load(tmp_path / "run", table="summary")) == 6
    code = folder / "mine.py"
    code.write_text(code.read_text().replace("argmax", "argmin"))
    sweep(tmp_path / "run", "graph=small_world", folder)  # even a grid without it clears them
    assert set(rows_of(tmp_path / "run").mechanism) == {"rsd"}
    assert set(pd.read_parquet(tmp_path / "run/trials").mechanism) == {"rsd"}
    after = rows_of(sweep(tmp_path / "run", grid, folder))
    means = [rows[rows.mechanism == "picky_first"].ratio.mean() for rows in (before, after)]
    assert len(after) == 18
    assert means[1] < means[0]
    assert list((tmp_path / "run/superseded").iterdir())


def test_an_edit_to_an_imported_file_counts_and_a_claimed_bound_is_judged(tmp_path):
    code = "import helper\ndef fixed(instance, rng):\n    return helper.plots(instance)"
    folder = write_config(tmp_path / "mine", code, fixed="_bound_: 0.99")
    (folder / "helper.py").write_text("def plots(i):\n    return range(i.n)")
    grid = "mechanism=fixed valuation=uniform trials=500"
    assert set(rows_of(sweep(tmp_path / "run", grid, folder)).verdict) == {"violated"}
    (folder / "helper.py").write_text("import landalloc_core as la\nplots = la.optimum")
    assert list(rows_of(sweep(tmp_path / "run", grid, folder)).ratio) == pytest.approx([1] * 3)


def test_generators_from_networkx_and_the_user_are_validated(tmp_path):
    folder = shutil.copytree(ROOT / "examples/own_code", tmp_path / "mine")
    (folder / "graph/mesh.yaml").write_text("_target_: networkx.grid_2d_graph\nm: [1, 2]\nn: 4")
    (folder / "valuation/wild.yaml").write_text("_target_: wild.values")
    (folder / "wild.py").write_text("def values(n, m, rng):\n    return 5 + rng.random((n, m))")
    with pytest.warns(UserWarning, match="9 rows failed"):
        rows = rows_of(sweep(tmp_path / "run", "graph=mesh valuation=two_tastes,wild", folder))
    assert set(rows[rows.status == "ok"].m) == {8}
    assert rows.reason.str.contains("too few for n = 6").sum() == 6
    assert rows.reason.str.contains("from 0 to 1").sum() == 3


@pytest.mark.parametrize(
    ("code", "extra", "message"),
    [
        ("def min(instance, rng): ...", "", "did you mean 'min'"),
        ("def mine(instance, rng): ...", "speed: 1", "unexpected keyword argument 'speed'"),
        ("def mine(:", "", "cannot read .*mine.py"),
        ("1 / 0", "", "importing mine raised ZeroDivisionError"),
    ],
)
def test_broken_user_code_is_refused_before_any_work(tmp_path, code, extra, message):
    with pytest.raises(la.InputError, match=message):
        sweep(tmp_path / "run", "mechanism=mine", write_config(tmp_path, code, mine=extra))
    assert not (tmp_path / "run").exists()
