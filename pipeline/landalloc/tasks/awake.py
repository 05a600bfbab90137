"""A clock that stands still while this process is suspended, as under a closed laptop lid.

Neither of the system's clocks does that everywhere. So a thread looks at them twice a second, and
a long gap between two looks in which the process used no CPU is taken for a sleep.
"""

import threading
import time

_SECONDS_BETWEEN_LOOKS, _SHORTEST_SLEEP = 0.5, 3.0


class _Clock:
    def __init__(self) -> None:
        self.sleeps = 0
        self._lock = threading.Lock()
        self._watcher: threading.Thread | None = None
        self._seconds = 0.0
        self._last = time.monotonic(), time.time(), time.process_time()

    def read(self) -> float:
        with self._lock:
            steady, wall = time.monotonic() - self._last[0], time.time() - self._last[1]
            if self._watcher is None or not self._watcher.is_alive():  # also after a fork
                self._watcher = threading.Thread(
                    target=self._watch, daemon=True, name="landalloc-clock"
                )
                self._watcher.start()
            elif max(steady, wall) < _SECONDS_BETWEEN_LOOKS / 2:  # asking for the CPU time is slow
                return self._seconds + steady
            elif max(steady, wall) - (time.process_time() - self._last[2]) > _SHORTEST_SLEEP:
                self.sleeps += 1
                steady = min(steady, _SECONDS_BETWEEN_LOOKS)
            self._last = time.monotonic(), time.time(), time.process_time()
            self._seconds += steady
            return self._seconds

    def _watch(self) -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
            self.read()


_CLOCK = _Clock()


def awake_seconds() -> float:
    """Read the clock. Only the difference between two readings has a meaning."""
    return _CLOCK.read()


def sleeps_so_far() -> int:
    _CLOCK.read()
    return _CLOCK.sleeps
