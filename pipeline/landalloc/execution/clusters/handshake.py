"""The call that Dask makes on a worker. It first checks that the worker can run our code.

A function that Dask sends by value carries bytecode, which crashes another version of Python. One
that it sends by name must be importable on the scheduler and on every worker, or the task fails
before it can say why. So the check travels as source text, and is run by the built-in `eval`.
"""

import platform
from typing import Any

from ...storage.provenance import code_digest

_CHECK_THEN_RUN = """
import platform

def answer(*given):
    from distributed import get_worker

    try:
        found = check_then_run(*given)
    except OSError as error:
        found = "unfit", f"cannot start a process ({error}); see its log"
    return get_worker().address, platform.node(), *found

def check_then_run(python, digest, arguments):
    here = platform.python_version()
    if here.split(".")[:2] != python.split(".")[:2]:
        return "unfit", (
            f"runs Python {here}, but this sweep runs Python {python}; "
            "use the same version on both"
        )
    try:
        from landalloc.storage.provenance import code_digest

        if code_digest() != digest:
            return "unfit", (
                f"runs a different landalloc (source {code_digest()}, not {digest}); "
                "install this one there and restart the worker"
            )
        from landalloc.execution.processes.supervisor import run_task
    except ImportError as error:
        return "unfit", f"cannot import landalloc ({error}); install it there"
    return run_task(*arguments, digest)
"""
_CALL = "(lambda text, given, names: exec(text, names) or names['answer'](*given))(text, given, {})"


def worker_call(*arguments: object) -> tuple[Any, ...]:
    """A function and its arguments for Dask, which pass these `arguments` to `run_task`.

    The answer is the worker's address and host, and then a word with its details, as `run_task`'s.
    """
    given = platform.python_version(), code_digest(), arguments
    return eval, _CALL, {}, {"text": _CHECK_THEN_RUN, "given": given}
