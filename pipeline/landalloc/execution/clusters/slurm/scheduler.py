"""Workers as SLURM jobs: a scheduler in this process, and the script that joins a job to it."""

import math
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from landalloc_core.errors import InputError, import_extra

from ....config.cluster import Slurm, memory_bytes, walltime_seconds
from ...processes.worker_limits import JOB_ENDS
from ..dashboard import announce_dashboard, http_options
from .jobs import JOB_ENDED, SlurmWorkers

_NO_TIME_LEFT = "cluster.prologue left the worker no time; raise cluster.walltime"


@contextmanager
def slurm_workers(spec: Slurm, run: Path) -> Iterator[SlurmWorkers]:
    from distributed import Client

    import_extra("dask_jobqueue", "slurm")
    if shutil.which("sbatch") is None:
        raise InputError("cluster=slurm needs sbatch; run this on the cluster's login node")
    folder = (run / "slurm").resolve()
    if set(str(folder)) & set("\\\n"):
        raise InputError(
            "SLURM cannot log to a path with a backslash or a line break; choose another --out"
        )
    folder.mkdir(exist_ok=True)
    with (
        _keys(folder, spec.tls) as keys,
        _scheduler(spec, keys) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        if spec.dashboard:
            announce_dashboard(cluster)
        script = partial(job_script, spec, folder, cluster.scheduler_address, keys)
        workers = SlurmWorkers(client, spec, folder, script)
        try:
            yield workers
        finally:
            workers.cancel_all()


def job_script(spec: Slurm, folder: Path, scheduler: str, keys: Path | None, name: str) -> str:
    """The script of one job, whose worker joins the scheduler under this `name`.

    dask-jobqueue writes the script, with the site's settings, but leaves all quoting to us.
    """
    from dask_jobqueue.slurm import SLURMJob

    # A job that meets its wall time looks like a crash, so its worker retires a little sooner.
    walltime = walltime_seconds(spec.walltime)
    usable = walltime - max(20, min(300, walltime // 20))
    seconds_left = f"$(( {JOB_ENDS} - $(date +%s) ))"
    flags = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    flags += ["--lifetime", f'"{seconds_left}s"']
    for flag in ("--tls-ca-file", "--tls-cert", "--tls-key") if keys else ():
        flags += [flag, shlex.quote(str(keys))]
    host = urlsplit(scheduler).hostname or ""
    if host.startswith("127.") and not spec.interface:
        flags += ["--host", host]  # or it would listen on every interface, with nobody to call it
    logs = shlex.quote(str(folder).replace("%", "%%") + "/%j.log")
    job = SLURMJob(
        scheduler,
        name=name,
        job_name="landalloc",
        queue=spec.queue,
        account=spec.account,
        cores=spec.cores,
        processes=1,  # each thread supervises a process of its own
        nanny=False,
        memory=str(memory_bytes(spec.memory)),
        job_mem=f"{math.ceil(memory_bytes(spec.memory) / 2**20)}M",
        walltime=spec.walltime,
        interface=spec.interface,
        # With "tls://", a worker would announce the address that faces the internet.
        protocol="tls" if keys else None,
        python=shlex.quote(spec.python or sys.executable),
        job_extra_directives=[f"--output={logs}", *spec.directives],
        job_script_prologue=[
            f"export {JOB_ENDS}=$(( $(date +%s) + {usable} ))",
            f"trap 'echo \"{JOB_ENDED}\"' EXIT",
            # The shell waits for its worker, so that SLURM can find and kill one that hangs.
            "trap 'exit 143' TERM",
            *spec.prologue,
            f"[ {seconds_left} -ge 10 ] || {{ echo '{_NO_TIME_LEFT}'; exit 1; }}",
        ],
        worker_extra_args=flags,
    )
    return str(job.job_script())


@contextmanager
def _keys(folder: Path, wanted: bool) -> Iterator[Path | None]:
    """A fresh certificate with its key, in a file that only this user can read."""
    if not wanted:
        yield None
        return
    import_extra("cryptography", "slurm")
    from distributed import Security

    made = Security.temporary()
    with tempfile.NamedTemporaryFile("w", dir=folder, prefix=".keys-", suffix=".pem") as file:
        file.write(made.tls_worker_cert + made.tls_worker_key)
        file.flush()
        yield Path(file.name)


def _scheduler(spec: Slurm, keys: Path | None) -> Any:
    from dask_jobqueue.slurm import SLURMCluster
    from distributed import Security

    security = None
    if keys:
        parts = (
            f"tls_{role}_{part}"
            for role in ("client", "scheduler", "worker")
            for part in ("cert", "key")
        )
        security = Security(
            require_encryption=True, **dict.fromkeys(("tls_ca_file", *parts), str(keys))
        )
    options = http_options(spec.dashboard)
    try:
        return SLURMCluster(  # never scaled: it would not notice a job that fails to start
            cores=spec.cores,
            memory=str(memory_bytes(spec.memory)),
            interface=spec.interface,
            security=security,
            scheduler_options=options | ({"host": spec.host} if spec.host else {}),
            silence_logs=False,
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot start a scheduler for SLURM: {error}") from None
