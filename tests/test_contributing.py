"""The recipes of CONTRIBUTING.md, followed on a copy of the source and tried in every command."""

import json
import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import landalloc
from support import ROOT, STORED_RUN, installed, rows_of

pytestmark = pytest.mark.slow
MECHANISM, GENERATOR, METRIC = re.findall(
    r"```python\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text("utf-8"), re.DOTALL
)


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    """The options that make a subprocess use the extended copy."""
    site = tmp_path_factory.mktemp("site")
    core = shutil.copytree(ROOT / "landalloc_core", site / "landalloc_core")
    shutil.copytree(ROOT / "pipeline/landalloc", site / "landalloc")
    shutil.copytree(ROOT / "conf", site / "landalloc/conf")
    (core / "mechanisms/coin_flip.py").write_text(MECHANISM, "utf-8")
    registry = core / "mechanisms/registry.py"
    edit(registry, "from .custom", "from .coin_flip import CoinFlip\nfrom .custom")
    edit(registry, "    PairsFirst(),\n", "    PairsFirst(),\n    CoinFlip(),\n")
    edit(core / "generators/graphs.py", "GRAPHS:", f"{GENERATOR}\n\nGRAPHS:")
    edit(core / "generators/graphs.py", "voronoi, random", "voronoi, random, small_world")
    edit(
        core / "analysis/metrics.py", "METRICS = {", f'{METRIC}\n\nMETRICS = {{"unhappy": unhappy,'
    )
    return {"env": os.environ | {"PYTHONPATH": str(site)}, "cwd": site}


def test_a_new_mechanism_works_in_every_command(copy, tmp_path):
    def printed(line, *more):
        return installed(*line.split(), *more, **copy).stdout

    village, run = ROOT / "examples/paper/choose_together.json", tmp_path / "run"
    listed = printed("list").split("coin_flip")[1].split("nash_lottery")[0]
    assert "not in the paper" in listed and listed.count("not known whether") == 3
    assert "repeats this draw" in printed("allocate --mechanism coin_flip --explain", village)
    compared = json.loads(printed("compare --trials 50 --format json", village))
    assert "coin_flip" in [result["mechanism"] for result in compared["mechanisms"]]
    assert "Not checked" not in printed("audit --mechanism coin_flip", village)
    grid = "graph=path n=5 phi=2 instances=2 trials=400,exact audit=true keep_trials=true"
    printed(f"sweep {grid} mechanism=coin_flip,rsd --out", run)
    rows = rows_of(run).query("mechanism == 'coin_flip'")
    sampled, exact = (rows[rows.trials == trials].ratio.tolist() for trials in (400, 0))
    assert sampled == pytest.approx(exact, abs=0.05)
    assert set(rows.bound) == {0.5}
    assert "Coin flip" in (run / "report.html").read_text("utf-8")
    assert (run / "figures/worst_coin_flip.png").exists()
    assert "as stored" in printed(
        "replay --mechanism coin_flip --run", run, rows.instance_id.iloc[0]
    )
    search = "worst-case mechanism=coin_flip n=4 phi=2 budget=40 restarts=1 cluster=inline --out"
    assert "holds" in printed(search, tmp_path / "search")


def test_a_new_metric_is_listed_and_becomes_a_column(copy, tmp_path):
    assert "worth nothing to them" in " ".join(installed("list", **copy).stdout.split())
    grid = "graph=path n=6 phi=2 mechanism=rsd instances=2 trials=20 metrics=unhappy cluster=inline"
    installed("sweep", *grid.split(), "--out", tmp_path, **copy)
    rows = landalloc.load(tmp_path)
    assert list(rows.unhappy) == pytest.approx(list(6 - rows.plot_welfare))


def test_a_new_generator_keeps_its_parameters_and_an_older_run_takes_its_rows(copy, tmp_path):
    run = shutil.copytree(STORED_RUN, tmp_path / "run")
    code = "import landalloc; print(landalloc.load_dask(input()).graph_p.isna().sum().compute())"
    assert (
        subprocess.check_output([sys.executable, "-c", code], input=str(run), text=True, **copy)
        == "8\n"
    )
    grid = "graph=small_world graph.p=0,0.5,1 n=14 phi=2 mechanism=rsd instances=2 trials=5"
    installed("sweep", *grid.split(), "cluster=inline", "--out", run, **copy)
    assert rows_of(run).graph_p.fillna(-1).value_counts().to_dict() == {-1: 8, 0: 2, 0.5: 2, 1: 2}
    assert list(pd.read_csv(run / "ratios.csv").graph_p.dropna()) == [0, 0.5, 1]
