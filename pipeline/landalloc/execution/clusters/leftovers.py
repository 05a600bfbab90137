"""What a cluster of ours could leave behind: keys, secrets in its logs, and a signal handler."""

import os
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...storage.secrets import blanked

_KEYS = ".keys-"


@contextmanager
def if_killed(*command: str) -> Iterator[None]:
    """Run the command if this process dies within the block, even by SIGKILL."""
    if os.name != "posix":
        yield
        return
    # The shell reads a line if the block ends, and the end of its input if this process does.
    heir = subprocess.Popen(
        ["/bin/sh", "-c", 'read line || exec "$@"', "sh", *command],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        yield
    finally:
        heir.communicate(b"\n")


@contextmanager
def private_folder(logs: Path, secrets: Sequence[str]) -> Iterator[Path]:
    """Yield a folder among the logs, for keys and job scripts, that only this user can open.

    Afterwards it is removed, and any secret that a job has echoed is blanked in the logs.
    """
    logs.mkdir(exist_ok=True)
    with ExitStack() as stack:
        stack.callback(_blank_logs, logs, secrets)
        folder = tempfile.mkdtemp(prefix=_KEYS, dir=logs)
        stack.enter_context(if_killed("rm", "-rf", folder))
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        yield Path(folder)


def remove_old_keys(run: Path) -> None:
    """Remove the keys of a sweep that died together with its machine or its batch job."""
    for path in run.glob(f"*/{_KEYS}*"):
        shutil.rmtree(path, ignore_errors=True)
        with suppress(OSError):
            path.unlink()


def _blank_logs(logs: Path, secrets: Sequence[str]) -> None:
    for log in logs.iterdir() if secrets else ():
        with suppress(OSError):
            text = log.read_bytes().decode(errors="surrogateescape")
            if (clean := blanked(text, secrets)) != text:
                with log.open("r+b") as file:  # A job that is ending may still append to it.
                    file.write(clean.encode(errors="surrogateescape"))


@contextmanager
def ctrl_c_kept() -> Iterator[None]:
    """Undo what importing dask-jobqueue does, whether before the block or within it.

    That import makes Ctrl-C exit with 0, which would pass for a finished sweep.
    """

    def is_taken() -> bool:
        module = getattr(signal.getsignal(signal.SIGINT), "__module__", None)
        return str(module).startswith("dask_jobqueue")

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.getsignal(signal.SIGINT)
    if is_taken():
        signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    except SystemExit:
        if is_taken():
            raise KeyboardInterrupt from None
        raise
    finally:
        if before is not None:
            signal.signal(signal.SIGINT, before)
