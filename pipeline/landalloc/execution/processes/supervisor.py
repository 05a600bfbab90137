"""Each Dask worker thread computes in a child process, which it supervises.

A thread cannot be stopped, and Dask cannot tell which task killed a worker. A child can be killed
when it hangs, outgrows the worker's memory or is no longer wanted, and its marker says which step
it was in. The worker itself never holds the GIL for long, so it keeps answering the scheduler.
"""

import platform
import signal
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from ...tasks.awake import awake_seconds
from .child_handle import Child, Reply
from .worker_limits import WorkerLimits

_SECONDS_BETWEEN_LOOKS = 0.05
_STRIKES_TO_BLAME = 2
"""A step gets one retry if its process dies or runs out of memory. Something else may have killed
the process, and an earlier row may have filled the memory."""
_ATTEMPTS_TO_START = 4
_SECONDS_TO_START = 900
Answer = tuple[Literal["done", "error", "outlasted", "unfit"], Any]


class Outlasted(NamedTuple):
    """A step was still running when its worker's lifetime ended."""

    step: str
    seconds: float  # how long the step had run
    lifetime: float
    worker_was_new: bool  # when the task began


class _Accident(NamedTuple):
    step: str
    cause: str
    strikes: int = 1


class Pool:
    """The children of this process."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Child] = []
        self._busy: set[Child] = set()

    def start(self, count: int) -> None:
        """Start children early, so that they load their libraries while the cluster comes up."""
        with self._lock:
            self._idle += [Child() for _ in range(count - len(self._idle))]

    def stop_idle(self) -> None:
        with self._lock:
            children, self._idle = self._idle, []
        for child in children:
            child.stop()

    @contextmanager
    def lend(self, worker: str) -> Iterator[Child]:
        with self._lock:
            self._idle = [child for child in self._idle if child.is_alive]
            child = self._idle.pop() if self._idle else Child()
            child.worker = worker
            self._busy.add(child)
        try:
            yield child
        except BaseException:
            child.stop()
            raise
        finally:
            with self._lock:
                self._busy.discard(child)
                if child.is_alive:
                    self._idle.append(child)

    def memory_used_by(self, worker: str) -> int:
        with self._lock:
            return sum(one.memory for one in (*self._idle, *self._busy) if one.worker == worker)


POOL = Pool()


def failed_on(address: str, host: str = "") -> str:
    """The end of a failed row's reason. A local sweep has no machines to tell apart."""
    on_host = f" on {host}" if host else ""
    return "" if address.startswith("inproc://") else f" [worker {address}{on_host}]"


def run_task(
    pickled_units: bytes,
    seconds: float,
    blamed: dict[str, str],
    timeout: float,
    sources: bytes,
    digest: str,
) -> Answer:
    """Compute a task, trying again with each step that hangs or crashes recorded as failed.

    The answer holds only built-in types, since the scheduler that relays it may lack landalloc.
    """
    limits, blamed = WorkerLimits(), dict(blamed)
    where = failed_on(limits.address, platform.node())
    strikes: Counter[str] = Counter()
    while limits.age >= limits.lifetime:  # Dask hands the task on as this worker leaves
        _require_wanted(limits)
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    while True:
        with POOL.lend(limits.address) as child:
            child.send((pickled_units, seconds, blamed, where, (digest, sources)))
            result = _watch(child, limits, timeout)
            if not isinstance(result, Outlasted | _Accident) and result[0] == "unfit":
                child.stop()
                if child.requests > 1:  # The files may have been put right since it read them.
                    continue
        if isinstance(result, Outlasted):
            return "outlasted", (tuple(result), blamed)
        if not isinstance(result, _Accident):
            return result
        strikes[result.step] += result.strikes
        if result.step and strikes[result.step] >= _STRIKES_TO_BLAME:
            blamed[result.step] = result.cause
        if strikes[result.step] >= _ATTEMPTS_TO_START:
            return "error", f"cannot compute: {result.cause}; see its output"


def _require_wanted(limits: WorkerLimits) -> None:
    if not limits.task_is_wanted():
        from distributed import Reschedule

        raise Reschedule  # Dask drops a cancelled task, and gives any other to another worker


def _watch(child: Child, limits: WorkerLimits, timeout: float) -> Reply | _Accident | Outlasted:
    """Wait for the child's answer. If anything else is returned, the child has been stopped."""
    was_new = limits.age < max(15, limits.lifetime / 10)
    seen = child.marker()
    stepped = advanced = searched = awake_seconds()
    while (answer := child.answer(_SECONDS_BETWEEN_LOOKS)) is None:
        _require_wanted(limits)
        marker, now = child.marker(), awake_seconds()
        stepped = stepped if marker.step == seen.step else now
        advanced = advanced if marker == seen else now
        seen = marker
        if now - searched > 2:
            child.find_descendants()
            searched = now
        if not child.is_alive:
            return _Accident(child.marker().step, f"its process died ({_ending(child.stop())})")
        if limits.age >= limits.lifetime:
            child.stop()
            return Outlasted(marker.step, now - stepped, limits.lifetime, was_new)
        # Before the first step the child is loading or compiling, so no row is to blame.
        if marker.step and _is_over_its_memory(child, limits):
            child.stop()
            return _Accident(marker.step, _out_of_memory(limits))
        if not marker.step and now - advanced > max(timeout, _SECONDS_TO_START):
            child.stop()
            return _Accident(
                "", f"its process did not start in {now - advanced:.0f} s", _ATTEMPTS_TO_START
            )
        if marker.step and now - advanced > timeout + marker.extra_seconds:
            child.stop()
            cause = f"timed out: no progress in {timeout:g} s (cell_timeout)"
            return _Accident(marker.step, cause, _STRIKES_TO_BLAME)
    return answer


def _is_over_its_memory(child: Child, limits: WorkerLimits) -> bool:
    """Whether the child is over its share of memory while its worker is over the limit.

    A child may pass its share for as long as the worker's other children leave room.
    """
    child.measure_memory()
    allowed = limits.memory_for_children()
    return child.memory > allowed / limits.threads and POOL.memory_used_by(limits.address) > allowed


def _out_of_memory(limits: WorkerLimits) -> str:
    shared = f", shared by {limits.threads} threads" if limits.threads > 1 else ""
    return (
        f"out of memory: it passed its worker's limit of {limits.memory / 2**20:,.0f} MiB{shared}; "
        "give the workers more (cluster.memory under SLURM, or dask worker --memory-limit)"
    )


def _ending(code: int) -> str:
    if code >= 0:
        return f"exit code {code}"
    by_the_system = ", perhaps for lack of memory" if -code == getattr(signal, "SIGKILL", 9) else ""
    return f"{signal.strsignal(-code)}{by_the_system}"
