"""The two ways a function is handed to numba.

Neither counts references, which would cost more than the work itself, so compiled code cannot
create arrays: the caller passes in every buffer.
"""

import inspect
import pkgutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, TypeVar

import numba

from .kernel_cache import keep_on_disk
from .waits import WAITS

T = TypeVar("T")


def _internal(name: str) -> Any:
    """Look up an internal name of numba's, or return None if this release lacks it."""
    try:
        return pkgutil.resolve_name(f"numba.core.{name}")
    except (AttributeError, ImportError):
        return None


def _known(**options: Any) -> dict[str, Any]:
    """Keep the private options that this release of numba has. They only save time."""
    return {name: on for name, on in options.items() if _internal(f"cpu:CPUTargetOptions.{name}")}


_OPTIONS = {"error_model": "numpy", **_known(_nrt=False, no_cfunc_wrapper=True)}
_STEP_OPTIONS = _OPTIONS | _known(no_cpython_wrapper=True)
_COMPILER_LOCK = _internal("compiler_lock:global_compiler_lock") or threading.RLock()


def inlined(function: Callable[..., T]) -> Callable[..., T]:
    """Compile a step of a kernel, which only compiled code can call."""
    with _compiler_on():
        step: Callable[..., T] = numba.njit(forceinline=True, **_STEP_OPTIONS)(function)
    return step


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point. It releases the GIL, and is kept on disk if a folder is writable."""
    module = Path(inspect.getfile(function))
    with _compiler_on():
        dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    load_or_compile, claims = dispatcher.compile, keep_on_disk(dispatcher, module)

    def compile_in_turn(signature: Any) -> Any:
        if claims is None:
            WAITS.info(
                "Compiling code, which can take a minute. To keep it for the next run, set "
                "NUMBA_CACHE_DIR to a folder that you can write to."
            )
        with _compiler_on(), claims or nullcontext():
            return load_or_compile(signature)

    dispatcher.compile = compile_in_turn
    return dispatcher


@contextmanager
def _compiler_on() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside, which a user may have set to debug her own code.

    The kernels cannot run as plain Python: they use processor instructions and wrapping integers.
    """
    config: Any = numba.config
    with _COMPILER_LOCK:
        earlier, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        finally:
            config.DISABLE_JIT = earlier
