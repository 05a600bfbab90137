import os
import shutil

import matplotlib
import pytest

import landalloc_core as la
from landalloc.cli import main
from landalloc.report.build import build_report
from support import installed, small_sweep

STYLE = {"text.usetex": True, "font.size": 30, "savefig.bbox": "tight", "figure.facecolor": "red"}


def pictures(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*.png")}


@pytest.mark.slow
def test_the_report_and_the_records_ignore_and_keep_the_users_settings(tmp_path):
    search = ["n=3", "phi=2", "mechanism=rsd", "budget=10", "restarts=1", "cluster=inline"]
    run = tmp_path / "search"
    assert main(["worst-case", *search, "--out", str(run)]) == 0
    build_report(sweep := small_sweep(tmp_path / "sweep"))
    plain = pictures(tmp_path)
    assert {"spread.png", "rsd-n3-phi2.png"} <= set(plain)
    for folder in (run / "records", run / "figures", sweep / "figures"):
        shutil.rmtree(folder)
    with matplotlib.rc_context(STYLE):
        before = dict(dict.items(matplotlib.rcParams))  # This way of reading chooses no backend.
        build_report(run)
        build_report(sweep)
        assert dict(dict.items(matplotlib.rcParams)) == before
    assert pictures(tmp_path) == plain


@pytest.mark.slow
def test_a_drawn_map_ignores_a_matplotlibrc(tmp_path):
    la.write_instance(la.generate(4), tmp_path / "a.json")
    words = "allocate", "a.json", "--mechanism=rsd", "--seed=1"
    lines = [f"{key}: {value}\n" for key, value in (STYLE | {"backend": "qtagg"}).items()]
    (tmp_path / "rc").write_text("".join(lines))
    for name, env in (("plain.png", {}), ("styled.png", {"MATPLOTLIBRC": str(tmp_path / "rc")})):
        installed(*words, "-o", name, cwd=tmp_path, env=os.environ | env)
    assert len(set(pictures(tmp_path).values())) == 1
