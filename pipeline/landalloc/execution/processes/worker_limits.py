"""What the Dask worker that runs a task allows it: memory, time, and whether it is still wanted.

Dask enforces none of these on a child process, and cannot stop a task that has begun.
"""

import math
import os
import time
from contextlib import suppress
from typing import Any

import psutil

JOB_ENDS = "LANDALLOC_JOB_ENDS"
"""Set by our SLURM script: the Unix time by which the job's worker must have left."""
_SECONDS_TO_REPORT = 3
"""Work stops this long before a worker retires. A worker that retires takes its results with it,
so the client must fetch them first."""


def private_bytes(process: psutil.Process) -> int:
    """The process's memory, less the libraries' code, which all processes share."""
    with suppress(psutil.Error):
        memory = process.memory_info()
        return int(memory.rss - getattr(memory, "shared", 0))
    return 0


class WorkerLimits:
    """The limits on the current task. Create this in the thread that runs the task."""

    def __init__(self) -> None:
        from distributed import get_worker

        self._worker = worker = get_worker()
        self._key = worker.get_current_task()
        self.address: str = worker.address
        self.threads: int = worker.state.nthreads
        self.memory: float = worker.memory_manager.memory_limit or math.inf
        self.started = _start_of(worker)
        ends = min(
            self.started + (worker.lifetime or math.inf), float(os.environ.get(JOB_ENDS, math.inf))
        )
        self.lifetime = ends - _SECONDS_TO_REPORT - self.started

    @property
    def age(self) -> float:
        return time.time() - self.started

    def task_is_wanted(self) -> bool:
        """Whether to go on: False once the sweep is interrupted or killed, or the worker closes."""
        task = self._worker.state.tasks.get(self._key)
        closing = self._worker.status.name in ("closing", "closing_gracefully", "closed")
        return not closing and task is not None and task.state != "cancelled"

    def memory_for_children(self) -> float:
        if self.address.startswith("inproc://"):  # the rest of this process is the user's
            return self.memory
        return self.memory - private_bytes(psutil.Process())


def _start_of(worker: Any) -> float:
    """The time at which the worker's lifetime began.

    Its monitor has taken samples since then, but forgets them after an hour. From then on, the
    start of the process is used instead.
    """
    monitor = worker.monitor
    if monitor.maxlen is None or monitor.count <= monitor.maxlen:
        return float(monitor.quantities["time"][0])
    return float(psutil.Process().create_time())
