"""Workers and links that go quiet, and clusters that are not what we expect, all on loopback."""

import json
import re
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import distributed
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import landalloc
from landalloc.cli import main
from landalloc.execution.clusters import roll_call
from processes import (
    DASK,
    ONE_REPLICATE,
    QUIET,
    background,
    free_port,
    remote,
    scheduler,
    slow_grid,
    stored_rows,
    wait_until,
    worker,
)
from support import rows_of

pytestmark = pytest.mark.slow


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(roll_call, "SECONDS_TO_ANSWER", 4)


@contextmanager
def meanwhile(action):
    with ThreadPoolExecutor(1) as thread:
        doing = thread.submit(action)
        yield
        doing.result()


def test_a_frozen_worker_is_named_and_another_repeats_its_tasks(impatient, tmp_path, capsys):
    begun, (*grid, _, conf) = tmp_path / "begun", slow_grid(tmp_path, 0.2)

    def freeze():
        wait_until(begun.exists)
        frozen.send_signal(signal.SIGSTOP)

    with (
        scheduler(tmp_path) as (_, file),
        worker(file, "--name", "cold", env={"BEGUN": str(begun)}) as frozen,
        worker(file),
        Client(scheduler_file=file) as watcher,
    ):
        watcher.wait_for_workers(2)
        known = watcher.scheduler_info()["workers"]
        address = next(address for address in known if known[address]["name"] == "cold")
        with meanwhile(freeze):
            words = *grid, "instances=20", *remote(file)
            landalloc.sweep(*words, config_dir=conf, out=tmp_path / "run", report=False)
        assert address in watcher.nthreads()
        frozen.send_signal(signal.SIGCONT)
        assert watcher.submit(abs, -1, workers=[address]).result(60) == 1
    assert re.search(f"not using the worker at {address}.*does not answer", capsys.readouterr().err)
    assert sorted(rows_of(tmp_path / "run").replicate) == list(range(20))


def test_a_worker_that_cannot_be_called_is_named_and_left_out(impatient, gated, tmp_path, capsys):
    (arguments, expected), run = gated, tmp_path / "run"
    listens, claims = (f"tcp://127.0.0.1:{free_port()}" for _ in range(2))
    walled = ["--listen-address", listens, "--contact-address", claims, *QUIET[:3]]
    with (
        scheduler(tmp_path) as (_, file),
        background(DASK, "worker", "--scheduler-file", file, "--no-nanny", "--nthreads=1", *walled),
        Client(scheduler_file=file) as watcher,
    ):
        watcher.wait_for_workers(1)
        assert main(["sweep", *arguments, *remote(file, "cluster.wait=1"), "--out", str(run)]) == 2
        assert f"no worker is left to use: the worker at {claims}" in capsys.readouterr().err
        with worker(file):
            watcher.wait_for_workers(2)
            assert main(["sweep", *arguments, *remote(file), "--out", str(run)]) == 0
    assert f"not using the worker at {claims}" in capsys.readouterr().err
    assert_frame_equal(rows_of(run), expected, check_exact=True)


class Proxy:
    """Relays connections to a port on loopback. A cut is noticed by the callers alone."""

    def __init__(self, port):
        self.is_cut, self.refused = False, 0
        self._port, self._near, self._far = port, [], []
        self._server = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        self.is_cut = True
        for near in self._near:
            with suppress(OSError):
                near.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for one in (self._server, *self._near, *self._far):
            with suppress(OSError):
                one.shutdown(socket.SHUT_RDWR)
            one.close()

    def _accept(self):
        with suppress(OSError):
            while near := self._server.accept()[0]:
                if self.is_cut:
                    self.refused += 1
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", self._port))
                self._near.append(near)
                self._far.append(far)
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._relay, args=ends, daemon=True).start()

    def _relay(self, source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                sink.sendall(data)


@pytest.mark.parametrize("way", ["remote", "client"])
def test_a_sweep_carries_on_when_its_link_comes_back(way, gated, gate, tmp_path, capsys):
    ((*grid, _, conf), expected), run = gated, tmp_path / "run"

    def interrupt():
        wait_until(lambda: stored_rows(run))
        proxy.cut()
        wait_until(lambda: client.status == "closed" and proxy.refused > 3)
        gate.unlink()
        proxy.is_cut = False

    with (
        scheduler(tmp_path) as (_, file),
        worker(file, "--nthreads", "2", env={"GATE": str(gate)}),
        Proxy(int(json.loads(file.read_text())["address"].rpartition(":")[2])) as proxy,
        Client(proxy.address, timeout=3) as client,
        meanwhile(interrupt),
    ):
        if way == "client":
            landalloc.sweep(*grid, client=client, config_dir=conf, out=run, report=False)
        else:
            there = "cluster=remote", f"cluster.address={proxy.address}"
            landalloc.sweep(*grid, *there, config_dir=conf, out=run, report=False)
    assert "trying again for up to 60 s\nConnected again" in capsys.readouterr().err
    assert_frame_equal(rows_of(run), expected, check_exact=True)
    assert not [one for one in Client._instances if one.status == "running"]


OLDER_DASK = """
def dask_setup(scheduler):
    def identity():
        return {}

    versions = {"packages": {"distributed": "2020.1"}}
    scheduler.handlers |= {"identity": identity, "versions": lambda: versions}
"""


def test_a_scheduler_with_another_dask_is_told_by_both_versions(tmp_path, capsys):
    (tmp_path / "older.py").write_text(OLDER_DASK)
    with scheduler(tmp_path, "--preload", tmp_path / "older.py") as (_, file):
        assert main(["sweep", *ONE_REPLICATE, *remote(file), "--out", str(tmp_path / "run")]) == 2
    both = f"runs Dask 2020.1, but this sweep runs Dask {distributed.__version__}"
    assert both in capsys.readouterr().err


@pytest.mark.parametrize("way", ["remote", "client"])
def test_a_cluster_that_scales_from_zero_is_given_a_reason_to_grow(way, tmp_path, capsys):
    *grid, _, conf = slow_grid(tmp_path, 0.5)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        adaptive = cluster.adapt(minimum=0, maximum=2)
        there = ["cluster=remote", f"cluster.address={cluster.scheduler_address}"]
        words, given = (there, None) if way == "remote" else ([], client)
        run = landalloc.sweep(
            *grid,
            "instances=20",
            *words,
            client=given,
            config_dir=conf,
            out=tmp_path / "run",
            report=False,
        )
        assert {"status": "up", "n": 2} in [step for _, step in adaptive.log]
    assert "Waiting up to 60 s for a worker to join" in capsys.readouterr().err
    assert sorted(rows_of(run).replicate) == list(range(20))
