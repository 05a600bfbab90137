import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import landalloc
import landalloc_core as la
from landalloc.cli import main
from landalloc.report.query.sql import RECIPES
from support import ROOT, rows_of


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "outputs"
    grid = ["graph=village", "n=8", "instances=3", "trials=10", "cluster=inline"]
    settings = {"it's n=1 [a]": "seed=2", "demo": "keep_trials=true"}
    return [
        landalloc.sweep(*grid, more, out=folder / k, report=False) for k, more in settings.items()
    ]


@pytest.fixture
def command(runs, capsys, monkeypatch):
    monkeypatch.chdir(runs[0].parents[1])

    def run(*arguments, code=0):
        assert main(list(map(str, arguments))) == code
        printed = capsys.readouterr()
        return printed.err if code else printed.out

    return run


def test_several_runs_in_each_format(runs, command, tmp_path):
    sql = (
        "select run, count(*) as rows, sum(n) n, '=1+1' as text from results group by 1 order by 1"
    )
    both = ["query", sql, "--run", runs[0], "--run", runs[1]]
    expected = [{"run": str(run), "rows": 12, "n": 96, "text": "=1+1"} for run in runs[::-1]]
    assert json.loads(command(*both, "--format", "json")) == expected
    assert command(*both, "--format", "csv").splitlines()[1].endswith(",12,96,'=1+1")
    command(*both, "-o", tmp_path / "out.parquet")
    assert pd.read_parquet(tmp_path / "out.parquet").to_dict("records") == expected


def test_columns_that_share_a_name_are_told_apart_in_each_format(runs, command, tmp_path):
    sql = "select 1 as a, 2 as a, 3 as a_1, 4 as a"
    expected = {"a": 1, "a_2": 2, "a_1": 3, "a_3": 4}
    assert json.loads(command("query", sql, "--format", "json")) == [expected]
    assert command("query", sql, "--format", "csv") == "a,a_2,a_1,a_3\n1,2,3,4\n"
    assert command("query", sql).split()[:4] == list(expected)
    command("query", sql, "-o", tmp_path / "out.parquet")
    assert pd.read_parquet(tmp_path / "out.parquet").to_dict("records") == [expected]
    assert landalloc.query(sql, runs[0]).to_dict("records") == [expected]


def test_the_latest_run_may_lie_outside_outputs(command, tmp_path):
    grid = ["n=3", "instances=1", "cluster=inline"]
    elsewhere = landalloc.sweep(*grid, out=tmp_path, report=False)
    assert command("status").startswith(f"{elsewhere}: finished")
    (elsewhere / "manifest.json").unlink()
    assert command("status").startswith("outputs/demo")


def test_pandas_and_dask_frames(runs):
    eager, lazy = landalloc.load(*runs), landalloc.load_dask(*runs)
    assert len(eager) == 24
    assert lazy.groupby("run").ratio.mean().compute().to_dict() == pytest.approx(
        eager.groupby("run").ratio.mean().to_dict()
    )
    assert len(landalloc.load_dask(runs[0], table="trials").compute()) == 0
    assert list(landalloc.load(runs[0], table="summary").instances) == [3] * 4


def test_a_query_cannot_alter_a_run(runs, command):
    (part,) = (runs[1] / "results").iterdir()
    before = part.read_bytes()
    copy = f"copy (select 1) to '{part}' (use_tmp_file false)"
    for sql in (copy, f"select 'pivot'; {copy}", f"explain analyze {copy}", "delete from results"):
        assert "only reads" in command("query", sql, code=2)
    command("query", f"copy (pivot results on n) to '{part}' (use_tmp_file false)", code=2)
    assert "would alter" in command("query", "select 1", "-o", part, code=2)
    assert part.read_bytes() == before


@pytest.mark.parametrize(
    "sql", ["select ration from results", "selec 1", "select graph::int from results"]
)
def test_a_wrong_query_gets_one_line(command, sql):
    assert command("query", sql, code=2).count("\n") == 1


def test_the_instance_behind_a_row_and_a_kept_trial_come_back(runs, command, tmp_path):
    row = rows_of(runs[1]).iloc[5]
    command("instance", row.instance_id, "-o", tmp_path / "one.json")
    instance = la.read_instance(tmp_path / "one.json")
    again = la.simulate(instance, row.mechanism, 10, row.trial_seed)
    assert again.welfare.mean() == pytest.approx(row.welfare_mean)
    replayed = command("replay", row.instance_id, "--mechanism", row.mechanism, "--trial", 7)
    assert f"Welfare {again.welfare[7]:g}, as stored" in replayed
    assert "2 rows match" in command("replay", row.instance_id, code=2)
    assert "has no instance" in command("instance", "'; --", code=2)


@pytest.mark.slow
def test_every_recipe_runs(command):
    page = (ROOT / "docs/queries.md").read_text()
    recipes = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
    assert len(recipes) >= 6
    for sql in (*RECIPES, *recipes):
        assert len(command("query", sql).splitlines()) > 2, sql
    for line in re.findall(r"^landalloc (report .*)", page, re.MULTILINE):
        words = shlex.split(line)
        printed = command(*words)
        table = Path(words[words.index("-o") + 1]).read_text() if "-o" in words else printed
        assert re.search(r"(ff.ct.rsd).*\d\.\d{3}", table, re.IGNORECASE), line
    assert "ratio_low" in command("query")
