"""The process in which a worker computes. See supervisor.py."""

import gc
import os
import sys
import threading
import time
import traceback
from contextlib import suppress
from mmap import mmap
from multiprocessing.connection import Connection

from .warm_up import load_kernels


def _leave_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.25)
    os._exit(1)


def main() -> None:
    channel, marker_file, parent = map(int, sys.argv[1:])
    threading.Thread(target=_leave_with_parent, args=(parent,), daemon=True).start()
    connection, marker = Connection(channel), mmap(marker_file, 0)
    gc.set_threshold(100_000)  # imports and exact expectations make millions of lasting objects
    load_kernels()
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
