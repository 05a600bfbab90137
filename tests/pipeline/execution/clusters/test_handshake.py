"""A worker on another Python is named, and never sent anything that could crash it."""

import os
import pickle
import platform
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import cloudpickle
import pytest

from landalloc.execution.clusters.handshake import worker_call
from processes import (
    ONE_REPLICATE,
    QUIET,
    background,
    remote,
    scheduler,
    slow_grid,
    stored_rows,
    sweeping,
    wait_until,
    worker,
)
from support import installed


def other_pythons():
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for minor in {14, 13, 12, 11} - {sys.version_info.minor}:
        yield from pyenv.glob(f"versions/3.{minor}.*/bin/python")
        yield from Path("/usr/bin").glob(f"python3.{minor}")


OTHER = max(other_pythons(), default=None)


def test_the_call_holds_no_bytecode_and_names_nothing_of_ours():
    call = worker_call(b"", 1.0, {}, 1.0, b"")
    assert cloudpickle.dumps(call) == pickle.dumps(call, pickle.HIGHEST_PROTOCOL)
    bare = [
        sys.executable,
        "-I",
        "-S",
        "-c",
        "import pickle, sys, unittest.mock as mock; sys.modules['distributed'] = mock.Mock(); "
        "f, *a = pickle.load(sys.stdin.buffer); print(f(*a))",
    ]
    assert b"cannot import landalloc" in subprocess.check_output(bare, input=pickle.dumps(call))


@pytest.mark.slow
@pytest.mark.skipif(not OTHER, reason="needs a second version of Python")
def test_a_worker_on_another_python_is_named_and_unharmed_whenever_it_joins(tmp_path):
    uv, dask = Path(sys.executable).with_name("uv"), tmp_path / "venv/bin/dask"
    subprocess.run([uv, "venv", "-q", "--python", OTHER, tmp_path / "venv"], check=True)
    install = [uv, "pip", "install", "-q", "--python", dask.with_name("python")]
    subprocess.run([*install, f"distributed=={metadata.version('distributed')}"], check=True)
    theirs = subprocess.check_output([OTHER, "-V"], text=True).strip()
    line = f"runs {theirs}, but this sweep runs Python {platform.python_version()}"
    begun, grid = tmp_path / "begun", [*slow_grid(tmp_path, 1), "instances=1000"]
    with (
        scheduler(tmp_path) as (_, file),
        worker(file, env={"BEGUN": str(begun)}) as fit,
        sweeping(*grid, *remote(file), "--out", tmp_path / "a") as sweep,
    ):
        wait_until(begun.exists)
        with background(dask, "worker", "--scheduler-file", file, "--no-nanny", *QUIET) as stranger:
            assert line in next(said for said in sweep.stderr if "not using" in said)
            rows = stored_rows(tmp_path / "a")
            wait_until(lambda: stored_rows(tmp_path / "a") > rows)
            sweep.kill()
            fit.kill()
            early = installed(
                "sweep", *ONE_REPLICATE, *remote(file), "--out", tmp_path / "b", expect=2
            )
            assert line in early.stderr.splitlines()[-1]
            assert stranger.poll() is None
