"""Compiled kernels on disk, in the folder that numba chooses but in files of our own.

numba trusts its cache files, so a damaged one raises or crashes in every later run, and processes
that write its index at once can undo each other. Here each compiled form of a kernel is a single
file with a checksum, and there is no index. A file that is missing or damaged is compiled again,
by one process, while the others that need it wait. Reading a sound file takes no lock.
"""

import hashlib
import os
import pickle
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite
import numba

from .waits import WAITS

SILENCE_SECONDS = 5.0
"""A process that has not touched its claim for this long is taken for dead."""

_CORE = Path(__file__).parent
_IMPORT = re.compile(
    rb"^ *(?:from (\.+|landalloc_core\.?)([\w.]*) import (\([^)]*\)|.*)"
    rb"|import (landalloc_core\.?)([\w.]*))",
    re.MULTILINE,
)
# These settings of the user's change the machine code, so runs without them must not inherit it.
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_waits = ContextVar("waits", default=True)


class BeingCompiled(Exception):
    """Another process is compiling the kernel, and the caller chose not to wait for it."""


@contextmanager
def without_waiting() -> Iterator[None]:
    """Make a kernel that another process is compiling raise BeingCompiled."""
    earlier = _waits.set(False)
    try:
        yield
    finally:
        _waits.reset(earlier)


@cache
def source_digest(module: Path) -> str:
    """A hash of this file and of all that it imports from the core, however indirectly.

    numba compiles in the functions and constants of other files, but misses an edit to them.
    """
    found, pending = {module}, [module]
    while pending:
        fresh = _read(pending.pop())[1] - found
        found |= fresh
        pending += fresh
    return hashlib.sha256(b"".join(_read(path)[0] for path in sorted(found))).hexdigest()[:10]


@cache
def _read(module: Path) -> tuple[bytes, set[Path]]:
    """The file's text, and the core's files that it imports. Parsing would take far longer."""
    text, places = module.read_bytes(), []
    for match in _IMPORT.finditer(text):
        start, dotted = match[1] or match[4], (match[2] or match[5] or b"").decode()
        package = module.parents[len(start) - 1] if start.startswith(b".") else _CORE
        places.append(place := package.joinpath(*dotted.split(".")))
        if place.is_dir():  # What is imported from a package may be a module.
            places += [place / name.decode() for name in re.findall(rb"\w+", match[3] or b"")]
    files = (place / "__init__.py" if place.is_dir() else Path(f"{place}.py") for place in places)
    return text, {file for file in files if file.is_file()}


def keep_on_disk(dispatcher: Any, module: Path) -> ExitStack | None:
    """Give a kernel its cache, or return None if no folder is writable.

    A load that finds nothing leaves its claim in the stack returned, to be closed when compiling
    ends. Our files take the place of numba's through private names. Where a release of numba lacks
    one of those, its own cache stays.
    """
    claims, function = ExitStack(), dispatcher.py_func
    # numba names its files after the function, and so meets no stale one after an edit elsewhere.
    name, function.__qualname__ = (
        function.__qualname__,
        f"{function.__name__}_{source_digest(module)}",
    )
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        return None
    finally:
        function.__qualname__ = name
    with suppress(AttributeError, ImportError):
        from numba.core.serialize import dumps

        theirs = dispatcher._cache
        folder, save, _ = Path(theirs.cache_path), theirs.save_overload, theirs._cache_file

        def save_if_possible(*arguments: Any) -> None:
            with suppress(OSError):  # A full or read-only disk only costs the next process time.
                save(*arguments)

        theirs._cache_file = _Files(folder, module, function.__name__, claims, dumps)
        theirs.save_overload = save_if_possible
    return claims


class _Files:
    """Takes the place of numba's index and data files, with the same `load` and `save`."""

    def __init__(
        self,
        folder: Path,
        module: Path,
        name: str,
        claims: ExitStack,
        dumps: Callable[[Any], bytes],
    ) -> None:
        self.folder, self.module, self.name, self.claims = folder, module.stem, name, claims
        self.digest, self.dumps = source_digest(module), dumps

    def load(self, key: Any) -> Any:
        path = self._path(key)
        if (data := _sound_content(path, key)) is None:
            WAITS.info("Compiling code for its first use, which can take a minute.")
            self.claims.enter_context(_turn_to_compile(path.with_suffix(".nbclaim")))
            data = _sound_content(path, key)
        return data

    def save(self, key: Any, data: Any) -> None:
        for old in self.folder.glob(f"{self.module}.*.nb*"):
            if self.digest not in old.name:
                with suppress(OSError):
                    old.unlink()
        path, content = self._path(key), self.dumps((key, data))
        draft = path.with_suffix(f".{uuid4().hex[:8]}.nbdraft")
        try:
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        """The file for one compiled form. numba's key holds the argument types and processor."""
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        form = hashlib.sha256(repr((key, versions, settings)).encode()).hexdigest()[:16]
        return self.folder / f"{self.module}.{self.name}-{self.digest}-{form}.nbc"


def _sound_content(path: Path, key: Any) -> Any:
    # Unpickling can raise nearly anything, and compiling again is the cure for all of it.
    with suppress(Exception):
        whole = path.read_bytes()
        checksum, content = whole[:32], whole[32:]
        if hashlib.sha256(content).digest() == checksum:
            stored_key, data = pickle.loads(content)
            if stored_key == key:
                return data
    return None


@contextmanager
def _turn_to_compile(claim: Path) -> Iterator[None]:
    """Hold the claim, or else wait until the process that holds it has finished.

    The claim is a plain file that its holder keeps touching, which works between hosts and without
    flock. It only saves work: nothing breaks if two processes compile after all.
    """
    if not _take(claim):
        yield
        return
    done = threading.Event()

    def keep_touching() -> None:
        while not done.wait(SILENCE_SECONDS / 10):
            with suppress(OSError):
                os.utime(claim)

    try:
        threading.Thread(target=keep_touching, daemon=True).start()
        yield
    finally:
        done.set()
        with suppress(OSError):
            claim.unlink()


def _take(claim: Path) -> bool:
    # The holder has finished if its claim is gone. It may have failed to save, and then the waiting
    # processes had better compile all at once than in turn.
    with suppress(OSError):
        while True:
            with suppress(FileExistsError):
                claim.touch(exist_ok=False)
                return True
            if not _waits.get():
                raise BeingCompiled
            _wait_for_silence(claim)
            claim.unlink()
    return False


def _wait_for_silence(claim: Path) -> None:
    """Wait until the claim has gone untouched for SILENCE_SECONDS.

    Raises FileNotFoundError once the claim is gone. It only watches the file's time for changes, so
    the clocks of two hosts need not agree.
    """
    seen, since = None, time.monotonic()
    while True:
        if (touched := claim.stat().st_mtime_ns) != seen:
            seen, since = touched, time.monotonic()
        elif time.monotonic() - since > SILENCE_SECONDS:
            return
        time.sleep(0.05)
