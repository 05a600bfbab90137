"""Real sweeps, schedulers and workers in the background, all on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq

from support import COMMAND

DASK = str(Path(sys.executable).with_name("dask"))
QUIET = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--host", "127.0.0.1"]

# A mechanism that holds a sweep half done for as long as the file `gate` exists.
GATED = """
import os, time
import numpy as np

def gated(instance, rng):
    while instance.n == 7 and os.path.exists(os.environ.get("GATE", "")):
        time.sleep(0.05)
    return rng.permutation(instance.m)
"""
GRID = ["graph=path", "n=5,6,7,8", "phi=2", "mechanism=gated,on_ca_rsd", "instances=6", "trials=20"]
ONE_REPLICATE = ["graph=path", "n=3", "phi=2", "instances=1", "trials=1"]


def write_config(folder, code, **mechanisms):
    (folder / "mechanism").mkdir(parents=True, exist_ok=True)
    (folder / "mine.py").write_text(code)
    for name, extra in mechanisms.items():
        (folder / f"mechanism/{name}.yaml").write_text(f"_target_: mine.{name}\n{extra}")
    return folder


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def stored_rows(run):
    files = (run / "results").glob("part-*.parquet")
    return sum(pq.ParquetFile(path).metadata.num_rows for path in files)


@contextmanager
def background(*words, env=None, output=subprocess.DEVNULL, **options):
    process = subprocess.Popen(
        list(map(str, words)),
        env=os.environ | (env or {}),
        stdout=output,
        stderr=output,
        text=True,
        start_new_session=True,
        # A shell starts its background jobs with Ctrl-C ignored, and these would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def sweeping(*arguments, **options):
    return background(COMMAND, "sweep", *arguments, output=subprocess.PIPE, **options)


@contextmanager
def scheduler(folder, *flags, env=None):
    """Yields the process and its scheduler file."""
    file = folder / "my scheduler, n=1.json"
    words = [DASK, "scheduler", *QUIET, "--port", "0", "--scheduler-file", file, *flags]
    with background(*words, env=env) as process:
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield process, file


def worker(file, *flags, **options):
    words = [DASK, "worker", "--scheduler-file", file, "--nthreads", "1", "--no-nanny", *QUIET]
    return background(*words, *flags, **{"cwd": "/"} | options)


# A mechanism that takes its time, and first writes its process id to the file named by BEGUN.
SLOW = """
import os, time

def slow(instance, rng, seconds, copy):
    with open(os.environ.get("BEGUN", os.devnull), "a") as file:
        print(os.getpid(), file=file)
    for _ in range(int(seconds * 20)):
        time.sleep(0.05)
    return range(instance.n)
"""


def slow_grid(folder, seconds, copies=1):
    """One replicate, with a row for each of the `seconds` that many times."""
    write_config(folder, SLOW, slow=f"seconds: {seconds}\ncopy: {list(range(copies))}")
    return [*ONE_REPLICATE, "mechanism=slow", "--config-dir", str(folder)]


def is_gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def remote(file, *more):
    return ["cluster=remote", f"cluster.scheduler_file={file}", "cluster.wait=90", *more]
