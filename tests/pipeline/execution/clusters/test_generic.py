"""Clusters that a config names as `_target_`: dask-jobqueue's own, with stand-in commands."""

import os
import signal
import sys

import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import landalloc
from config_folders import write
from landalloc.cli import main
from landalloc.storage.manifest import read_manifest
from landalloc_core import InputError
from processes import ONE_REPLICATE, is_gone, sweeping, wait_until
from support import installed, rows_of

ON_LOOPBACK = [
    "cluster=sge",
    "cluster.cores=1",
    "cluster.max_workers=2",
    "cluster.interface=lo",
    "cluster.wait=200",
]
QSUB = """#!/bin/sh
grep -q no_such_queue "$1" && { echo 'unknown queue: open-sesame' >&2; exit 1; }
if grep -q held "$1"; then job='sleep 600'; else job=$(tail -n 1 "$1"); fi
setsid sh -c "exec $job" >/dev/null 2>&1 &
echo $! | tee -a "$(dirname "$0")/jobs"
"""


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    """Yields a function that lists the jobs so far, and checks that none is left behind."""
    for name, text in {"qsub": QSUB, "qdel": '#!/bin/sh\nkill "$1"\n', "jobs": ""}.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def listed():
        return list(map(int, (tmp_path / "jobs").read_text().split()))

    yield listed
    wait_until(lambda: all(map(is_gone, listed())), 30)
    assert not list(tmp_path.glob("run/jobs/.*"))


@pytest.mark.slow
def test_a_shipped_config_grows_from_nothing_and_gives_the_same_rows(jobs, gated, tmp_path):
    arguments, expected = gated
    errors = installed("sweep", *arguments, *ON_LOOPBACK, "--out", tmp_path / "run").stderr
    assert "warning" not in errors.lower()
    assert_frame_equal(rows_of(tmp_path / "run"), expected, check_exact=True)
    assert 1 <= len(jobs()) <= 2


@pytest.mark.slow
def test_ctrl_c_closes_the_cluster(jobs, tmp_path):
    with sweeping(*ON_LOOPBACK, "cluster.queue=held", "--out", tmp_path / "run") as sweep:
        wait_until(lambda: len(jobs()) == 2)
        assert list(tmp_path.glob("run/jobs/.keys-*/*"))
        os.killpg(sweep.pid, signal.SIGINT)
        assert "To resume" in sweep.stderr.read()
        assert sweep.wait(60) == 130


@pytest.mark.slow
@pytest.mark.parametrize(
    ("override", "message"),
    [("cluster.queue=no_such_queue", "unknown queue"), ("cluster.qeue=a", "argument 'qeue'")],
)
def test_a_refusal_is_one_line_without_the_secret(jobs, tmp_path, override, message):
    words = [*ONE_REPLICATE, *ON_LOOPBACK, "cluster.job_script_prologue=['export T=open-sesame']"]
    errors = installed("sweep", *words, override, "--out", tmp_path / "run", expect=2).stderr
    assert message in errors.splitlines()[-1]
    assert not [word for word in ("sesame", "Traceback", "warning") if word in errors]


@pytest.mark.slow
def test_only_a_sweep_that_chooses_the_cluster_calls_its_target(tmp_path, capsys):
    calls, run = tmp_path / "calls", str(tmp_path / "run")
    code = f"def start(part):\n    print(part, file=open({str(calls)!r}, 'a'), flush=True)\n    1/0"
    text = (
        "_target_: mine.start\nmax_workers: 1\npart: {_target_: fractions.Fraction, numerator: 3}"
    )
    write(tmp_path, {"cluster/mine": text})
    (tmp_path / "mine.py").write_text(code)
    ours = ["--config-dir", str(tmp_path)]
    words = ["sweep", *ONE_REPLICATE, *ours, "--out", run]
    assert main([*words, "cluster=mine"]) == 2
    assert "cannot start mine.start (ZeroDivisionError" in capsys.readouterr().err
    assert read_manifest(tmp_path / "run").config["cluster"]["_target_"] == "mine.start"
    assert main([*words, "cluster=mine", "--dry-run"]) == 0
    assert main(["status", run]) == 0
    assert main(["sweep", "--like", run, *ours, "--dry-run"]) == 0
    assert main(["sweep", "--like", run, *ours, "cluster=inline", "--out", run]) == 0
    assert calls.read_text() == "3\n"


def test_a_missing_package_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "dask_gateway", None)
    assert main(["sweep", *ONE_REPLICATE, "cluster=gateway", "--out", str(tmp_path)]) == 2
    assert "install the package that holds dask_gateway" in capsys.readouterr().err


@pytest.mark.slow
def test_a_client_waits_as_long_as_it_is_told(tmp_path):
    empty = LocalCluster(
        n_workers=0,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    with empty, Client(empty, set_as_default=False) as client:
        with pytest.raises(
            (InputError, landalloc.RunError), match=r"no workers (for|after) 0\.5 s"
        ):
            landalloc.sweep(*ONE_REPLICATE, "cluster.wait=0.5", client=client, out=tmp_path)
        empty.scale(1)
        landalloc.sweep(
            *ONE_REPLICATE, "cluster.wait=90", client=client, out=tmp_path, report=False
        )
    assert "cluster.wait" not in read_manifest(tmp_path).command
