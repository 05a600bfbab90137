"""A worker's end of one computing process: starting it, talking to it and stopping it."""

import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from mmap import mmap
from typing import Any, Literal, NamedTuple

import psutil

from ...tasks.watchdog import MARKER
from .compute_process import GREETING
from .worker_limits import private_bytes

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
Reply = tuple[Literal["done", "error", "unfit"], Any]
"""A word, with a pickled Output or with what went wrong."""


class Marker(NamedTuple):
    progress: int
    extra_seconds: float
    step: str  # empty until the first step of a task begins


class Child:
    def __init__(self) -> None:
        self.worker: str | None = None  # the worker whose memory limit it counts against
        self.memory = 0  # in bytes, as last measured
        self.requests = 0
        self._answers: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        with tempfile.NamedTemporaryFile(prefix="landalloc-", delete=False) as file:
            file.write(bytes(MARKER.size))
            file.flush()
            self._marker, self._marker_path = mmap(file.fileno(), MARKER.size), file.name
        self._process: Any = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                "landalloc.execution.processes.compute_process",
                self._marker_path,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            # These keep Ctrl-C from reaching the child, on POSIX and on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._family = [psutil.Process(self._process.pid)]
        threading.Thread(target=self._listen, daemon=True, name="landalloc-answers").start()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def send(self, request: object) -> None:
        self._marker[:] = bytes(MARKER.size)
        self.requests += 1
        with suppress(OSError):  # the caller will notice that it died
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def answer(self, seconds: float) -> Reply | None:
        """Wait for the reply to a request. Return None if it does not come in time."""
        with suppress(queue.Empty):
            return self._answers.get(timeout=seconds)
        return None

    def marker(self) -> Marker:
        progress, extra_seconds, step = MARKER.unpack(self._marker[:])
        return Marker(progress, extra_seconds, step.rstrip(b"\0").decode())

    def find_descendants(self) -> None:
        """Note the processes that a user's function has started. This is slow on a busy machine."""
        with suppress(psutil.Error):
            self._family[1:] = self._family[0].children(recursive=True)

    def measure_memory(self) -> None:
        self.memory = sum(map(private_bytes, self._family))

    def stop(self) -> int:
        """Kill the process and all that it started, and return its exit code."""
        if self.is_alive:
            self.find_descendants()
        for process in self._family:
            with suppress(psutil.Error):
                process.kill()
        for tidy in (self._process.stdin.close, lambda: os.unlink(self._marker_path)):
            with suppress(OSError):
                tidy()
        return int(self._process.wait())

    def _listen(self) -> None:
        with self._process.stdout as stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            for line in stream:  # a site's start-up code may print before ours begins
                if line.endswith(GREETING):
                    break
            while True:
                self._answers.put(pickle.load(stream))
