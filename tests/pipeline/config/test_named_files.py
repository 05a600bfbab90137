import shutil

import pytest

import landalloc
from config_folders import GLOBAL, combinations, names, planned, write
from landalloc.cli import main
from landalloc_core import InputError
from support import ROOT, rows_of

SMALL = ["mechanism=rsd", "instances=1", "trials=5", "phi=1", "cluster=inline"]
VILLAGE = "files: {map: ../data/map.geojson}\n"


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(ROOT / "examples/village", tmp_path / "data")
    shutil.copy(ROOT / "examples/paper/choose_together.json", tmp_path / "data/whole.json")
    return write(tmp_path, {"data/scores.csv": "buyer,A,B,C\nAnn,10,5,0\nBo,2,8,4\n"})


@pytest.mark.slow
def test_an_experiments_files_give_the_rows_of_the_flags(folder):
    write(folder, {"experiment/mine": "files: {values: ../data/scores.csv, scale: 0-20}"})
    run = landalloc.sweep(
        "experiment=mine", *SMALL, config_dir=folder, out=folder / "a", report=False
    )
    flags = ["--values", str(folder / "data/scores.csv"), "--scale", "0-20"]
    assert main(["sweep", *SMALL, *flags, "--out", str(folder / "b")]) == 0
    assert rows_of(run).equals(rows_of(folder / "b"))
    assert set(rows_of(run).valuation) == {"scores.csv"}


def test_a_path_is_relative_to_the_file_that_holds_it(folder):
    write(folder, {"data/here": GLOBAL + "files: {instance: whole.json}"})
    assert names(planned(folder, "defaults: [/data/here]"), "family") == ["whole.json"]


@pytest.mark.parametrize(
    ("text", "overrides", "expected"),
    [
        ("defaults: [smoke]\nn: 5\n" + VILLAGE, [], {"map.geojson"}),
        ("graph: star\n" + VILLAGE, [], {"map.geojson", "star"}),
        ("graph: star\n" + VILLAGE, ["~graph"], {"map.geojson"}),
        ("graph: star\n" + VILLAGE, ["~files"], {"star"}),
        ("defaults: [/graph: star]\n" + VILLAGE, [], {"map.geojson", "star"}),
        (VILLAGE, ["graph=path"], {"map.geojson", "path"}),
        (
            f"graph: star\ngrids: [{{{VILLAGE}}}, {{graph: path, n: 900}}]",
            [],
            {"map.geojson", "path"},
        ),
    ],
)
@pytest.mark.slow
def test_generators_named_beside_a_file_or_later_run_too(folder, text, overrides, expected):
    assert combinations(planned(folder, text, *overrides), "graph") == {(g,) for g in expected}


def test_a_flag_replaces_the_experiments_file(folder, capsys):
    write(folder, {"experiment/mine": "files: {map: absent.geojson}"})
    other = shutil.copy(folder / "data/map.geojson", folder / "${odd}.geojson")
    words = ["sweep", "experiment=mine", "-cd", str(folder), "--map", str(other), "--dry-run"]
    assert main(words) == 0
    assert "${odd}.geojson" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("files: {mapp: a}", "did you mean 'map'"),
        ("files: {map: absent.csv}", "experiment/absent.csv"),
        ("files: {scale: 0-10}", "no effect without a map or values"),
        ("files: {map: {a: 1}}", "must be text"),
        ("family: single_edge\n" + VILLAGE, "add family: generated"),
        ("trials: ${n}\n" + VILLAGE, "a file decides n"),
    ],
)
def test_files_that_cannot_be_used_are_refused(folder, text, message):
    with pytest.raises(InputError, match=message):
        planned(folder, text)
