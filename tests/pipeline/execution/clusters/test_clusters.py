"""`dask scheduler` and `dask worker` as real processes on loopback."""

import json
import shutil

import pytest
from distributed import Client, Security
from pandas.testing import assert_frame_equal

import landalloc
from landalloc.cli import main
from processes import (
    GRID,
    ONE_REPLICATE,
    free_port,
    remote,
    scheduler,
    stored_rows,
    sweeping,
    wait_until,
    worker,
    write_config,
)
from support import ROOT, rows_of, small_sweep

pytestmark = pytest.mark.slow


def test_a_worker_is_killed_and_another_joins_late(gated, gate, tmp_path):
    (arguments, expected), run = gated, tmp_path / "run"
    with (
        scheduler(tmp_path) as (_, file),
        worker(file, env={"GATE": str(gate)}) as first,
        sweeping(*arguments, *remote(file), "--out", run) as sweep,
    ):
        wait_until(lambda: stored_rows(run))
        first.kill()
        with worker(file):
            assert sweep.wait(120) == 0, sweep.stderr.read()
            with Client(scheduler_file=file) as client:  # the same cluster, as from a notebook
                again = landalloc.sweep(
                    *GRID, out=tmp_path / "b", config_dir=arguments[-1], client=client
                )
                assert client.status == "running"
    assert_frame_equal(rows_of(run), expected, check_exact=True)
    assert_frame_equal(rows_of(again), expected, check_exact=True)


def test_a_lost_scheduler_ends_the_sweep_and_it_resumes(gated, gate, tmp_path):
    (arguments, expected), run = gated, tmp_path / "run"
    with (
        scheduler(tmp_path) as (process, file),
        worker(file, env={"GATE": str(gate)}),
        Client(scheduler_file=file, timeout=5) as watcher,
    ):
        watcher.wait_for_workers(1)
        with sweeping(*arguments, *remote(file, "cluster.wait=3"), "--out", run) as sweep:
            wait_until(lambda: stored_rows(run))
            process.kill()
            _, errors = sweep.communicate(timeout=120)
    assert sweep.returncode == 1
    assert "did not come back in 3 s; check the network and that the scheduler" in errors
    assert "Traceback" not in errors
    assert main(["sweep", *arguments, "cluster=inline", "--out", str(run)]) == 0
    assert_frame_equal(rows_of(run), expected, check_exact=True)


def test_a_cell_that_kills_its_dask_worker_fails_alone(tmp_path):
    code = "import os\ndef killer(instance, rng):\n    os.kill(os.getppid(), 9)\n    os._exit(1)"
    folder, run = write_config(tmp_path, code, killer=""), tmp_path / "run"
    grid = ["graph=path", "n=4", "phi=2", "mechanism=killer,rsd", "instances=1"]
    impatient = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    with (
        scheduler(tmp_path, env=impatient) as (_, file),
        worker(file, "--nanny"),
        sweeping(*grid, *remote(file), "--config-dir", folder, "--out", run) as sweep,
    ):
        assert sweep.wait(200) == 1
    rows = rows_of(run).set_index("mechanism")
    assert rows.reason["killer"].startswith("its Dask worker died on every attempt [worker tcp://")
    assert rows.status["rsd"] == "ok"


def test_tls(gated, tmp_path, capsys):
    (arguments, expected), keys = gated, Security.temporary()
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    cert.write_text(keys.tls_client_cert)
    key.write_text(keys.tls_client_key)
    flags = ["--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key, "--protocol", "tls"]
    files = [f"cluster.tls_ca={cert}", f"cluster.tls_cert={cert}", f"cluster.tls_key={key}"]
    with scheduler(tmp_path, *flags) as (_, file), worker(file, *flags):
        address = json.loads(file.read_text())["address"]
        words = ["sweep", *arguments, "cluster=remote", f"cluster.address={address}"]
        words += ["cluster.wait=90", "--out", str(tmp_path / "run")]
        assert main(words) == 2
        assert "needs cluster.tls_ca" in capsys.readouterr().err
        assert main([*words, *files]) == 0
    assert_frame_equal(rows_of(tmp_path / "run"), expected, check_exact=True)


def test_a_cluster_that_cannot_work_gets_one_clear_line(tmp_path, capsys):
    def refusal(*overrides):
        assert main(["sweep", *overrides, "--out", str(tmp_path / "run")]) == 2
        return capsys.readouterr().err.splitlines()[-1]

    nobody = f"cluster.address=tcp://127.0.0.1:{free_port()}"
    assert "cannot reach a Dask scheduler" in refusal("cluster=remote", nobody, "cluster.wait=1")
    assert "needs either" in refusal("cluster=remote")
    other = shutil.copytree(ROOT / "pipeline/landalloc", tmp_path / "other/landalloc")
    (other / "errors.py").write_text((other / "errors.py").read_text() + "# edited\n")
    (tmp_path / "none").mkdir()
    (tmp_path / "none/landalloc.py").write_text("raise ImportError('not installed')")
    with scheduler(tmp_path) as (_, file), Client(scheduler_file=file) as watcher:
        assert "has no workers" in refusal(*remote(file, "cluster.wait=1"))
        for path, message in (
            ("other", "different landalloc"),
            ("none", "cannot import landalloc"),
        ):
            with worker(file, env={"PYTHONPATH": str(tmp_path / path)}):
                assert message in refusal(*remote(file))
            wait_until(lambda: not watcher.nthreads())


def test_losing_the_only_worker_as_its_rows_are_fetched_is_no_hang(tmp_path, monkeypatch, capsys):
    gather = Client.gather
    with (
        scheduler(tmp_path) as (_, file),
        worker(file) as process,
        Client(scheduler_file=file) as watcher,
    ):

        def kill_then_gather(client, *arguments, **options):
            process.kill()
            process.wait()
            return gather(client, *arguments, **options)

        watcher.wait_for_workers(1)
        monkeypatch.setattr(Client, "gather", kill_then_gather)
        assert (
            main(
                [
                    "sweep",
                    *ONE_REPLICATE,
                    *remote(file, "cluster.wait=3"),
                    "--out",
                    str(tmp_path / "run"),
                ]
            )
            == 1
        )
    assert "has had no workers for 3 s" in capsys.readouterr().err


def test_a_dask_without_the_private_label_still_runs_a_local_sweep(tmp_path, monkeypatch):
    from distributed.comm import inproc

    monkeypatch.setattr(inproc.Manager, "ip", "127.0.0.1")
    monkeypatch.delattr(inproc.global_manager, "_ip")
    run = small_sweep(tmp_path / "local", "cluster=local cluster.workers=1")
    assert not hasattr(inproc.global_manager, "_ip")
    assert rows_of(run).equals(rows_of(small_sweep(tmp_path / "inline")))
