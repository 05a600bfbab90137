"""Workers as SLURM jobs: a scheduler in this process, and the script that joins a job to it."""

import math
import shlex
import shutil
import sys
import uuid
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
from ..leftovers import ctrl_c_kept, if_killed, private_folder
from .commands import cancelling, submit
from .jobs import JOB_ENDED, UNREACHABLE, WORKER, SlurmWorkers

_NO_TIME_LEFT = "cluster.prologue left the worker no time; raise cluster.walltime"
_PROBE = (
    "import socket, sys; sys.excepthook = lambda *error: print(sys.argv[1], f'({error[1]})'); "
    "socket.create_connection((sys.argv[2], sys.argv[3]), 15)"
)
"""Says at once why a node cannot reach the scheduler. A worker would try for a minute."""


@contextmanager
def slurm_workers(spec: Slurm, run: Path) -> Iterator[SlurmWorkers]:
    from distributed import Client

    with ctrl_c_kept():
        import_extra("dask_jobqueue", "slurm")
    if shutil.which("sbatch") is None:
        raise InputError("cluster=slurm needs sbatch; run this on the cluster's login node")
    folder = (run / "slurm").resolve()
    if set(str(folder)) & set("\\\n"):
        raise InputError(
            "SLURM cannot log to a path with a backslash or a line break; choose another --out"
        )
    name = f"landalloc-{uuid.uuid4().hex[:8]}"
    with (
        private_folder(folder, spec.secrets) as private,
        if_killed(*cancelling(name)),
        _scheduler(spec, keys := _keys(private) if spec.tls else None) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        if spec.dashboard:
            announce_dashboard(cluster)
        script = job_script(spec, folder, cluster.scheduler_address, keys, name)
        chosen = [flag for flag, value in (("-p", spec.queue), ("-A", spec.account)) if value]
        one_job = partial(submit, script, private, [*chosen, *spec.directives])
        workers = SlurmWorkers(client, spec, folder, name, one_job)
        try:
            yield workers
        finally:
            workers.cancel_all()


def job_script(spec: Slurm, folder: Path, scheduler: str, keys: Path | None, name: str) -> str:
    """The script of a job with this `name`, whose worker joins the scheduler.

    dask-jobqueue writes the script, with the site's settings, but leaves all quoting to us.
    """
    from dask_jobqueue.slurm import SLURMJob

    # A job that meets its wall time looks like a crash, so its worker retires a little sooner.
    walltime = walltime_seconds(spec.walltime)
    usable = walltime - max(20, min(300, walltime // 20))
    seconds_left = f"$(( {JOB_ENDS} - $(date +%s) ))"
    flags = _sites("worker-extra-args", "extra")
    flags += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    flags += ["--lifetime", f'"{seconds_left}s"']
    for flag in ("--tls-ca-file", "--tls-cert", "--tls-key") if keys else ():
        flags += [flag, shlex.quote(str(keys))]
    host = urlsplit(scheduler).hostname or ""
    if host.startswith("127.") and not spec.interface:
        flags += ["--host", host]  # or it would listen on every interface, with nobody to call it
    logs = shlex.quote(str(folder).replace("%", "%%") + "/%j.log")
    python = shlex.quote(spec.python or sys.executable)
    probe = [_PROBE, f"{UNREACHABLE} at {scheduler}", host, str(urlsplit(scheduler).port)]
    job = SLURMJob(
        scheduler,
        name=f"{WORKER}$SLURM_JOB_ID",
        job_name=name,
        queue=spec.queue,
        account=spec.account,
        cores=spec.cores,
        job_cpu=spec.cores,
        processes=1,  # each thread supervises a process of its own
        nanny=False,
        memory=str(memory_bytes(spec.memory)),
        job_mem=f"{math.ceil(memory_bytes(spec.memory) / 2**20)}M",
        walltime=spec.walltime,
        interface=spec.interface,
        # With "tls://", a worker would announce the address that faces the internet.
        protocol="tls" if keys else None,
        python=python,
        job_extra_directives=[f"--output={logs}", f"--error={logs}", *spec.directives],
        job_script_prologue=[
            f"export {JOB_ENDS}=$(( $(date +%s) + {usable} ))",
            f"trap 'echo \"{JOB_ENDED}\"' EXIT",
            # The shell waits for its worker, so that SLURM can find and kill one that hangs.
            "trap 'exit 143' TERM",
            *_sites("job-script-prologue", "env-extra"),
            *spec.prologue,
            f"{python} -c {shlex.join(probe)} || exit 1",
            f"[ {seconds_left} -ge 10 ] || {{ echo '{_NO_TIME_LEFT}'; exit 1; }}",
        ],
        worker_extra_args=flags,
    )
    # Of two directives the later wins, so the site's come first.
    sites = [f"#SBATCH {one}" for one in _sites("job-extra-directives", "job-extra")]
    job.job_header = "\n".join([*sites, job.job_header or ""])
    return str(job.job_script())


def _sites(key: str, old_key: str) -> list[str]:
    """A list in the site's config for dask-jobqueue, which would let one of ours replace it."""
    import dask

    found = (dask.config.get(f"jobqueue.slurm.{one}", None) for one in (key, old_key))
    lines: str | list[Any] = next(filter(None, found), [])
    return [lines] if isinstance(lines, str) else list(map(str, lines))


def _keys(private: Path) -> Path:
    """Write a fresh certificate and its key into the folder."""
    import_extra("cryptography", "slurm")
    from distributed import Security

    made, file = Security.temporary(), private / "keys.pem"
    file.touch(0o600)
    file.write_text(made.tls_worker_cert + made.tls_worker_key)
    return file


def _scheduler(spec: Slurm, keys: Path | None) -> Any:
    import dask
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
    options = dict(dask.config.get("jobqueue.slurm.scheduler-options", None) or {})
    if spec.host or spec.interface:
        options = {key: one for key, one in options.items() if key not in ("host", "interface")}
    options |= http_options(spec.dashboard)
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
