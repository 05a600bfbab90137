import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import landalloc
from landalloc.cli import main
from support import ROOT


def test_the_help_groups_every_command_and_each_has_its_own(capsys):
    assert main([]) == 0
    experiments, village = capsys.readouterr().out.split("options:")[0].split("a single village:")
    groups = [re.findall(r"^  ([a-z-]+)  ", part, re.M) for part in (experiments, village)]
    assert groups == [
        [
            "sweep",
            "worst-case",
            "runs",
            "status",
            "merge",
            "report",
            "plot",
            "query",
            "instance",
            "replay",
            "list",
        ],
        ["template", "import", "compare", "allocate", "audit"],
    ]
    for name in groups[0] + groups[1]:
        with pytest.raises(SystemExit):
            main([name, "--help"])
        assert capsys.readouterr().out.startswith(f"usage: landalloc {name} ")


def test_the_help_needs_no_heavy_library():
    code = "import sys, landalloc.cli; landalloc.cli.main([]); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["swep"], "invalid choice"),
        (["status", "--fast"], "unknown argument --fast; see landalloc status --help"),
    ],
)
def test_a_wrong_command_or_flag_gets_one_line(capsys, words, message):
    with pytest.raises(SystemExit) as stop:
        main(words)
    (line,) = capsys.readouterr().err.splitlines()
    assert (stop.value.code, message in line) == (2, True)


@pytest.mark.slow
def test_every_path_takes_a_tilde_and_a_colon(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "home/ex:1")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    sweep = "sweep n=4 graph=path phi=2 instances=1 mechanism=rsd keep_trials=true cluster=inline"
    for run in ("~/runs/a", "run:10:30"):
        for line in (
            f"{sweep} --out={run} --config-dir=~/ex:1/own_code",
            f"{sweep} instances=2 --out={run}",
            f"status {run}",
            f"report {run} --output={run}.md",
            f"query 'from results' --run={run} --output={run}.parquet",
        ):
            assert main(shlex.split(line)) == 0, capsys.readouterr().err
        assert len(landalloc.load(run)) == len(landalloc.load_dask(run).compute()) == 2
    for line in (
        "import --values=~/ex:1/village/values.csv --scale 0-10 --map=~/ex:1/village/map.geojson "
        "--friends=~/ex:1/village/friends.csv -o ~/v.json",
        "allocate ~/v.json --mechanism rsd -o ~/a:1.csv",
        "sweep --instance=~/v.json --dry-run",
    ):
        assert main(shlex.split(line)) == 0
    assert (tmp_path / "home/runs/a/manifest.json").exists()
    assert sorted(os.listdir()) == ["run:10:30", "run:10:30.md", "run:10:30.parquet"]
