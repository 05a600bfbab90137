"""The walk-through in the docs, and files in sweeps."""

import json
import re
import shlex
import shutil
import tomllib

import openpyxl
import pandas as pd
import pytest

import landalloc_core as la
from landalloc.cli import main
from support import ROOT, rows_of


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main(shlex.split(line)) == code
        printed = capsys.readouterr()
        return printed.err if code else printed.out

    return run


@pytest.mark.slow
def test_the_walk_through(command, tmp_path):
    page = (ROOT / "docs/village.md").read_text().replace("\\\n", "")
    printed = "".join(command(line) for line in re.findall(r"^landalloc (.*)", page, re.MULTILINE))
    # Also pins the draw: a committee's published seed must keep giving it.
    for shown in re.findall(r"```text\n(.*?)```", page, re.DOTALL):
        assert all(line in printed for line in shown.splitlines() if line != "..."), shown
    village = la.read_instance("village.json")
    assert la.allocate(village, "on_ca_rsd", seed=2026).plots[village.agents.index("Hazel")] == 14
    drawn = la.allocate(village, "promise_rsd", seed=7429748089680175051)
    assert list(pd.read_csv("draw.csv")["plot"]) == [plot + 1 for plot in drawn.plots]
    features = json.loads((tmp_path / "draw.geojson").read_text())["features"]
    assert features[drawn.plots[0]]["properties"]["buyer"] == "Acacia"
    assert (tmp_path / "draw.png").read_bytes().startswith(b"\x89PNG")
    assert openpyxl.load_workbook("survey.xlsx")["values"].max_column == 36


def test_a_printed_seed_repeats_the_draw_and_names_stay_text(command):
    la.write_instance(la.Instance([[1, 1, 1]] * 2, agents=["=1+1", "$\\x$"]), "v.json")
    first = command("allocate v.json --mechanism rsd -o a.csv -o a.pdf")
    assert (
        command(f"allocate v.json --mechanism rsd {re.search('--seed [0-9]+', first)[0]}") == first
    )
    assert pd.read_csv("a.csv").buyer[0] == "'=1+1"
    assert json.loads(command("allocate v.json --mechanism optimum --format json"))["ratio"] == 1
    assert "also an input" in command("allocate v.json --mechanism rsd -o v.json", code=2)


def test_every_output_of_a_draw_names_the_version_of_the_source(command, tmp_path):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert command("--version") == f"landalloc {version}\n"
    la.write_instance(la.generate(4, "grid", friend_fraction=1), "v.json")
    kinds = "txt", "csv", "json", "geojson", "html", "svg"
    command("allocate v.json --mechanism pairs_first " + " ".join(f"-o a.{k}" for k in kinds))
    for kind in kinds:
        text = (tmp_path / f"a.{kind}").read_text()
        assert re.search(rf"(?s)landalloc( |_version.*){re.escape(version)}", text), kind
    assert len(json.loads((tmp_path / "a.json").read_text())["promised_neighbours"]) == 2
    assert ", revision 1 of the rules" in command("allocate v.json --mechanism promise_rsd")


def test_the_published_hash_tells_who_is_who(command):
    hashes = set()
    for agents in (["Elm", "Oak"], ["Oak", "Elm"]):
        la.write_instance(la.Instance([[1, 0], [0, 1]], agents=agents), "v.json")
        printed = command("allocate v.json --mechanism rsd --ties first --seed 1 -o a.csv")
        assert "--ties first --seed 1 repeats" in printed
        hashes |= set(pd.read_csv("a.csv", dtype=str).instance_hash)
    assert len(hashes) == 2


@pytest.mark.parametrize(
    ("line", "target"),
    [
        ("allocate examples/paper/choose_together.json --mechanism rsd", "village/values.csv"),
        ("allocate examples/paper/choose_together.json --mechanism rsd", "paper/strategic_sd.json"),
        ("compare examples/paper/choose_together.json --trials 9", "village/values.csv"),
        ("import examples/village/values.csv --scale 0-10", "village/map.geojson"),
    ],
)
def test_only_an_earlier_output_is_overwritten(command, tmp_path, line, target):
    file = tmp_path / "examples" / target
    assert "holds something else" in command(f"{line} -o {file}", code=2)
    assert file.read_bytes() == (ROOT / "examples" / target).read_bytes()
    file.unlink()
    command(f"{line} -o {file}")
    command(f"{line} -o {file}")


def test_a_picture_names_everyone_in_full(command, tmp_path):
    agents = ["The household by the old mill", "王芳"]
    la.write_instance(la.Instance([[1, 0], [0, 1]], agents=agents, plots=["a", "b"]), "v.json")
    command("allocate v.json --mechanism rsd -o a.svg")
    picture = (tmp_path / "a.svg").read_text()
    assert f"{agents[0]}</text>" in picture
    assert "王芳</text>" in picture


def test_a_filled_in_template_imports(command):
    command("template t.xlsx --plots 3")
    book = openpyxl.load_workbook("t.xlsx")
    book["values"].append(["Elm", 1, None, 0.5])
    book["borders"].append([1, 3])
    book.save("t.xlsx")
    assert "empty cells     1," in command("import t.xlsx -o v.json")
    assert la.read_instance("v.json").edges == ((0, 2),)
    assert "exists" in command("template t.xlsx", code=2)


