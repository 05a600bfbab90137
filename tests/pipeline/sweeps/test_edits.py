"""Editing inputs, and what a run keeps of them."""

import json
import shutil

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import landalloc
import landalloc_core as la
from histories import KINDS, an_instance, command, files_of, read, sweep, using, write_inputs
from landalloc.report.status import status_text
from landalloc.storage.manifest import read_manifest
from landalloc.storage.parts import parts
from landalloc.sweeps import resume
from processes import write_config
from support import ROOT

EARLIER_RUN = ROOT / "tests/pipeline/storage/stored_run_with_inputs"


@pytest.fixture
def mine(tmp_path):
    return write_inputs(tmp_path / "mine")


@pytest.fixture
def run(tmp_path):
    return tmp_path / "run"


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_an_edit_of_any_kind_replaces_its_rows_even_from_another_grid(kind, mine, run, capsys):
    old = read(sweep(run, using(mine, kind), mine))
    write_inputs(mine, {kind: 1})
    sweep(run, "instances=1 n=3", mine)
    assert "changed; moved 2 rows" in capsys.readouterr().err
    assert "has 1 of 3 rows. It lacks 2 of" in status_text(run)
    assert list(pd.read_parquet(run / "superseded").welfare_mean) == list(old.welfare_mean)
    command("sweep", "--like", run, "--out", run, "cluster=inline", "--dry-run")
    assert "2 of the rows are not yet in" in capsys.readouterr().out
    fresh = read(sweep(run.with_name("fresh"), using(mine, kind), mine))
    rows = read(sweep(run, using(mine, kind), mine))
    assert_frame_equal(rows[rows.sources != "{}"].reset_index(drop=True), fresh)
    assert status_text(run).startswith(f"{run}: finished")


@pytest.mark.slow
def test_an_edit_costs_only_the_rows_that_it_can_change(mine, run, capsys):
    grid = "mechanism=own,rsd valuation=own,binary"
    before = files_of(sweep(run, grid, mine) / "results")
    write_inputs(mine, idle=2)
    command(
        "sweep",
        *f"graph=path n=4 phi=2 trials=4 instances=2 {grid}".split(),
        "--out",
        run,
        "--config-dir",
        mine,
        "--dry-run",
    )
    assert "0 of the rows are not yet in" in capsys.readouterr().out
    assert files_of(sweep(run, grid, mine) / "results") == before
    assert files_of(sweep(run, "", mine) / "results") == before
    write_inputs(mine, {"mechanism": 1})
    assert len(read(sweep(run, grid, mine))) == 8
    assert list(pd.read_parquet(run / "superseded").mechanism) == ["own"] * 4


def test_a_new_parameter_leaves_nothing_missing(tmp_path, run):
    mine = write_config(tmp_path / "mine", "def f(instance, rng, a): return range(4)", f="a: 1")
    sweep(run, "mechanism=f mechanism.a=5", mine)
    write_config(mine, "def f(instance, rng, a, b): return range(4)", f="a: 1\nb: 2")
    assert set(read(sweep(run, "mechanism=f mechanism.a=5", mine)).mechanism_params) == {
        '{"a": 5, "b": 2}'
    }
    assert "finished" in status_text(run).splitlines()[0]


@pytest.mark.slow
def test_an_input_that_cannot_be_read_costs_no_row(mine, run, capsys):
    sweep(run, "mechanism=own", mine)
    before = read(sweep(run, using(mine, "friends"), mine))
    (mine / "friends.csv").write_text("buyer,friend\na\x00")
    (mine / "mine.py").write_text("1 / 0\ndef own_mechanism(instance, rng): ...")
    with pytest.raises(la.InputError, match="ZeroDivisionError"):
        sweep(run, "", mine)
    assert_frame_equal(read(run), before)
    assert len(read(sweep(run, ""))) == 6
    assert "cannot tell whether friends.csv has changed" in capsys.readouterr().err
    shutil.rmtree(mine)
    assert len(read(sweep(run, ""))) == 6
    assert f"its rows stay: {mine / 'friends.csv'} is not there" in capsys.readouterr().err


def test_a_grid_that_an_edited_file_no_longer_fits_is_given_up_with_a_word(mine, run, capsys):
    sweep(run, f"{using(mine, 'friends')} n=2", mine)
    write_inputs(mine, {"friends": 2})
    assert len(read(sweep(run, f"{using(mine, 'friends')} n=4", mine))) == 2
    assert "no longer planned: friends.csv has 4 people, more than n = 2" in capsys.readouterr().err
    assert "remaining  0" in status_text(run)


@pytest.mark.slow
def test_a_search_with_an_edited_mechanism_is_planned_anew(mine, run):
    def search(*words):
        grid = "n=3 phi=2 budget=3 restarts=1 trials=4 cluster=inline"
        command("worst-case", *grid.split(), *words, "--config-dir", mine, "--out", run)

    search("mechanism=own")
    write_inputs(mine, idle=1)
    search("mechanism=own")
    assert not (run / "superseded").exists()
    write_inputs(mine, {"mechanism": 1})
    search("mechanism=own")
    assert (len(read(run)), status_text(run).splitlines()[0]) == (1, f"{run}: finished")


