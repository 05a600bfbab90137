"""Running a solver on a thread of its own, while the caller can still be interrupted."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

T = TypeVar("T")


def on_own_thread(solve: Callable[[], T], stop: Callable[[], object] = lambda: None) -> T:
    """Return what `solve` does. After Ctrl-C, this calls `stop` and waits for the solver to end."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(solve())
        except BaseException as error:
            outcome.set_exception(error)

    # An executor would refuse the work of a caller that outlives the main thread.
    threading.Thread(target=run, name="landalloc-solver").start()
    try:
        return outcome.result()
    finally:
        while not outcome.done():  # No solve may be left running behind the caller's back.
            stop()
            wait([outcome], timeout=0.1)
