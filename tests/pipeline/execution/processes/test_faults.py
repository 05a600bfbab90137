"""Real processes are killed, and files broken. A resumed run must equal an undisturbed one."""

import os
import resource
import shlex
import signal
import sys
import time
from contextlib import contextmanager

import psutil
import pytest
from pandas.testing import assert_frame_equal

from landalloc.cli import main
from processes import (
    ONE_REPLICATE,
    background,
    slow_grid,
    stored_rows,
    sweeping,
    wait_until,
    write_config,
)
from support import COMMAND, installed, rows_of

pytestmark = pytest.mark.slow


def assert_resumes(arguments, run, expected):
    assert main(["sweep", *arguments, "cluster=inline", "--out", str(run)]) == 0
    assert_frame_equal(rows_of(run), expected, check_exact=True)


def test_a_running_sweep_holds_its_folder_and_a_killed_one_resumes(gated, gate, tmp_path, capsys):
    (arguments, expected), run = gated, tmp_path / "run"
    with sweeping(*arguments, "--out", run, env={"GATE": str(gate)}) as sweep:
        wait_until(lambda: stored_rows(run) >= 12)
        assert main(["sweep", *arguments, "--out", str(run)]) == 2
        assert main(["status", str(run)]) == 0
        printed = capsys.readouterr()
        assert "another sweep is using" in printed.err
        assert ": running" in printed.out
        process = psutil.Process(sweep.pid)
        assert {c.laddr.ip for c in process.net_connections()} <= {"127.0.0.1"}
        children = process.children()
        sweep.kill()
    wait_until(lambda: not any(c.is_running() and c.status() != "zombie" for c in children))
    saved = stored_rows(run)
    main(["status", str(run)])
    status = capsys.readouterr().out
    assert f"remaining  {48 - saved}\n" in status and "To resume" in status
    assert_resumes(arguments, run, expected)
    assert f"Computing {48 - saved} rows" in capsys.readouterr().err


def test_ctrl_c_prints_a_command_that_resumes(gated, gate, tmp_path):
    arguments, expected = gated
    with sweeping(*arguments, cwd=tmp_path, env={"GATE": str(gate)}) as sweep:
        wait_until(lambda: any(map(stored_rows, tmp_path.glob("outputs/*"))))
        os.killpg(sweep.pid, signal.SIGINT)
        _, errors = sweep.communicate(timeout=60)
    assert sweep.returncode == 130
    assert "Traceback" not in errors
    installed(*shlex.split(errors.splitlines()[-1])[1:], cwd=tmp_path)
    (run,) = (tmp_path / "outputs").iterdir()
    assert_frame_equal(rows_of(run), expected, check_exact=True)


def test_killing_the_computing_processes_blames_no_cell(gated, gate, tmp_path):
    (arguments, expected), run = gated, tmp_path / "run"
    with sweeping(*arguments, "--out", run, env={"GATE": str(gate)}) as sweep:
        wait_until(lambda: stored_rows(run))
        for child in psutil.Process(sweep.pid).children():
            child.kill()
        gate.unlink()
        assert sweep.wait(120) == 0
    assert_frame_equal(rows_of(run), expected, check_exact=True)


def test_a_failed_write_stops_the_run_and_leaves_no_half_file(gated, tmp_path):
    (arguments, expected), run = gated, tmp_path / "run"

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    words = ["sweep", *arguments, "cluster=inline", "--out", run]
    assert "cannot write" in installed(*words, expect=1, preexec_fn=small_disk).stderr
    assert not list((run / "results").iterdir())
    assert_resumes(arguments, run, expected)


@pytest.mark.parametrize("damage", [lambda b: b[:2000], lambda b: b[:900] + bytes(3000) + b[3900:]])
def test_a_damaged_file_is_set_aside_and_recomputed(gated, tmp_path, damage):
    (arguments, expected), run = gated, tmp_path / "run"
    assert_resumes(arguments, run, expected)
    (part,) = (run / "results").iterdir()
    part.write_bytes(damage(part.read_bytes()))
    assert_resumes(arguments, run, expected)
    assert len(list((run / "damaged").iterdir())) == 1


TROUBLE = """
import os, time

def moody(instance, rng, mood):
    if instance.n == 4 and not os.environ.get("BEHAVE"):
        print("chatter")
        if mood == "raises":
            raise ValueError("no such luck")
        if mood == "hangs":
            time.sleep(600)
        if mood == "dies":
            os.abort()
        return [0] * instance.n
    return rng.permutation(instance.m)
"""


