"""The process in which a worker computes. See supervisor.py."""

import gc
import os
import sys
import tempfile
import threading
import time
import traceback
from contextlib import ExitStack, suppress
from mmap import mmap
from multiprocessing.connection import Connection
from pathlib import Path


def _leave_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.25)
    os._exit(1)


def _warm_up() -> None:
    """Load the kernels. The lock lets one process compile them while the others wait."""
    from filelock import FileLock

    import landalloc_core as la
    from landalloc_core.solver import warm_up

    def trials() -> None:
        la.simulate(la.Instance([[1]]), "rsd", trials=1)

    # Each process starts with whichever part no other is compiling.
    pending = [("trials", trials), ("optimum", warm_up)]
    for wait in (0, 300):
        for name, load in list(pending):
            path = Path(tempfile.gettempdir()) / f"landalloc-{os.getuid()}-{name}.lock"
            with ExitStack() as stack:
                try:
                    stack.enter_context(FileLock(path, timeout=wait))
                except OSError:  # includes the timeout
                    if not wait:
                        continue
                load()
                pending.remove((name, load))


def main() -> None:
    channel, marker_file, parent = map(int, sys.argv[1:])
    threading.Thread(target=_leave_with_parent, args=(parent,), daemon=True).start()
    connection, marker = Connection(channel), mmap(marker_file, 0)
    gc.set_threshold(100_000)  # imports and exact expectations make millions of lasting objects
    _warm_up()
    from ..tasks.unit import perform
    from ..tasks.watchdog import Watchdog

    with suppress(EOFError, ConnectionError):
        while True:
            units, timeout, blamed = connection.recv()
            try:
                answer: object = perform(units, Watchdog(timeout, blamed, marker))
            except Exception:
                answer = traceback.format_exc(limit=-3)
            connection.send(answer)


if __name__ == "__main__":
    main()
