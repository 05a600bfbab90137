"""Each Dask worker thread computes in a child process that it supervises.

A thread cannot be stopped, and Dask cannot tell which task killed a worker. A child can be killed
when it hangs, and leaves a marker that says which cell it was in. The worker itself never holds
the GIL for long, so it keeps answering the scheduler.
"""

import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from mmap import mmap
from multiprocessing import Pipe
from typing import TYPE_CHECKING, NamedTuple

from ..errors import RunError
from ..tasks.watchdog import MARKER

if TYPE_CHECKING:
    from ..tasks.unit import Output, Unit

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Accident(NamedTuple):
    step: str
    cause: str
    hung: bool


class _Child:
    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        with tempfile.TemporaryFile() as file, theirs:
            file.truncate(MARKER.size)
            self.marker = mmap(file.fileno(), MARKER.size)
            shared = (theirs.fileno(), file.fileno())
            arguments = map(str, (*shared, os.getpid()))
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "landalloc.execution.compute_process", *arguments],
                pass_fds=shared,
                stdin=subprocess.DEVNULL,
                stdout=2,  # a user's print() must not mix with the results
                env=os.environ | _ONE_THREAD,
                start_new_session=True,  # out of reach of Ctrl-C
            )

    def attempt(
        self, units: Sequence["Unit"], timeout: float, blamed: dict[str, str]
    ) -> "Output | _Accident":
        MARKER.pack_into(self.marker, 0, math.inf, b"")
        hung = False
        with suppress(EOFError, OSError):
            self.connection.send((units, timeout, blamed))
            while not hung and self.process.poll() is None:
                if self.connection.poll(0.1):
                    answer = self.connection.recv()
                    if isinstance(answer, str):
                        raise RunError(f"a worker met an internal error:\n{answer}")
                    return answer
                hung = time.monotonic() > MARKER.unpack(self.marker)[0]
        code = self.stop()
        cause = f"exit code {code}" if code >= 0 else signal.strsignal(-code)
        cause = f"its process died ({cause})"
        if hung:
            cause = f"timed out: no progress in {timeout:g} s (cell_timeout)"
        return _Accident(MARKER.unpack(self.marker)[1].rstrip(b"\0").decode(), cause, hung)

    def stop(self) -> int:
        if self.process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        return self.process.wait()


class Pool:
    """The children of this process."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Child] = []
        self._busy: set[_Child] = set()
        self._stops = 0  # counted, so that a task can tell that it was stopped on purpose

    def start(self, count: int) -> None:
        """Let children load their libraries while the cluster comes up."""
        with self._lock:
            self._idle += [_Child() for _ in range(count - len(self._idle))]

    def stop(self) -> None:
        with self._lock:
            children, self._idle = [*self._idle, *self._busy], []
            self._stops += 1
        for child in children:
            child.stop()

    def run(
        self, units: Sequence["Unit"], timeout: float, stops_before: int | None = None
    ) -> "Output":
        stops_before = self._stops if stops_before is None else stops_before
        blamed: dict[str, str] = {}
        strikes: Counter[str] = Counter()
        while True:
            result = self._attempt(units, timeout, blamed, stops_before)
            if not isinstance(result, _Accident):
                return result
            if len(units) > 1:
                return _joined([self.run([unit], timeout, stops_before) for unit in units])
            strikes[result.step] += 1
            if strikes[result.step] > 3:
                raise RunError(f"a worker cannot compute: {result.cause}; see its output")
            # One death may be someone else's doing, so it takes two to blame a step.
            if result.step and (result.hung or strikes[result.step] > 1):
                blamed[result.step] = result.cause

    def _attempt(
        self, units: Sequence["Unit"], timeout: float, blamed: dict[str, str], stops_before: int
    ) -> "Output | _Accident":
        with self._lock:
            if stops_before != self._stops:
                raise RunError("the sweep was stopped")
            child = self._idle.pop() if self._idle else _Child()
            self._busy.add(child)
        try:
            return child.attempt(units, timeout, blamed)
        finally:
            with self._lock:
                self._busy.discard(child)
                if child.process.poll() is None:
                    self._idle.append(child)


POOL = Pool()


def _joined(outputs: list["Output"]) -> "Output":
    import pyarrow as pa

    from ..tasks.unit import packed

    rows = pa.concat_tables(output.table() for output in outputs)
    return packed(rows, [seconds for output in outputs for seconds in output.seconds])
