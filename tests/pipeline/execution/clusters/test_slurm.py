"""SLURM jobs that start real workers: through stand-in commands, or under tests/with_slurm.sh."""

import os
import shlex
import signal
import subprocess
import sys

import dask
import psutil
import pytest
from pandas.testing import assert_frame_equal

from landalloc.cli import main
from landalloc.execution.clusters.leftovers import ctrl_c_kept
from landalloc.execution.clusters.slurm.commands import submit
from landalloc.execution.clusters.slurm.scheduler import job_script
from landalloc.execution.processes.worker_limits import JOB_ENDS
from landalloc.sweeps.plan import plan_sweep
from landalloc_core import InputError
from processes import ONE_REPLICATE, background, free_port, slow_grid, sweeping, wait_until
from support import ROOT, installed, rows_of

IS_REAL = bool(os.environ.get("LANDALLOC_TEST_SLURM"))
SMALL = [
    "cluster=slurm",
    "cluster.jobs=2",
    "cluster.cores=1",
    "cluster.memory=1500M",
    "cluster.host=127.0.0.1",
    "cluster.wait=200",
]
# Real jobs get the shortest wall time there is. Stand-ins are told of an earlier end, to be quick.
LIFE = 100 if IS_REAL else 30
SHORT_LIVED = ["cluster.jobs=1", "cluster.walltime=2"]
SHORT_LIVED += (
    [] if IS_REAL else [f"cluster.prologue=export {JOB_ENDS}=$(( $(date +%s) + {LIFE} ))"]
)


def queue():
    return subprocess.check_output(
        ["squeue", "--noheader", "--format", "%i"], text=True
    ).splitlines()