@pytest.mark.slow
def test_files_with_equal_contents_run_once_and_part_ways_after_an_edit(tmp_path, run, capsys):
    a, b = (an_instance(tmp_path / f"{name}.json") for name in "ab")
    both = f"files.instance=[{a},{b}] mechanism=rsd,optimum instances=1"
    command("sweep", *both.split(), "trials=4", "cluster=inline", "--out", run)
    assert "b.json holds the same as a.json" in capsys.readouterr().err
    assert list(read(run).family) == ["a.json"] * 2
    assert list(pd.read_csv(run / "comparisons.csv").instances) == [1]
    sweep(run, f"files.instance={a} instances=3")
    an_instance(a, seed=1)
    rows = read(sweep(run, both))
    assert_frame_equal(rows, read(sweep(tmp_path / "fresh", both)))
    assert sorted(pd.read_parquet(run / "results").graph) == ["a.json"] * 2 + ["b.json"] * 2
    assert "has 4 of 6 rows. It lacks 2 of rsd." in status_text(run)


def test_old_failures_are_not_progress_on_another_grid(mine, run, monkeypatch):
    monkeypatch.setenv("FAIL", "yes")
    sweep(run, "mechanism=own instances=3", mine)
    sweep(run, "", mine)
    assert read_manifest(run).rows_outside_grid == 3
    (part,) = parts(run / "results")
    pd.read_parquet(part).query("status == 'failed'").to_parquet(part, index=False)
    status = status_text(run)
    assert "failed     3\n  remaining  2" in status
    assert f"--like {run} --out {run}" in status
    with pytest.warns(UserWarning, match="has 3 of 5 rows. It lacks 2 of rsd"):
        landalloc.load(run)


def test_no_archive_is_overwritten(mine, run):
    for version in range(3):
        sweep(run, "mechanism=own", write_inputs(mine, {"mechanism": version}))
    first, second = parts(run / "superseded")
    first.unlink()
    kept = second.read_bytes()
    sweep(run, "mechanism=own", write_inputs(mine, {"mechanism": 3}))
    assert (len(parts(run / "superseded")), second.read_bytes()) == (2, kept)


@pytest.mark.slow
@pytest.mark.slow
def test_parts_copied_in_count_once_in_every_reader_and_a_sweep_tidies_them(mine, run, capsys):
    grid = "keep_trials=true mechanism=rsd,own"
    other = sweep(run.with_name("other"), f"{grid} instances=3 n=4,5", mine)
    sweep(run, grid, write_inputs(mine, {"mechanism": 1}))
    expected = {table: read(run, table) for table in ("results", "trials")}
    for table in expected:
        both = pd.concat([expected[table], read(other, table).query("mechanism == 'rsd'")])
        keys = [key for key in ("cell_id", "replicate", "trial") if key in both]
        expected[table] = both.drop_duplicates(keys).sort_values(keys)[keys].values.tolist()
        shutil.copy(parts(other / table)[0], run / table / "hers.parquet")

    def lazily(*given, **options):
        return landalloc.load_dask(*given, **options).compute()

    before = files_of(run)
    for table, load in [(table, load) for table in expected for load in (landalloc.load, lazily)]:
        rows = read(run, table, load)
        assert rows.filter(["cell_id", "replicate", "trial"]).values.tolist() == expected[table]
    assert files_of(run) == before
    said = capsys.readouterr().err
    assert "results/ repeats 2 rows; each is counted once" in said
    assert "another version of mechanism own are left out" in said
    sweep(run, grid, mine)
    assert "changed and some rows were stored twice; moved 8 rows" in capsys.readouterr().err
    for table, keys in expected.items():
        assert len(pd.read_parquet(run / table)) == len(keys)
    for part in parts(run / "results"):
        part.unlink()
    assert "remaining  8" in status_text(run)  # The rows that were copied in are planned now.


@pytest.mark.slow
def test_a_namesake_of_ours_is_never_printed_as_ours_or_pooled_with_it(tmp_path, run, capsys):
    code = "def promise_rsd(instance, rng): return range(instance.n)"
    mine = write_config(tmp_path / "mine", code, promise_rsd="")
    sweep(run, "mechanism=promise_rsd", mine)
    command("report", run, "--format", "markdown")
    assert "Promise-RSD" not in capsys.readouterr().out
    sweep(run, "mechanism=promise_rsd")
    command("report", run, "--config-dir", mine)
    table = pd.read_csv(run / "ratios.csv")
    assert dict(zip(table.mechanism, table.instances)) == {
        "promise_rsd": 2,
        "promise_rsd (yours)": 2,
    }
    assert len(list(run.glob("figures/worst_*.png"))) == 2
    assert set(read(run).mechanism) == {"promise_rsd"}
    capsys.readouterr()
    command("list", "--config-dir", mine)
    assert "promised her best utility" not in capsys.readouterr().out


