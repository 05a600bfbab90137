"""Starting a Dask cluster, and leaving it quietly."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..config.cluster import ClusterSpec
from .sandbox import POOL

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"


@contextmanager
def connected(spec: ClusterSpec) -> Iterator["Client | None"]:
    """A client for the cluster; None for `inline`."""
    if spec.kind == "inline":
        yield None
        return
    with _local(spec) as client:
        yield client


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs tracebacks at ordinary shutdowns. What matters reaches us as an exception."""
    import distributed  # noqa: F401  (sets up its loggers on import)

    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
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


@contextmanager
def _local(spec: ClusterSpec) -> Iterator["Client"]:
    """The workers only supervise their children, so they can share this process.

    The scheduler then accepts no connection from outside it, not even from this machine.
    """
    POOL.start(spec.workers)
    try:
        import dask
        from distributed import Client, LocalCluster
        from distributed.comm.inproc import global_manager

        global_manager._ip = LOOPBACK  # a mere label here, which Dask would ask the network for
        settings = {
            "distributed.worker.profile.enabled": False,
            "distributed.scheduler.http.routes": [],
            "distributed.worker.http.routes": [],
            "distributed.admin.tick.interval": "500ms",
        }
        with (
            _quiet(),
            dask.config.set(settings),
            LocalCluster(
                n_workers=spec.workers,
                threads_per_worker=1,
                processes=False,
                dashboard_address=f"{LOOPBACK}:0",
                worker_dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=None,
                silence_logs=False,
            ) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            try:
                yield client
            finally:
                POOL.stop()  # frees the worker threads, which closing waits for
    finally:
        POOL.stop()
