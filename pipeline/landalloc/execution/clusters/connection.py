"""Starting a Dask cluster, and leaving it quietly."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ...config.cluster import ClusterSpec, Generic, Inline, Local, Remote, Slurm
from ..processes.supervisor import POOL
from .dashboard import LOOPBACK, announce_dashboard, http_options
from .generic import generic_workers
from .remote import remote_client
from .slurm.scheduler import slurm_workers
from .workers import Workers, checked_workers

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def connected(spec: ClusterSpec, run: Path) -> Iterator[Workers | None]:
    """Start or join the cluster, and yield its workers. For `inline`, yield None."""
    match spec:
        case Inline():
            yield None
        case Local():
            with _local(spec) as client:
                yield Workers(client, advice="run the same command again")
        case Remote():
            with _quiet(), remote_client(spec) as client:
                yield checked_workers(client, spec.wait)
        case Slurm():
            with _quiet(), slurm_workers(spec, run) as workers:
                yield workers
        case Generic():
            with _quiet(), generic_workers(spec, run) as generic:
                yield generic


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Dask's logs and warnings.

    Dask logs tracebacks at ordinary shutdowns. What matters reaches us as an exception.
    """
    import distributed  # noqa: F401  (sets up its loggers on import)

    loggers = [
        logging.getLogger(name) for name in ("distributed", "tornado", "asyncio", "dask_jobqueue")
    ]
    loggers += [logging.getLogger(f"distributed.{name}") for name in ("client", "worker", "core")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="distributed")
            yield
    finally:
        for logger, level in zip(loggers, levels):
            logger.setLevel(level)


def _label_as_loopback() -> None:
    """Make Dask label its in-process addresses with the loopback address.

    Otherwise it uses this machine's address, which it asks the network for. The attribute is
    private. A Dask without it finds the label itself, and works just as well.
    """
    with suppress(ImportError):
        from distributed.comm.inproc import global_manager

        if hasattr(global_manager, "_ip"):
            global_manager._ip = LOOPBACK


@contextmanager
def _local(spec: Local) -> Iterator["Client"]:
    """Start a scheduler and workers inside this process, and yield a client of them.

    The workers only supervise their children, so they can share this process. The scheduler then
    accepts no connection from outside it, not even from this machine.
    """
    options = http_options(spec.dashboard)
    POOL.start(spec.threads)
    try:
        import dask
        from distributed import Client, Scheduler, SpecCluster, Worker
        from distributed.system import MEMORY_LIMIT

        _label_as_loopback()
        settings: dict[str, object] = {
            "distributed.worker.profile.enabled": False,
            **({} if spec.dashboard else {"distributed.scheduler.http.routes": []}),
            "distributed.worker.http.routes": [],
            "distributed.admin.tick.interval": "500ms",
            # These workers cannot be lost, so silence only means that the machine was asleep.
            "distributed.scheduler.worker-ttl": None,
            "distributed.scheduler.idle-timeout": None,
            "distributed.scheduler.no-workers-timeout": None,
            # The user's Dask config is meant for workers in processes of their own.
            "distributed.worker.lifetime.duration": None,
            **{f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")},
        }
        # LocalCluster would give each worker a dashboard, which takes over a second to load.
        worker = http_options(dashboard=False) | {
            "nthreads": 1,
            "protocol": "inproc://",
            "memory_limit": MEMORY_LIMIT,  # stops a single row that would exhaust the machine
        }
        with (
            _quiet(),
            dask.config.set(settings),
            SpecCluster(
                scheduler={"cls": Scheduler, "options": options | {"protocol": "inproc://"}},
                workers={name: {"cls": Worker, "options": worker} for name in range(spec.threads)},
            ) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            if spec.dashboard:
                announce_dashboard(cluster)
            yield client
    finally:
        POOL.stop_idle()
