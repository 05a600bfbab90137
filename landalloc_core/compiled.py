"""The two ways a function is handed to numba.

Neither counts references, which would cost more than the work itself, so compiled code cannot
create arrays: the caller passes in every buffer.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

from .kernel_cache import KernelCache
from .waits import WAITS

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inlined(function: Callable[..., Any]) -> Any:
    """A step of a kernel, callable from compiled code only."""
    with _compiler_on():
        return numba.njit(forceinline=True, **_OPTIONS | {"no_cpython_wrapper": True})(function)


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point: releases the GIL, and is kept on disk where a folder is writable."""
    module = Path(inspect.getfile(function))
    with _compiler_on():
        dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    load_or_compile, claims = dispatcher.compile, ExitStack()
    with suppress(RuntimeError):
        dispatcher._cache = KernelCache(function, module)
        claims = dispatcher._cache.claims

    def compile_in_turn(signature: Any) -> Any:
        if not isinstance(dispatcher._cache, KernelCache):
            WAITS.info(
                "Compiling code, which can take a minute. To keep it for the next run, set "
                "NUMBA_CACHE_DIR to a folder that you can write to."
            )
        with _compiler_on(), claims:
            return load_or_compile(signature)

    dispatcher.compile = compile_in_turn
    return dispatcher


@contextmanager
def _compiler_on() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside, which a user may have set to debug her own code.

    The kernels cannot run as plain Python: they use processor instructions and wrapping integers.
    """
    config: Any = numba.config
    with global_compiler_lock:
        earlier, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        finally:
            config.DISABLE_JIT = earlier
