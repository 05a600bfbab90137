"""Getting a fresh process ready to compute."""

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path


def load_kernels() -> None:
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
