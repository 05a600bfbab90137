"""How the core says that a call is taking long, and that it is still getting somewhere."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

WAITS = logging.getLogger("landalloc_core.waits")
"""The logger for the reasons for long waits. A library must not print, so it logs."""

_listener: ContextVar[Callable[[], None] | None] = ContextVar("listener", default=None)


@contextmanager
def signs_of_life_to(listener: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `listener` each time that some trials have been played."""
    earlier = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(earlier)


def give_a_sign_of_life() -> None:
    if listener := _listener.get():
        listener()
