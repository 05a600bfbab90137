"""Workers as SLURM jobs, through dask-jobqueue."""

import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from landalloc_core.errors import InputError, import_extra

from ..config.cluster import Slurm, walltime_seconds


def job_settings(spec: Slurm, run: Path) -> dict[str, Any]:
    """The arguments of one dask_jobqueue job."""
    # A job that meets its wall time looks like a crash, so its worker retires a little sooner.
    walltime = walltime_seconds(spec.walltime)
    margin = max(60, min(600, walltime // 10))
    lifetime = ["--lifetime", f"{walltime - margin}s", "--lifetime-stagger", f"{margin // 4}s"]
    logs = (run / "slurm").resolve()
    return {
        "job_name": "landalloc",
        "queue": spec.queue,
        "account": spec.account,
        "cores": spec.cores,
        "processes": 1,  # each thread supervises a process of its own
        "nanny": False,
        "memory": spec.memory,
        "walltime": spec.walltime,
        "interface": spec.interface,
        "python": shlex.quote(spec.python or sys.executable),
        "job_extra_directives": [
            f"--output={shlex.quote(f'{logs}/%j.log')}",
            *spec.directives,
        ],
        "job_script_prologue": spec.prologue,
        "worker_extra_args": [*lifetime, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    }


@contextmanager
def slurm_cluster(spec: Slurm, run: Path) -> Iterator[Any]:
    jobqueue = import_extra("dask_jobqueue", "slurm")
    if shutil.which("sbatch") is None:
        raise InputError("cluster=slurm needs sbatch; run this on the cluster's login node")
    if spec.tls:
        import_extra("cryptography", "slurm")
    (run / "slurm").mkdir(exist_ok=True)
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    try:
        cluster = jobqueue.SLURMCluster(
            **job_settings(spec, run),
            scheduler_options=scheduler | ({"host": spec.host} if spec.host else {}),
            security=spec.tls or None,
            shared_temp_directory=str((run / "slurm").resolve()),
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot start a scheduler for SLURM: {error}") from None
    with cluster:
        # An adaptive cluster only logs a refused job, and would wait for it in vain.
        header = f"#!/bin/sh\n{cluster.job_header}\ntrue\n"
        trial = subprocess.run(
            ["sbatch", "--test-only"], input=header, capture_output=True, text=True
        )
        if trial.returncode:
            cause = " ".join(trial.stderr.split())
            raise InputError(f"SLURM refuses the job ({cause}); check the cluster.* settings")
        cluster.adapt(minimum_jobs=1, maximum_jobs=spec.jobs, target_duration="1s")
        yield cluster
