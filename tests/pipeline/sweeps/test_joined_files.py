"""Files that are joined by name, share a name, or move, in a run that is swept many times."""

import random
import shutil
from itertools import pairwise

import pytest

from histories import command, read, sweep
from landalloc.report.status import status_text

BUYERS, PLOTS = "ABCD", ["p1", "p2", "p3", "p4"]
FILES = {
    "values": ["v.csv", "w.csv"],
    "map": ["m.csv", "n.csv"],
    "friends": ["a/f.csv", "b/f.csv"],
}


def write(path, key, rng):
    """Each file names the same buyers and plots, in an order of its own."""
    buyers, plots = rng.sample(BUYERS, 4), rng.sample(PLOTS, 4)
    lines = {
        "values": [["buyer", *plots], *([b, *rng.sample(range(10), 4)] for b in buyers)],
        "map": [["plot", "neighbour"], *pairwise(plots)],
        "friends": [["buyer", "friend", "phi"], [*buyers[:2], rng.random()], [*buyers[2:], 1]],
    }[key]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr("landalloc.report.build.build_report", lambda *_: "")


@pytest.fixture
def home(tmp_path):
    rng = random.Random(0)
    for key, names in FILES.items():
        for name in names:
            write(tmp_path / "home" / name, key, rng)
    return tmp_path / "home"


def naming(home, **names):
    scale = ["files.scale=0-10"] if "values" in names else []
    return " ".join([*(f"files.{key}={home / name}" for key, name in names.items()), *scale])


def numbers(run):
    return {(row.cell_id, row.replicate, row.welfare_mean) for row in read(run).itertuples()}


def finish(run):
    command("sweep", "--like", run, "--out", run, "cluster=inline")


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 12))]
)
@pytest.mark.slow
def test_any_mix_of_joined_files_gives_the_rows_of_fresh_sweeps(seed, home, tmp_path):
    rng, run, grids = random.Random(seed), tmp_path / "run", []
    for _ in range(4):
        key = rng.choice(list(FILES))
        write(home / rng.choice(FILES[key]), key, rng)
        keys = rng.sample(list(FILES), rng.randint(1, 3))
        grids.append(naming(home, **{key: rng.choice(FILES[key]) for key in keys}))
        sweep(run, grids[-1])
    finish(run)
    fresh = [numbers(sweep(tmp_path / str(place), grid)) for place, grid in enumerate(grids)]
    assert numbers(run) == set().union(*fresh)
    assert len(read(run)) == len(numbers(run))


def test_two_files_of_one_name_keep_their_rows_under_two_names(home, tmp_path):
    for name in ("a/f.csv", "b/f.csv", "b/f.csv", "a/f.csv"):
        run = sweep(tmp_path / "run", naming(home, friends=name))
    assert sorted(read(run).friendship) == ["b/f.csv"] * 2 + ["f.csv"] * 2


def test_runs_that_joined_one_file_to_different_values_can_be_merged(home, tmp_path, capsys):
    runs = [
        sweep(tmp_path / name, naming(home, values=name, friends="a/f.csv"))
        for name in FILES["values"]
    ]
    command("merge", *runs, "--out", tmp_path / "both")
    assert numbers(tmp_path / "both") == numbers(runs[0]) | numbers(runs[1])
    assert "versions" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ({"friends": "b/f.csv"}, "f.csv and v.csv were read apart"),
        ({"map": "n.csv"}, "n.csv and v.csv were read apart"),
        ({"values": "w.csv"}, "m.csv and w.csv were read apart"),
    ],
)
def test_a_repeat_never_joins_a_new_file_by_position(new, message, home, tmp_path, capsys):
    run = sweep(tmp_path / "run", naming(home, values="v.csv", map="m.csv", friends="a/f.csv"))
    command("sweep", "--like", run, *naming(home, **new).split(), "--dry-run", expect=2)
    assert message in capsys.readouterr().err


def test_a_repeat_refuses_a_way_of_reading_that_no_file_would_get(home, tmp_path, capsys):
    run = sweep(tmp_path / "run", naming(home, values="v.csv"))
    command("sweep", "--like", run, "--scale", "0-20", "--dry-run", expect=2)
    assert "files.scale has no effect on the files that" in capsys.readouterr().err


def test_lost_friends_are_not_laid_over_reordered_values(home, tmp_path, capsys):
    run = sweep(tmp_path / "run", naming(home, values="v.csv", friends="a/f.csv"))
    write(home / "v.csv", "values", random.Random(1))
    (home / "a/f.csv").unlink()
    sweep(run, naming(home, values="v.csv"))
    assert "no longer planned: f.csv and v.csv were read apart" in capsys.readouterr().err
    finish(run)
    assert set(read(run).friendship) == {"pairs"}


def test_a_copied_project_follows_its_own_files(home, tmp_path):
    before = numbers(sweep(home / "run", naming(home, friends="a/f.csv")))
    copy = shutil.copytree(home, tmp_path / "copy")
    write(home / "a/f.csv", "friends", random.Random(1))
    assert before < numbers(sweep(copy / "run", ""))
    write(copy / "a/f.csv", "friends", random.Random(2))
    assert before.isdisjoint(numbers(sweep(copy / "run", "")))


def test_a_file_that_was_moved_and_edited_replaces_its_rows(home, tmp_path):
    before = numbers(sweep(tmp_path / "run", naming(home, friends="a/f.csv")))
    (home / "a/f.csv").unlink()
    assert before.isdisjoint(numbers(sweep(tmp_path / "run", naming(home, friends="b/f.csv"))))


def test_files_that_seem_unchanged_are_joined_again_to_reordered_values(home, tmp_path):
    """They list everyone in the values' order, so they read the same alone as joined."""
    (home / "v.csv").write_text("buyer,p1,p2,p3,p4\nA,1,2,3,4\nB,4,3,2,1\nC,1,3,2,4\nD,2,1,4,3\n")
    (home / "a/f.csv").write_text("buyer,friend,phi\nA,B,1\nC,D,2\n")
    (home / "m.csv").write_text("plot,neighbour\np1,p2\np2,p3\np3,p4\n")
    joined = naming(home, values="v.csv", map="m.csv", friends="a/f.csv")
    alone = naming(home, map="m.csv", friends="a/f.csv")
    run = sweep(tmp_path / "run", joined)
    sweep(run, alone)
    write(home / "v.csv", "values", random.Random(1))
    sweep(run, alone)
    assert "has 2 of 4 rows" in status_text(run)
    finish(run)
    fresh = (numbers(sweep(tmp_path / str(k), grid)) for k, grid in enumerate((joined, alone)))
    assert numbers(run) == set().union(*fresh)
