"""The process in which a worker computes. `supervisor` explains why there is one.

It reads pickled requests from its standard input, and writes the answers to its standard output.
"""

import gc
import os
import pickle
import queue
import sys
import threading
import traceback
from contextlib import suppress
from mmap import mmap
from typing import Any, BinaryIO

from ...render.text import set_up_streams

GREETING = b"landalloc's answers follow\n"


def _take_over_streams() -> tuple[BinaryIO, BinaryIO]:
    """Keep both pipes to ourselves, so that a user's print() or input() cannot disturb them."""
    sys.stdout.flush()
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    set_up_streams()
    answers.write(GREETING)
    return requests, answers


def _listen(stream: BinaryIO, requests: "queue.SimpleQueue[Any]") -> None:
    """Queue each request from the worker, and end this process when the pipe closes.

    The pipe closes when the worker dies, however that happens.
    """
    try:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                requests.put(pickle.load(stream))
    finally:
        os._exit(1)


def main() -> None:
    with open(sys.argv[1], "r+b") as file:
        marker = mmap(file.fileno(), 0)
    with suppress(OSError):  # Windows keeps an open file, and the worker removes it later
        os.unlink(sys.argv[1])
    incoming, answers = _take_over_streams()
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    gc.set_threshold(100_000)  # imports and exact expectations make millions of lasting objects
    from ...tasks.unit import perform
    from ...tasks.watchdog import BlamedError, Watchdog
    from .code_check import CodeCheck
    from .warm_up import load_kernels

    check = CodeCheck()
    load_kernels()
    while True:
        pickled_units, seconds, blamed, where, code = requests.get()
        watchdog = Watchdog(seconds, blamed, marker, where=where)
        answer: tuple[str, bytes | str] | None = None
        try:
            if not (code and check.complaint(watchdog, *code)):
                units = pickle.loads(pickled_units)
                # A sample for the estimate comes as a function, in place of units.
                made = units(watchdog) if callable(units) else perform(units, watchdog)
                answer = "done", pickle.dumps(made)
        except BlamedError as error:  # Only results and metrics have a row to record it in.
            watchdog.note(error)
            answer = "error", f"cannot compute the {units[0].table}: {error}"
        except Exception as error:
            watchdog.note(error)
            answer = "error", f"met an internal error:\n{traceback.format_exc(limit=-3)}"
        if code and (complaint := check.complaint(watchdog, *code)):
            answer = "unfit", complaint
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        main()