@pytest.fixture
def slurm(tmp_path_factory, monkeypatch):
    """Every test also checks that no job is left behind."""
    state = tmp_path_factory.mktemp("slurm")
    if not IS_REAL:
        for name in ("sbatch", "squeue", "scancel"):
            words = [sys.executable, str(ROOT / "tests/fake_slurm.py"), str(state), name]
            (state / name).write_text(f'#!/bin/sh\nexec {shlex.join(words)} "$@"\n')
            (state / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{state}{os.pathsep}{os.environ['PATH']}")
    yield state
    wait_until(lambda: not queue(), 60)


def script_for(*overrides):
    spec = plan_sweep(["cluster=slurm", *overrides], None).cluster
    with ctrl_c_kept():
        return job_script(spec, ROOT, "tcp://127.0.0.1:1", None, "w")


@pytest.mark.parametrize(
    ("override", "lines"),
    [
        ("cluster.queue=a,b", ["-p a,b"]),
        ("cluster.account=0123", ["-A 0123"]),
        ("cluster.memory=8G", ["--mem=8192M"]),
        ("cluster.memory=1500m", ["--mem=1500M"]),
        ("cluster.memory=4000", ["--mem=4000M"]),
        ("cluster.memory=8GB", ["--mem=7630M"]),
        ("cluster.directives=--qos=long", ["--qos=long"]),
        ("cluster.directives='--qos=long'", ["--qos=long"]),
        (
            "cluster.directives=--gres=gpu:1,ssd:1,--exclusive",
            ["--gres=gpu:1,ssd:1", "--exclusive"],
        ),
        ("cluster.directives=[--qos=long, -C rome]", ["--qos=long", "-C rome"]),
        ("cluster.directives=[--exclusive,'--qos=long']", ["--exclusive", "--qos=long"]),
    ],
)
def test_settings_are_taken_as_slurm_users_write_them(override, lines):
    assert {f"#SBATCH {line}" for line in lines} <= set(script_for(override).splitlines())


@pytest.mark.parametrize(
    ("walltime", "usable"),
    [
        ("2", 100),
        ("30:00", 1710),
        ("00:30:00", 1710),
        ("1-0", 86100),
        ("0-1:30", 5130),
        ("1-00:00:01", 86101),
    ],
)
def test_a_worker_retires_shortly_before_the_wall_time_in_any_notation(walltime, usable):
    script = script_for(f"cluster.walltime={walltime}")
    assert f"#SBATCH -t {walltime}\n" in script
    assert f"$(date +%s) + {usable} ))" in script


@pytest.mark.parametrize(
    "override",
    ["cluster.memory=lots", "cluster.memory=0", "cluster.walltime=1", "cluster.queue='a;b'"],
)
def test_a_wrong_setting_is_named(override):
    with pytest.raises(InputError, match=override.partition("=")[0]):
        script_for(override)


def test_a_cancelled_job_lasts_as_long_as_a_worker_that_will_not_close(tmp_path):
    stubborn, started = tmp_path / "python", tmp_path / "pid"
    stubborn.write_text(
        f"#!/bin/sh\n[ $1 = -m ] || exit 0\ntrap '' TERM\necho $$ > {started}\nexec sleep 60\n"
    )
    stubborn.chmod(0o755)
    with background("bash", "-c", script_for(f"cluster.python={stubborn}")) as job:
        wait_until(lambda: started.exists() and started.read_text())
        os.killpg(job.pid, signal.SIGTERM)
        with pytest.raises(subprocess.TimeoutExpired):
            job.wait(0.3)
        os.kill(int(started.read_text()), signal.SIGKILL)
        assert job.wait(60) == 143


@pytest.mark.slow
@pytest.mark.parametrize("tls", ["true", "false"])
def test_the_workers_of_a_scheduler_on_loopback_stay_on_loopback(slurm, tmp_path, monkeypatch, tls):
    begun = tmp_path / "begun"
    monkeypatch.setenv("BEGUN", str(begun))
    words = [*slow_grid(tmp_path, 100), *SMALL, "cluster.jobs=1", f"cluster.tls={tls}"]
    with sweeping(*words, "--out", tmp_path / "run") as sweep:
        wait_until(lambda: begun.exists() and begun.read_text())
        worker = psutil.Process(int(begun.read_text().split()[0])).parent()
        addresses = {one.laddr.ip for one in worker.net_connections()}
        sweep.terminate()
        sweep.wait(60)
    assert addresses == {"127.0.0.1"}


@pytest.mark.slow
def test_a_sweep_into_an_awkward_path_gives_the_same_rows(slurm, gated, tmp_path):
    (arguments, expected), run = gated, tmp_path / "it's 100%j $mine; a run"
    words = ["sweep", *arguments, *SMALL, "--out", run]
    assert (
        "SLURM refuses the job" in installed(*words, "cluster.queue=no_such_queue", expect=2).stderr
    )
    installed(*words, "cluster.queue=main,long", "cluster.directives=--comment=a=b")
    assert_frame_equal(rows_of(run), expected, check_exact=True)
    assert {path.suffix for path in (run / "slurm").iterdir()} == {".log"}


@pytest.mark.slow
def test_a_replicate_longer_than_the_wall_time_is_finished_by_several_jobs(slurm, tmp_path):
    grid = slow_grid(tmp_path, LIFE / 8, copies=9)
    installed("sweep", *grid, *SMALL, *SHORT_LIVED, "--out", tmp_path / "run")
    assert list(rows_of(tmp_path / "run").status) == ["ok"] * 9
    assert 2 <= len(list(tmp_path.glob("run/slurm/*.log"))) <= 3


@pytest.mark.slow
def test_a_row_longer_than_the_wall_time_fails_alone(slurm, tmp_path):
    grid = slow_grid(tmp_path, [0, 1000, 0.1])
    done = installed("sweep", *grid, *SMALL, *SHORT_LIVED, "--out", tmp_path / "run", expect=1)
    rows = rows_of(tmp_path / "run")
    assert list(rows.status == "failed") == list(rows.mechanism_params.str.contains("1000"))
    assert "raise cluster.walltime" in done.stderr
    assert len(list(tmp_path.glob("run/slurm/*.log"))) <= 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("override", "last_words"),
    [
        ("cluster.python=/no/python", "/no/python: No such file"),
        ("cluster.prologue=echo farewell; kill -9 $$", "farewell"),
    ],
)
def test_jobs_that_die_before_they_connect_are_replaced_and_then_explained(
    slurm, tmp_path, override, last_words
):
    errors = installed(
        "sweep", *ONE_REPLICATE, *SMALL, override, "--out", tmp_path, expect=1
    ).stderr
    assert last_words in errors.partition("The end of")[2]
    assert len(list(tmp_path.glob("slurm/*.log"))) == 4


@pytest.mark.slow
def test_one_job_that_dies_early_is_replaced(slurm, tmp_path):
    once = f"cluster.prologue=if mkdir {tmp_path}/tried; then exit 1; fi"
    done = installed("sweep", *ONE_REPLICATE, *SMALL, once, "--out", tmp_path / "run")
    assert "ended before it connected" in done.stderr
    assert list(rows_of(tmp_path / "run").status) == ["ok"] * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "stop", [signal.SIGHUP, signal.SIGTERM, signal.SIGINT], ids=lambda stop: stop.name
)
def test_queued_jobs_are_shown_and_a_signal_cancels_them(slurm, tmp_path, stop):
    with sweeping(*SMALL, "cluster.directives=--hold", "--out", tmp_path) as sweep:
        assert any("2 jobs queued in SLURM" in line for line in sweep.stderr)
        assert len(queue()) == 2
        for _ in range(1 if stop == signal.SIGINT else 2):  # as a closing terminal does
            os.killpg(sweep.pid, stop)
        assert "To resume" in sweep.stderr.read()
        assert sweep.wait(60) == 130