@pytest.mark.slow
def test_stored_code_rebuilds_an_instance_but_only_when_asked(mine, run, tmp_path, capsys):
    trace = tmp_path / "ran"
    with (mine / "mine.py").open("a") as file:
        print(f"open({str(trace)!r}, 'w').close()", file=file)
    row = read(sweep(run, "valuation=own mechanism=own", mine)).iloc[0]
    (stored, _) = run.glob("inputs/*/mine.py")
    assert stored.read_text() == (mine / "mine.py").read_text()
    write_inputs(mine, {"valuation": 1})
    trace.unlink()
    landalloc.model.user_code.load_function.cache_clear()
    for words in (
        ["status", run],
        ["report", run],
        ["runs", run],
        ["query", "from summary", "--run", run],
    ):
        command(*words)
    command("merge", run, "--out", tmp_path / "merged")
    sweep(shutil.copytree(run, tmp_path / "copy"), "")
    for folder in ([], ["--config-dir", mine]):
        command("instance", row.instance_id, "--run", run, *folder, expect=2)
        assert "add --stored-code" in capsys.readouterr().err
    assert not trace.exists()
    command("instance", row.instance_id, "--run", run, "--stored-code", "-o", tmp_path / "i.json")
    assert la.optimum(la.read_instance(tmp_path / "i.json")).welfare == pytest.approx(row.optimum)
    command("replay", row.instance_id, "--run", run, "--stored-code")
    for path in run.glob("inputs/*/mine.py"):
        path.write_text(path.read_text() + "# Someone has changed this.")
    command("instance", row.instance_id, "--run", run, "--stored-code", expect=2)
    assert "the run has no sound copy of it" in capsys.readouterr().err


@pytest.mark.slow
def test_a_run_of_an_earlier_release_opens_whole_and_a_sweep_drops_its_stale_rows(tmp_path, capsys):
    """It was swept with mechanism=own,rsd and friends.csv, and again after that file was edited."""
    run, mine = shutil.copytree(EARLIER_RUN, tmp_path / "run"), tmp_path / "mine"
    write_inputs(mine, {"friends": 1})
    grid = f"mechanism=own,rsd {using(mine, 'friends')}"
    fresh = read(sweep(tmp_path / "fresh", grid, mine))
    assert len(pd.read_parquet(run / "results")) == 8
    assert len(read(run)) == 8  # They could as well be two files of one name.
    assert "several versions of friendship friends.csv are counted" in capsys.readouterr().err
    assert status_text(run).startswith(f"{run}: finished")
    command("sweep", "--like", run, "--out", tmp_path / "again", expect=2)
    assert "holds no code for the mechanism own" in capsys.readouterr().err
    times = set(pd.read_parquet(run / "results").mechanism_seconds)
    sweep(run, grid, mine)
    assert_frame_equal(read(sweep(run, grid, write_inputs(mine, {"friends": 1}, idle=1))), fresh)
    assert set(pd.read_parquet(run / "results").mechanism_seconds) < times


def test_rows_of_another_engine_are_never_extended(run, monkeypatch):
    before = read(sweep(run, ""))
    monkeypatch.setattr(resume, "ENGINE_VERSION", 2)
    with pytest.raises(la.InputError, match="drew differently"):
        sweep(run, "instances=3")
    assert_frame_equal(read(run), before)


@pytest.mark.parametrize("damage", ["{", "[]", json.dumps({"inputs": [], "blocks": [{"n": 1}]})])
@pytest.mark.slow
def test_a_damaged_agenda_is_named_and_can_be_given_up(run, damage):
    sweep(run, "")
    (run / "inputs/grids.json").write_text(damage)
    with pytest.raises(la.InputError, match=r"grids\.json is damaged; restore it, or delete it"):
        read(run)
    (run / "inputs/grids.json").unlink()
    assert len(read(sweep(run, "n=3"))) == 4
    assert read_manifest(run).rows_outside_grid == 2


def test_exact_rows_that_an_earlier_release_skipped_are_computed(mine, run):
    grid = "mechanism=own trials=exact"
    fresh = read(sweep(run, grid, mine))
    (part,) = parts(run / "results")
    reason = "own is a plain function, so it can only be sampled"
    pd.read_parquet(part).assign(status="skipped", reason=reason).to_parquet(part, index=False)
    other = read(sweep(shutil.copytree(run, run.with_name("other")), "trials=exact", mine))
    assert list(other.status).count("skipped") == 2
    assert sorted(read(sweep(run, f"{grid} instances=1", mine)).status) == ["ok", "skipped"]
    assert_frame_equal(read(sweep(run, grid, mine)), fresh)
