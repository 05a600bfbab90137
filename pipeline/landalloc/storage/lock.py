"""Keeping two sweeps out of one run.

A sweep holds `.lock` with flock, which the system frees when the sweep dies, on whichever host.
Some Lustre and NFS mounts have no flock, and nor has Windows. So a sweep also leaves a card, an
empty file whose name says who it is, and goes on only if every other card is a dead sweep's. Of two
sweeps at least one sees the other's card. No name is used twice, so clearing away a dead sweep's
card can never remove a live one.
"""

import os
import re
import secrets
import shlex
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from landalloc_core.errors import InputError

LOCK = ".lock"
_PATIENCE = 0.5  # seconds, which is long enough for `status` to finish its look
_CARD = re.compile(r"\.lock\.(flock|plain)\.([\w.-]*)\+(\d+)\+(\d+)\+(\d+)\+\w+")


class _Card(NamedTuple):
    path: Path
    has_flock: bool
    host: str
    pid_space: int
    pid: int
    started: int

    def is_here(self) -> bool:
        return (self.host, self.pid_space) == (_host(), _pid_space())

    def is_dead(self, flock_is_free: bool) -> bool:
        """Whether the sweep that left this card has ended. False if that cannot be known."""
        if self.has_flock and flock_is_free:
            return True
        if not self.is_here():
            return False
        try:
            is_another_process = abs(_started(self.pid) - self.started) > 1
            return is_another_process or psutil.Process(self.pid).status() == psutil.STATUS_ZOMBIE
        except psutil.Error as error:
            return isinstance(error, psutil.NoSuchProcess)


def is_lock_file(name: str) -> bool:
    return name == LOCK or _CARD.fullmatch(name) is not None


@contextmanager
def locked(run: Path) -> Iterator[None]:
    """Hold the run, or raise an InputError that says who does. A failed write raises OSError."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        with ExitStack() as stack:
            lock = stack.enter_context(_flocked(run, exclusive=True))
            mine = None if lock is False else stack.enter_context(_card_left(run, bool(lock)))
            others = [card for card in _cards(run) if card.path != mine]
            living = [card for card in others if not card.is_dead(bool(lock))]
            if mine and not living:
                for card in others:
                    with suppress(OSError):
                        card.path.unlink()
                yield
                return
        if time.monotonic() > deadline:
            raise InputError(_refusal(run, living, surely_alive=lock is False))
        # Two sweeps that saw each other must not come back at the same moment.
        time.sleep(0.01 + secrets.randbelow(50) / 1000)


def is_in_use(run: Path) -> bool:
    """Whether a sweep holds the run, or may hold it from a host that cannot be checked."""
    try:
        with _flocked(run, exclusive=False) as lock:
            return lock is False or not all(card.is_dead(bool(lock)) for card in _cards(run))
    except OSError:  # No sweep has been here, or this user may not look.
        return False


@contextmanager
def _flocked(run: Path, exclusive: bool) -> Iterator[bool | None]:
    """Yields True with the flock held, False if another process has it, and None if there is none.

    filelock would not do. Depending on its version, it takes a missing flock for a held lock,
    raises, or falls back on a lock of its own that the other versions do not see.
    """
    if sys.platform == "win32":
        yield None
        return
    import fcntl

    with (run / LOCK).open("ab" if exclusive else "rb") as file:
        try:
            fcntl.flock(file, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
            held: bool | None = True
        except (BlockingIOError, PermissionError):  # SMB refuses a held lock with EACCES.
            held = False
        except OSError:
            held = None
        try:
            yield held
        finally:
            if held:
                with suppress(OSError):  # Closing is not enough if a forked child has the file too.
                    fcntl.flock(file, fcntl.LOCK_UN)


@contextmanager
def _card_left(run: Path, has_flock: bool) -> Iterator[Path]:
    """Leave this sweep's card in the run for the length of the block, and yield its path.

    The facts are in the file's name, so that nobody can meet a card that is half written.
    """
    facts = _host(), _pid_space(), os.getpid(), _started(os.getpid()), secrets.token_hex(4)
    path = run / f"{LOCK}.{'flock' if has_flock else 'plain'}.{'+'.join(map(str, facts))}"
    try:
        path.touch()
        yield path
    finally:
        with suppress(OSError):
            path.unlink()


def _cards(run: Path) -> list[_Card]:
    return [
        _Card(path, match[1] == "flock", match[2], int(match[3]), int(match[4]), int(match[5]))
        for path in sorted(run.iterdir())
        if (match := _CARD.fullmatch(path.name))
    ]


def _host() -> str:
    return re.sub(r"[^A-Za-z0-9.-]", "_", socket.gethostname())[:100]


def _pid_space() -> int:
    """Return the number of this process's PID namespace, or 0 if it is unknown.

    Containers may share a host's name and still not see each other's processes.
    """
    try:
        return os.stat("/proc/self/ns/pid").st_ino
    except OSError:
        return 0


def _started(pid: int) -> int:
    """Return the time at which a process started, in seconds.

    On Linux it is counted from the boot, because the boot's date moves whenever the clock is set.
    """
    boot = psutil.boot_time() if sys.platform == "linux" else 0
    return round(float(psutil.Process(pid).create_time() - boot))


def _refusal(run: Path, holders: list[_Card], surely_alive: bool) -> str:
    who = ""
    for card in holders:
        with suppress(OSError):  # The card may just have gone.
            since = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(card.path.stat().st_mtime))
            who = f" (process {card.pid} on {card.host}, since {since})"
            if not surely_alive and not card.is_here():
                path = str(card.path.absolute())
                clear = f'del "{path}"' if os.name == "nt" else f"rm {shlex.quote(path)}"
                return (
                    f"another sweep is using {run}{who}, or died there, which cannot be told from "
                    f"here without flock; if that process has ended, clear its lock with: {clear}"
                )
    return f"another sweep is using {run}{who}; wait for it, or choose another --out"
