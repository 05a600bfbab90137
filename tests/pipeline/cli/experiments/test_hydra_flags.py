import shlex
from pathlib import Path

import pytest
import yaml

import landalloc
from config_folders import planned, write
from landalloc.cli import main
from landalloc.storage.manifest import read_manifest
from landalloc.sweeps.plan import plan_sweep
from support import SMALL

TINY = [*SMALL.split(), "cluster=inline"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("landalloc.report.build.build_report", lambda *_: "")


def printed(capsys, *words):
    assert main(list(words)) == 0
    return capsys.readouterr().out


def runs():
    return [path.parent for path in Path().rglob("manifest.json")]


def test_cfg_shows_references_and_resolve_follows_them(capsys):
    words = ["sweep", "-m", "phi=${valuation.p}", "valuation.p=0.7", "--cfg", "job"]
    written = yaml.safe_load(printed(capsys, *words))
    assert (written["phi"], written["valuation"]["p"]) == ("${valuation.p}", 0.7)
    assert yaml.safe_load(printed(capsys, *words, "--resolve"))["phi"] == 0.7
    assert not runs()


@pytest.mark.slow
@pytest.mark.parametrize("resolve", [[], ["--resolve"]])
@pytest.mark.parametrize(
    "overrides",
    [
        "experiment=study",
        "valuation=binary,uniform valuation.p=0.1,0.3 n=4,5 zip=[n,valuation.p] trials=${n}",
        "trials=auto precision=0.01,0.02 exclude=[{graph:star}] cluster=slurm cluster.jobs=2",
    ],
)
def test_the_printed_config_plans_the_same_sweep(tmp_path, capsys, overrides, resolve):
    text = printed(capsys, "sweep", *overrides.split(), "--cfg", "job", *resolve)
    again, first = planned(tmp_path, text), plan_sweep(overrides.split(), None)
    assert (again.grid.plans, again.cluster) == (first.grid.plans, first.cluster)


@pytest.mark.parametrize("command", ["sweep", "worst-case"])
def test_config_name_takes_the_place_of_config_yaml(tmp_path, capsys, command):
    write(tmp_path, {"config": "seed: 9", "other": "defaults: [graph: star]\nn: 4"})
    shown = yaml.safe_load(printed(capsys, command, "-cd", ".", "-cn", "other", "-c", "job"))
    assert (shown["graph"], shown["n"], shown["seed"]) == ("star", 4, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "folder"),
    [
        ("hydra.run.dir=a b,c=d (é)", "a b,c=d (é)"),
        ("hydra.sweep.dir='a b'", "a b"),
        ("hydra.run.dir=007", "007"),
        ("+hydra.run.dir=-x", "-x"),
        ("hydra.run.dir=${hydra.job.name}/${graph}-n${n}", "sweep/grid-n6"),
        ("hydra.run.dir=at/${now:%H.%M.%S.%f}", None),
    ],
)
def test_hydras_folder_is_ours_and_the_stored_command_resumes_it(capsys, given, folder):
    printed(capsys, "sweep", *TINY, given)
    (run,) = runs()
    assert run == Path(folder) if folder else run.parent == Path("at") and "$" not in run.name
    assert main(shlex.split(read_manifest(run).command)[1:]) == 0
    assert "Computing 0 rows" in capsys.readouterr().err
    assert runs() == [run]


def test_hydras_folder_may_be_a_url():
    assert (
        plan_sweep(["hydra.sweep.dir=s3://bucket/run-${seed}"], None).place == "s3://bucket/run-1"
    )


@pytest.mark.parametrize(
    ("words", "folder", "note"),
    [
        ([], "one", "hydra.run.dir takes the place of hydra.sweep.dir"),
        (["-m"], "many", "hydra.sweep.dir takes the place of hydra.run.dir"),
        (["-m", "hydra.run.dir=typed"], "typed", "hydra.run.dir takes the place"),
        (["--out", "flag"], "flag", "--out takes the place of hydra.run.dir"),
    ],
)
def test_a_folder_that_is_passed_over_gets_a_note(tmp_path, capsys, words, folder, note):
    write(tmp_path, {"conf/config": "hydra: {run: {dir: one}, sweep: {dir: many}}"})
    assert main(["sweep", *TINY, "--config-dir", "conf", *words]) == 0
    assert (runs(), note in capsys.readouterr().err) == ([Path(folder)], True)


def test_python_follows_the_configs_folder(tmp_path):
    write(tmp_path, {"conf/other": "hydra: {run: {dir: 'at/${now:%f}'}}"})
    run = landalloc.sweep(*TINY, config_dir="conf", config_name="other", report=False)
    assert main(shlex.split(read_manifest(run).command)[1:]) == 0
    assert (runs(), run.parent) == ([run], Path("at"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--config-path conf", "--config-dir"),
        ("-cp conf", "--config-dir"),
        ("--info", "--cfg job"),
        ("--cfg hydra", "write --cfg job"),
        ("--resolve", "goes with --cfg job"),
        ("--config-name smoke", "write experiment=smoke"),
        ("hydra.run.dir=a --out b", "keep one"),
        ("hydra.run.dir=s3://key:hush@bucket/run", "must hold no keys"),
    ],
)
def test_what_is_not_supported_gets_one_line(capsys, words, message):
    try:
        code = main(["sweep", *TINY, *words.split()])
    except SystemExit as stop:
        code = stop.code
    (line,) = capsys.readouterr().err.splitlines()
    assert (code, message in line, "hush" in line) == (2, True, False)