stand_ins_only = pytest.mark.skipif(IS_REAL, reason="needs a fault that only the stand-ins have")


def test_the_sites_lists_are_joined_and_explicit_settings_win():
    site = {
        "job-extra-directives": ["--account=theirs", "--exclusive"],
        "job-script-prologue": ["module load site"],
        "worker-extra-args": ["--resources", "A=1"],
        "job-cpu": 64,
        "queue": "usual",
    }
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()}):
        script = script_for("cluster.account=mine", "cluster.prologue=module load mine")
    in_order = ["--account=theirs", "--exclusive", "-p usual", "-A mine", "--cpus-per-task=4"]
    in_order += ["module load site", "module load mine", "--resources A=1", "--lifetime"]
    assert sorted(in_order, key=script.index) == in_order


@stand_ins_only
def test_an_exported_variable_fills_a_gap_but_overrules_no_setting(slurm, tmp_path, monkeypatch):
    for name in ("ACCOUNT", "PARTITION", "QOS", "CONSTRAINT", "TIMELIMIT", "JOB_NAME", "WCKEY"):
        monkeypatch.setenv(f"SBATCH_{name}", "theirs")
    submit("#SBATCH -J w --hold", tmp_path, ["-A", "--qos=long", "-C rome"])
    subprocess.run(["scancel", "1"], check=True)
    assert set((slurm / "1.env").read_text().split()) == {"SBATCH_PARTITION", "SBATCH_WCKEY"}


@pytest.mark.slow
@stand_ins_only
def test_a_job_on_which_sbatch_timed_out_is_found_by_its_name(slurm, tmp_path):
    words = [*ONE_REPLICATE, *SMALL, "cluster.jobs=1", "cluster.directives=--hold,--comment=slow"]
    with sweeping(*words, "--out", tmp_path) as sweep:
        assert any("SLURM does not answer" in line for line in sweep.stderr)
        assert any("1 job queued in SLURM" in line for line in sweep.stderr)
        sweep.terminate()
        assert sweep.wait(60) == 130
    assert len(list(slurm.glob("*.job"))) == 1


@pytest.mark.slow
@stand_ins_only
def test_ctrl_c_reaches_python_and_cancels_a_job_whose_number_is_unknown(slurm, tmp_path):
    words = [*ONE_REPLICATE, *SMALL, "cluster.directives=--hold,--comment=slow"]
    code = f"""import dask_jobqueue, landalloc
try: landalloc.sweep({words}, out={str(tmp_path)!r})
except KeyboardInterrupt: raise SystemExit(7)"""
    with background(sys.executable, "-c", code, output=subprocess.PIPE) as program:
        assert any("SLURM does not answer" in line for line in program.stderr)
        assert queue()
        program.send_signal(signal.SIGINT)
        assert program.wait(60) == 7
        assert not queue()


@pytest.mark.slow
def test_a_killed_sweep_leaves_neither_its_key_nor_its_jobs(slurm, tmp_path):
    with sweeping(*ONE_REPLICATE, *SMALL, "cluster.directives=--hold", "--out", tmp_path) as sweep:
        wait_until(queue)
        assert list(tmp_path.rglob("*.pem"))
        os.killpg(sweep.pid, signal.SIGKILL)
    wait_until(lambda: not queue() and not list(tmp_path.rglob(".keys*")), 30)


@pytest.mark.slow
def test_nodes_that_cannot_reach_the_scheduler_cost_two_jobs(slurm, tmp_path, monkeypatch, capsys):
    def elsewhere(spec, folder, _, *rest):
        return job_script(spec, folder, f"tls://127.0.0.1:{free_port()}", *rest)

    monkeypatch.setattr("landalloc.execution.clusters.slurm.scheduler.job_script", elsewhere)
    echoed = "cluster.prologue=set -x; export TOKEN=open-sesame; set +x"
    assert (
        main(["sweep", *ONE_REPLICATE, *SMALL, "cluster.jobs=1", echoed, "--out", str(tmp_path)])
        == 1
    )
    errors, logs = capsys.readouterr().err, [log.read_text() for log in tmp_path.glob("slurm/*")]
    assert "set cluster.interface or cluster.host" in errors
    assert "Connection refused" in errors
    assert len(logs) == 2
    for text in (errors, *logs):
        assert "TOKEN=???" in text
        assert "sesame" not in text