def test_a_bad_cell_fails_alone_and_is_retried(tmp_path):
    folder = write_config(tmp_path, TROUBLE, moody="mood: [raises, hangs, dies, cheats]")
    grid = ["graph=path", "n=3,4", "phi=2", "mechanism=moody,rsd", "instances=1", "trials=5"]
    words = ["sweep", *grid, "cell_timeout=3", "--config-dir", folder, "--out", tmp_path / "run"]
    done = installed(*words, expect=1, cwd=tmp_path)
    assert "4 failed (moody)" in done.stdout
    assert "chatter" not in done.stdout
    rows = rows_of(tmp_path / "run")
    assert ((rows.status == "failed") == ((rows.mechanism == "moody") & (rows.n == 4))).all()
    causes = " ".join(rows.reason.dropna())
    assert all(c in causes for c in ("no such luck", "timed out", "Abort", "plot 0 to two agents"))
    assert "Computing 4 rows" in installed(*words, env=os.environ | {"BEHAVE": "1"}).stderr
    assert list(rows_of(tmp_path / "run").status) == ["ok"] * 10


def test_fail_fast_stops_early(tmp_path):
    folder = write_config(tmp_path, TROUBLE, moody="mood: raises")
    grid = ["n=4", "mechanism=moody", "instances=1000", "fail_fast=true", "cluster.workers=1"]
    installed("sweep", *grid, "--config-dir", folder, "--out", tmp_path / "run", expect=1)
    assert 0 < stored_rows(tmp_path / "run") < 1000


def test_nohup_protects_a_run(gated, gate, tmp_path):
    (arguments, expected), run = gated, tmp_path / "run"
    with background(
        "nohup", COMMAND, "sweep", *arguments, "--out", run, env={"GATE": str(gate)}
    ) as sweep:
        wait_until(lambda: stored_rows(run))
        os.killpg(sweep.pid, signal.SIGHUP)
        gate.unlink()
        assert sweep.wait(120) == 0
    assert_frame_equal(rows_of(run), expected, check_exact=True)


def test_a_terminal_that_closes_leaves_a_run_that_says_how_to_resume(gated, gate, tmp_path):
    (arguments, _), run, (ours, theirs) = gated, tmp_path / "run", os.openpty()
    with background(
        COMMAND, "sweep", *arguments, "--out", run, env={"GATE": str(gate)}, output=theirs
    ) as sweep:
        os.close(theirs)
        while not stored_rows(run):
            os.read(ours, 9999)
        os.close(ours)
        os.killpg(sweep.pid, signal.SIGHUP)
        assert sweep.wait(60) == 130
    assert "To resume" in installed("status", run).stdout


@contextmanager
def suspended(process):
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    for member in family:
        member.suspend()
    yield
    for member in family:
        member.resume()


def test_a_suspended_sweep_carries_on_and_no_row_is_charged_for_the_sleep(tmp_path):
    begun, run = tmp_path / "begun", tmp_path / "run"
    impatient = {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "6s", "BEGUN": str(begun)}
    with sweeping(*slow_grid(tmp_path, 2), "cell_timeout=6", "--out", run, env=impatient) as sweep:
        wait_until(begun.exists)
        with suspended(sweep):
            time.sleep(15)
        assert sweep.wait(120) == 0, sweep.stderr.read()
    assert len(begun.read_text().split()) == 2  # the row, and the report's picture of it


# Its first optimum runs out of time while the process is stopped.
SLEEPY = """
import dataclasses, os, signal, sys
import landalloc
from landalloc_core.solver import SeriesSolver

def sleepy(solver, instance, solve=SeriesSolver.optimum):
    SeriesSolver.optimum = solve
    os.kill(os.getpid(), signal.SIGSTOP)
    return dataclasses.replace(solve(solver, instance), proven=False, upper_bound=99)

SeriesSolver.optimum = sleepy
landalloc.sweep(*sys.argv[1:], "cluster=inline", out="run", report=False)
"""


def test_an_optimum_whose_time_ran_out_in_a_sleep_is_solved_again(tmp_path):
    with background(sys.executable, "-c", SLEEPY, *ONE_REPLICATE, cwd=tmp_path) as sweep:
        wait_until(lambda: psutil.Process(sweep.pid).status() == psutil.STATUS_STOPPED)
        time.sleep(5)
        sweep.send_signal(signal.SIGCONT)
        assert sweep.wait(120) == 0
    assert list(rows_of(tmp_path / "run").optimum_proven) == [True] * 2
