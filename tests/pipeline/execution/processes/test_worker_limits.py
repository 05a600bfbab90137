"""What a worker allows its tasks, with `dask scheduler` and `dask worker` as real processes."""

import os
import signal

import pytest

from processes import (
    ONE_REPLICATE,
    is_gone,
    remote,
    scheduler,
    slow_grid,
    sweeping,
    wait_until,
    worker,
    write_config,
)
from support import installed, rows_of

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=lambda stop: stop.name)
def test_work_stops_with_its_sweep_and_the_next_one_runs(tmp_path, stop):
    begun = tmp_path / "begun"
    with scheduler(tmp_path) as (_, file), worker(file, env={"BEGUN": str(begun)}):
        with sweeping(
            *slow_grid(tmp_path, 1000), *remote(file), "instances=5", "--out", tmp_path / "a"
        ) as sweep:
            wait_until(lambda: begun.exists() and begun.read_text())
            os.killpg(sweep.pid, stop)
            wait_until(lambda: all(is_gone(int(pid)) for pid in begun.read_text().split()), 30)
        installed("sweep", *ONE_REPLICATE, *remote(file), "--out", tmp_path / "b")


GREEDY = """
import time
import numpy as np

def greedy(instance, rng, megabytes):
    held = np.ones(megabytes * 2**17)
    time.sleep(1)
    return range(instance.n)
"""


def test_a_row_that_passes_the_memory_limit_fails_alone(tmp_path):
    folder = write_config(tmp_path, GREEDY, greedy="megabytes: [1, 1800, 20]")
    grid = [*ONE_REPLICATE, "mechanism=greedy,rsd", "--config-dir", folder]
    with scheduler(tmp_path) as (_, file), worker(file, "--memory-limit", "500MB") as process:
        installed("sweep", *grid, *remote(file), "--out", tmp_path / "run", expect=1)
        assert process.poll() is None
    rows = rows_of(tmp_path / "run")
    assert list(rows.status == "failed") == list(rows.mechanism_params.str.contains("1800"))
    assert "out of memory: it passed its worker's limit of 477 MiB" in rows.reason.dropna().item()


def test_a_row_that_outlasts_every_worker_fails_naming_their_lifetime(tmp_path):
    brief = ["--nanny", "--lifetime", "20s", "--lifetime-restart"]
    with scheduler(tmp_path) as (_, file), worker(file, *brief):
        installed(
            "sweep",
            *slow_grid(tmp_path, [1000, 0]),
            *remote(file),
            "--out",
            tmp_path / "run",
            expect=1,
        )
    rows = rows_of(tmp_path / "run")
    assert sorted(rows.status) == ["failed", "ok"]
    assert "raise the workers' --lifetime" in rows.reason.dropna().item()
