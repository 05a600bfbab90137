"""The two ways a function is handed to numba.

Neither counts references, which would cost more than the work itself, so compiled code cannot
create arrays: the caller passes in every buffer.
"""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inlined(function: Callable[..., Any]) -> Any:
    """A step of a kernel, callable from compiled code only."""
    return numba.njit(forceinline=True, **_OPTIONS | {"no_cpython_wrapper": True})(function)


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point: releases the GIL, and is kept on disk where a folder is writable."""
    # numba would miss an edit to a callee in another file, so its folder goes into the cache key.
    function.__qualname__ += "_" + _folder_digest(Path(inspect.getfile(function)).parent)
    try:
        return numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **_OPTIONS)(function)


@cache
def _folder_digest(folder: Path) -> str:
    sources = [
        *sorted(folder.glob("*.py")),
        Path(__file__),
        Path(__file__).with_name("instance.py"),
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]
