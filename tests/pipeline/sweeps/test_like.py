"""sweep --like, and the list of runs."""

import shutil

import pytest
from pandas.testing import assert_frame_equal

from histories import KINDS, command, read, sweep, using, write_inputs
from landalloc.cli.experiments import sweep as sweeping
from landalloc.config.hydra.drafts import Request
from landalloc.report import build
from landalloc.storage.manifest import read_manifest
from landalloc.storage.parts import parts
from landalloc.sweeps.like import pattern_of
from landalloc.sweeps.plan import plan_request, plan_sweep
from support import ROOT, STORED_RUN


@pytest.fixture
def like(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "build_report", lambda *_: "")
    monkeypatch.setattr(sweeping, "_load_for_the_report", lambda: None)

    def repeat(run, *words, expect=0):
        out = tmp_path / f"like-{len(list(tmp_path.glob('like-*')))}"
        command("sweep", "--like", run, "cluster=inline", *words, "--out", out, expect=expect)
        return out

    return repeat


def planned(run, overrides=""):
    pattern = pattern_of(run)
    return plan_request(Request(overrides.split(), pattern.search, like=pattern), None).grid


def test_a_run_with_every_kind_of_input_is_repeated_from_its_folder_alone(tmp_path, like, capsys):
    mine, run = write_inputs(tmp_path / "mine"), tmp_path / "run"
    for kind in KINDS:
        sweep(run, f"{using(mine, kind)} keep_trials=true time_limit=7", mine)
    shutil.rmtree(mine)
    again = like(run)
    assert f"runs the code that {run} keeps for own" in capsys.readouterr().err
    for table in ("results", "trials"):
        assert_frame_equal(read(again, table), read(run, table))
    assert read_manifest(again).config["time_limit"] == 7
    (run / "inputs/grids.json").unlink()  # Then its rows tell its grids.
    assert planned(run).plans == planned(again).plans


@pytest.mark.slow
@pytest.mark.parametrize(
    "grid",
    [
        "graph=path,grid graph.columns=2 valuation.k=1,2 trials=auto max_trials=9 ties=first",
        "family=generated,single_edge n=4,6 trials=exact spare_plots=1",
        "n=3,4 mechanism=rsd,on_ca_rsd exclude=[{n:3,mechanism:rsd}]",
        "zip=[n,phi] n=3,4 phi=1,2",
    ],
)
def test_any_grid_is_planned_as_it_was_and_overrides_mean_what_they_meant(tmp_path, grid):
    words = f"graph=path n=4 phi=2 mechanism=rsd trials=4 instances=2 {grid}"
    run = sweep(tmp_path / "run", words)
    for overrides in ("", "seed=2,3 instances=5", "friendship.asymmetry=0,0.5", "graph=star"):
        if overrides != "graph=star" or "columns" not in grid:
            expected = plan_sweep(f"{words} {overrides}".split(), None).grid
            assert planned(run, overrides).plans == expected.plans


@pytest.mark.slow
def test_overrides_reach_stored_code_and_todays_code_replaces_it(tmp_path, like):
    mine = shutil.copytree(ROOT / "examples/own_code", tmp_path / "mine")
    grid = "mechanism=picky_first,rsd graph=small_world n=6"
    run = sweep(tmp_path / "run", grid, mine)
    other = "mechanism=picky_first mechanism.noise=0,1 graph.k=2"
    expected = read(sweep(tmp_path / "fresh", f"{grid} {other}", mine))
    assert_frame_equal(read(like(run, *other.split())), expected)
    (mine / "mine.py").write_text((mine / "mine.py").read_text().replace("argmax", "argmin"))
    expected = read(sweep(tmp_path / "edited", grid, mine))
    assert_frame_equal(read(like(run, "--config-dir", mine)), expected)


def test_a_file_can_take_the_place_of_a_runs_generators(tmp_path, like):
    mine = write_inputs(tmp_path / "mine")
    run, expected = sweep(tmp_path / "run", ""), sweep(tmp_path / "fresh", using(mine, "values"))
    assert_frame_equal(read(like(run, "--values", mine / "values.json")), read(expected))


def test_a_run_of_the_first_release_and_a_search_are_repeated(tmp_path, like):
    assert_frame_equal(read(like(STORED_RUN)), read(STORED_RUN), check_dtype=False)
    grid = "mechanism=rsd n=2,3 phi=2 budget=5 restarts=2 start=random,exhaustive cluster=inline"
    command("worst-case", *grid.split(), "--out", tmp_path / "search")
    assert_frame_equal(read(like(tmp_path / "search")), read(tmp_path / "search"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sweep experiment=smoke", "name no experiment"),
        ("sweep --cfg job", "use --dry-run"),
        ("sweep valuation.size=3", "unknown parameter"),
        ("worst-case", "is a sweep, not a search"),
    ],
)
def test_what_cannot_go_with_like_is_refused(words, message, capsys):
    command(*words.split(), "--like", STORED_RUN, expect=2)
    assert message in capsys.readouterr().err


def test_runs_lists_each_with_its_state_size_and_grid(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command("runs")
    assert capsys.readouterr().out == "There is no run under outputs.\n"
    shutil.copytree(STORED_RUN, "outputs/old")
    sweep("outputs/paper/new", "valuation.p=0.1,0.3")
    parts(sweep("outputs/paper/new", "n=5") / "results")[0].unlink()
    (shutil.copytree(STORED_RUN, tmp_path / "outputs/broken") / "manifest.json").write_text("{")
    command("runs")
    broken, old, new = " ".join(capsys.readouterr().out.split()).split(" outputs/")[-3:]
    assert broken.startswith("broken/manifest.json; restore it")
    assert old.startswith("old 2026-12-1") and "finished, 8 rows, 0.1 MB" in old
    assert "graph=village n=14 phi=0.5,2 instances=2 trials=5" in old
    assert "stopped, 0 of 6 rows" in new and "n=5,4" in new and "valuation.p=0.2,0.1,0.3" in new