@pytest.mark.slow
def test_compare_gives_each_buyers_chances(command):
    file = "examples/paper/choose_together.json"
    results = json.loads(command(f"compare {file} --trials 4000 --format json"))["mechanisms"]
    assert [result["mechanism"] for result in results] == list(la.MECHANISMS)
    for result in results:
        exact = la.expectation(la.read_instance(file), result["mechanism"]).probabilities
        chances = [buyer["chance_of_a_favourite"] for buyer in result["buyers"]]
        assert chances == pytest.approx(list(exact[:, 0]), abs=0.04)


@pytest.mark.slow
def test_files_in_a_sweep_are_known_by_content(command, tmp_path):
    sweep = "sweep cluster=inline mechanism=rsd trials=20"
    shutil.copy("examples/village/map.geojson", "a, b=c.geojson")
    command(f"{sweep} instances=2 phi=2 --map examples/village/map.geojson --out one")
    command(f"{sweep} instances=2 phi=2 --map 'a, b=c.geojson' --out two")
    one, two = (rows_of(run).drop(columns="graph") for run in ("one", "two"))
    pd.testing.assert_frame_equal(one, two)
    assert (set(one.n), set(one.edges)) == ({35}, {43})
    (tmp_path / "a, b=c.geojson").unlink()
    command(f"instance {two.instance_id[0]} --run two -o back.json")
    command(f"{sweep} --instance back.json --out whole")
    assert list(rows_of("whole").optimum) == [two.optimum[0]]
    values = "--values examples/village/values.csv --scale 0-10"
    command(f"{sweep} instances=1 phi=0 graph=path {values} --out values")
    village = la.import_instance("examples/village/values.csv", scale="0-10")
    assert rows_of("values").optimum[0] == pytest.approx(la.optimum(village).welfare)
    assert "fixes n at 35" in command(f"{sweep} n=20 {values}", code=2)


@pytest.mark.slow
def test_a_map_with_its_values_and_a_whole_instance_sweep_as_they_import(command):
    files = "--values examples/village/values.csv --scale 0-10 --map examples/village/map.geojson"
    sweep = "sweep cluster=inline mechanism=rsd trials=5 instances=1"
    command(f"import {files} --friends examples/village/friends.csv -o v.json")
    village = la.read_instance("v.json")
    command(f"{sweep} phi=0 {files} --out joined")
    assert rows_of("joined").optimum[0] == pytest.approx(
        la.optimum(village.with_friends([])).welfare
    )
    command(f"{sweep} phi=3 --instance v.json --out whole")
    reweighted = village.with_friends((i, j, 3) for i, j, _, _ in village.friends)
    assert rows_of("whole").optimum[0] == pytest.approx(la.optimum(reweighted).welfare)


@pytest.mark.slow
def test_compare_leads_with_the_main_choices_and_folds_those_that_coincide(command):
    la.write_instance(la.generate(8, "path", "uniform", phi=0.5), "v.json")
    printed = command("compare v.json")
    main_choices = printed.split("others")[0].splitlines()[2:-1]
    assert main_choices[0].startswith("promise_rsd")
    assert "#" not in printed
    assert "rsd_star as rsd." in " ".join(printed.split())
    assert re.search(r"^promise_rsd +yes +yes +yes +landalloc$", printed, re.M)
    assert re.search(r"^on_ca_rsd +yes +yes +yes +the paper$", printed, re.M)
    assert re.search(r"^rsd_star +no +yes +no +the paper$", printed, re.M)


def test_a_promise_is_explained(command):
    values = [[1, 0.5, 0], [1, 0, 0.25]]
    la.write_instance(la.Instance(values, [(0, 2)], [(0, 1, 2)], agents=["Elm", "Oak"]), "v.json")
    printed = command("allocate v.json --mechanism promise_rsd --seed 0 --explain")
    assert re.search(
        r"1. (Elm|Oak) is drawn, and is promised 3, as from a plot worth 1 to her, next to (\w+)\. "
        r"No allocation gives her more\. 2\. \2 follows \1 .* More would break the promise to \1\.",
        " ".join(printed.split()),
    )


def test_a_published_lottery_lets_anyone_check_the_draw(command):
    la.write_instance(la.generate(8, valuation="spatial_binary", phi=0.1), "v.json")
    allocate = "allocate v.json --mechanism nash_lottery"
    assert "No draw was made" in command(f"{allocate} --lottery list.csv")
    lottery, seen = pd.read_csv("list.csv"), set()
    assert lottery.chance.sum() == pytest.approx(1)
    for seed in range(6):
        printed = command(f"{allocate} --seed {seed} --lottery list.json -o draw.csv")
        number = float(re.search(r"the number (\S+),", printed)[1])
        (row,) = lottery[(lottery.start <= number) & (number < lottery.end)].to_numpy()
        assert list(row[4:]) == list(pd.read_csv("draw.csv")["plot"])
        seen.add(row[0])
    assert len(seen) > 1
    assert "too many outcomes" in command("allocate v.json --mechanism rsd --lottery a.csv", code=2)
    assert "only for a --seed" in command(f"{allocate} --lottery a.csv -o b.csv", code=2)
