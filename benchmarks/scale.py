"""How many worker threads one sweep keeps busy on the default grid.

A real scheduler and one real worker run on loopback, and this process is the client. Only the
computing is stood in for (see stand_in.py). Busy threads are the rows found in the run's files,
times their cost, divided by the time of the whole sweep, from planning to the last save.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
from distributed import Client
from stand_in import ROWS_FOR_EACH_INSTANCES, SECONDS_FOR_A_ROW

import landalloc
from landalloc.storage.ledger import Ledger

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(*words: object) -> Iterator[psutil.Popen]:
    # Dask's profiler would sample the stacks of a whole cluster's threads in this one process.
    settings = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
    command = [sys.executable, "-m", "dask", *map(str, words), *LOOPBACK]
    process = psutil.Popen(command, env=os.environ | settings, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def cpu_seconds(processes: dict[str, psutil.Process]) -> dict[str, float]:
    return {name: sum(process.cpu_times()[:2]) for name, process in processes.items()}


def measure(threads: int, seconds: float, folder: Path) -> None:
    file, run = folder / "scheduler.json", folder / "run"
    instances = round(threads * seconds / SECONDS_FOR_A_ROW / ROWS_FOR_EACH_INSTANCES)
    stand_in = Path(__file__).with_name("stand_in.py")
    worker = ["--nthreads", threads, "--no-nanny", "--memory-limit", 0, "--preload", stand_in]
    with (
        dask("scheduler", "--port", 0, "--scheduler-file", file) as scheduler,
        dask("worker", "--scheduler-file", file, *worker) as workers,
    ):
        print("Starting a scheduler and a worker", file=sys.stderr)
        with Client(scheduler_file=file, timeout=120) as client:
            client.wait_for_workers(1, timeout=300)
        processes = {"client": psutil.Process(), "scheduler": scheduler, "worker": workers}
        before, started = cpu_seconds(processes), time.monotonic()
        remote = "cluster=remote", f"cluster.scheduler_file={file}"
        landalloc.sweep(f"instances={instances}", *remote, out=run, report=False)
        wall, after = time.monotonic() - started, cpu_seconds(processes)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    files = list(run.glob("results/*.parquet"))
    ledger = Ledger(files)
    rows = sum(int(done.sum()) for cells in ledger.done.values() for done in cells.values())
    if rows != instances * ROWS_FOR_EACH_INSTANCES or ledger.repeated_cells():
        raise SystemExit(f"the run has {rows:,} distinct rows, and lacks or repeats some")
    tasks = json.loads((run / "manifest.json").read_text())["effort"]["results"]["tasks"]
    size = sum(path.stat().st_size for path in files)
    print(
        f"{rows:,} rows in {wall:.1f} s: {tasks:,} tasks, {len(files)} files, {size / 1e6:,.0f} MB"
    )
    for name in processes:
        used = after[name] - before[name]
        print(f"{name}: {1e6 * used / rows:.1f} µs of CPU a row, {used / wall:.0%} of a core")
    print(f"client's memory: at most {peak / 1e6:,.0f} MB")
    print(f"busy {rows * SECONDS_FOR_A_ROW / wall:.0f} of {threads}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=105, help="if every thread is busy (105)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(options.threads, options.seconds, Path(scratch))
