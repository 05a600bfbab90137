"""Tell the user what the core is making her wait for."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from landalloc_core.waits import WAITS


class _SayOnce(logging.Handler):
    """Prints each message only once, since a command compiles several kernels in a row."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            with suppress(OSError):  # a closed terminal or pipe is no reason to stop computing
                print(message, file=sys.stderr, flush=True)


@contextmanager
def announcing_waits() -> Iterator[None]:
    handler, earlier = _SayOnce(), WAITS.level
    WAITS.setLevel(logging.INFO)
    WAITS.addHandler(handler)
    try:
        yield
    finally:
        WAITS.removeHandler(handler)
        WAITS.setLevel(earlier)
