"""Writing files so that a reader, or a crash, never meets half of one."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from ..errors import RunError
from .notices import if_slow

T = TypeVar("T")
ON_WINDOWS = os.name == "nt"
_HELD_SECONDS, _PAUSE_SECONDS = 10, 0.05
STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class Held(RunError):
    """Windows denies a file, as it does for as long as another program has it open."""


def when_free(path: Path, action: Callable[[Path], T]) -> T:
    """Do something to a file, and on Windows wait a while for other programs to let go of it.

    Windows cannot replace, move or delete an open file, nor open one that is being replaced.
    """
    if not ON_WINDOWS:
        return action(path)
    with if_slow(f"Waiting up to {_HELD_SECONDS} s for another program to close {path}"):
        for _ in range(round(_HELD_SECONDS / _PAUSE_SECONDS)):
            with suppress(PermissionError):
                return action(path)
            time.sleep(_PAUSE_SECONDS)
    raise Held(f"{path} is in use; close the program that has it open, or check its permissions")


def reading(path: Path) -> BinaryIO:
    return when_free(path, lambda path: path.open("rb"))


def remove(path: Path) -> None:
    when_free(path, lambda path: path.unlink(missing_ok=True))


def move(path: Path, target: Path) -> Path:
    return when_free(path, lambda path: path.rename(target))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden path to write to, which replaces `path` once the block has succeeded."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("r+b") as written:  # Windows syncs only a handle that may write.
            os.fsync(written.fileno())
        when_free(path, draft.replace)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise RunError(f"cannot write {path}: {cause}; free space or fix its folder") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and its like back until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    signals = [number for number in STOP_SIGNALS if signal.getsignal(number) is not signal.SIG_IGN]
    earlier = [signal.signal(number, lambda got, _: caught.append(got)) for number in signals]
    try:
        yield
    finally:
        for number, handler in zip(signals, earlier):
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
