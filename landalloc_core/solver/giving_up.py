"""A time limit that ends a search without steering it.

Under `Progress.deadline` the solver takes other routes, and so may find another of several equally
good allocations. Under this limit it gives the answer that it would give without one, or none.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_end: ContextVar[float] = ContextVar("end", default=math.inf)


@contextmanager
def giving_up_after(seconds: float) -> Iterator[None]:
    """Within the block, `above` raises TimeoutError once these seconds have passed."""
    earlier = _end.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _end.reset(earlier)


def seconds_allowed() -> float:
    """Return the time left, or raise TimeoutError if there is none."""
    if (left := _end.get() - time.monotonic()) <= 0:
        raise TimeoutError
    return left
