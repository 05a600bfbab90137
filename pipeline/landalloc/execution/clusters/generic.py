"""A cluster of any Dask class, which its config names as `_target_`: start, scale and close it."""

import gc
import logging
import math
import pkgutil
import shlex
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from landalloc_core import InputError

from ...config.cluster import Generic
from ...model.user_code import load_function, read_code
from ...render.text import counted
from ...storage.files import uninterrupted
from ...storage.notices import if_slow, say
from ...storage.secrets import blanked
from ...tasks.awake import awake_seconds
from .leftovers import ctrl_c_kept, private_folder
from .workers import Workers

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_BETWEEN_REQUESTS = 30


@contextmanager
def generic_workers(spec: Generic, run: Path) -> Iterator["GenericWorkers"]:
    from distributed import Client

    with ExitStack() as stack:
        folders = {}
        if "<logs>" in repr(spec.arguments) or "<keys>" in repr(spec.arguments):
            logs = (run / "jobs").resolve()
            if shlex.quote(str(logs)) != str(logs):
                raise InputError(
                    f"a job script would hold {logs} unquoted; choose an --out without spaces or "
                    "special characters"
                )
            keys = stack.enter_context(private_folder(logs, spec.secrets))
            stack.callback(_close_temporary_files, keys)
            folders = {"<logs>": str(logs), "<keys>": str(keys)}
        try:
            with ctrl_c_kept(), if_slow(f"Starting {spec.target}"):
                cluster = _built({"_target_": spec.target, **spec.arguments}, spec, folders)
                stack.callback(_close, cluster, spec)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"cannot start {spec.target} ({_cause(error, spec)}); check the cluster.* settings"
            ) from None
        workers = GenericWorkers(client, cluster, spec, folders.get("<logs>"))
        # Dask asks for workers in the background, and only logs a refusal.
        logger = logging.getLogger("tornado.application")
        stack.callback(logger.setLevel, logger.level)
        stack.callback(logger.removeFilter, workers.note_error)
        logger.addFilter(workers.note_error)
        logger.setLevel(logging.ERROR)
        yield workers


def _built(value: Any, spec: Generic, folders: dict[str, str]) -> Any:
    """Call each `_target_` with the keys beside it, from the inside out, as Hydra does."""
    if isinstance(value, list):
        return [_built(one, spec, folders) for one in value]
    if isinstance(value, dict):
        arguments = {key: _built(one, spec, folders) for key, one in value.items()}
        if "_target_" not in arguments:
            return arguments
        return _imported(str(arguments.pop("_target_")), spec.folder)(**arguments)
    for mark, folder in folders.items() if isinstance(value, str) else ():
        value = value.replace(mark, folder)
    return value


def _imported(target: str, folder: Path) -> Any:
    package = target.partition(".")[0]
    if (folder / f"{package}.py").is_file():
        return load_function(read_code(target, folder))
    try:
        return pkgutil.resolve_name(target)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"cannot import {target} ({error}); install the package that holds {package}, or "
            "correct the cluster's _target_"
        ) from None


def _close(cluster: Any, spec: Generic) -> None:
    with uninterrupted(), if_slow(f"Closing {spec.target}"):
        gc.collect()  # Dask fails to close while it remembers a job that was refused.
        try:
            cluster.close()
        except Exception as error:
            say(
                f"warning: cannot close {spec.target} ({_cause(error, spec)}); "
                "check that none of its workers is left"
            )


def _close_temporary_files(folder: Path) -> None:
    """dask-jobqueue leaves its keys open, and each prints a traceback if its file goes first."""
    for one in gc.get_objects():
        is_a_file = type(one).__name__ == "_TemporaryFileWrapper"
        if is_a_file and str(vars(one).get("name")).startswith(str(folder)):
            one.close()


def _cause(error: BaseException, spec: Generic) -> str:
    # dask-jobqueue ends its complaint about one argument with a list of them all.
    text = blanked(str(error), spec.secrets).partition("job_kwargs=")[0]
    return " ".join(f"{type(error).__name__}: {text}".split())[:600].rstrip(":")


class GenericWorkers(Workers):
    """Asks the cluster for as many workers as the open tasks need, and keeps them to the end.

    Dask's own `adapt` sizes a cluster by the seconds of work that wait. A sweep submits only a few
    short tasks for each thread, so under it the cluster would stay small.
    """

    def __init__(self, client: "Client", cluster: Any, spec: Generic, logs: str | None) -> None:
        where = f"the logs in {logs}" if logs else "its logs"
        super().__init__(client, spec.wait, f"see its queue and {where}, or raise cluster.wait")
        self._cluster, self._spec = cluster, spec
        self._wanted, self._requested_at = 0, -math.inf
        self._error: str | None = None
        self._has_warned = self._has_had_workers = False

    @property
    def threads(self) -> int:
        """The most threads that the cluster may grow to, since the open tasks decide its size."""
        most = (self._spec.max_workers or 0) * self._threads_of_each()
        return max(most, super().threads)

    def describe(self) -> str:
        lacking = self._wanted - len(self.threads_of)
        if lacking <= 0:
            return super().describe()
        if self.threads_of:
            return f"{super().describe()}, {lacking:,} more asked for"
        return f"waiting up to {self._spec.wait:g} s for {counted(lacking, 'worker')}"

    def note_error(self, record: logging.LogRecord) -> bool:
        if record.exc_info and record.exc_info[1]:
            self._error = _cause(record.exc_info[1], self._spec)
        return False

    def _threads_of_each(self) -> int:
        return max(self.threads_of.values(), default=self._spec.cores)

    def _tend(self, open_tasks: int) -> None:
        self._has_had_workers |= bool(self.threads_of)
        needed = math.ceil(open_tasks / self._threads_of_each())
        wanted = max(self._wanted, min(needed, self._spec.max_workers or 0))
        # Asking again for the same number replaces the workers that have ended.
        is_due = awake_seconds() - self._requested_at > _SECONDS_BETWEEN_REQUESTS
        if wanted > self._wanted or (is_due and len(self.threads_of) < wanted):
            self._wanted, self._requested_at = wanted, awake_seconds()
            try:
                self._cluster.scale(max(wanted, len(self.threads_of)))
            except Exception as error:
                self._error = _cause(error, self._spec)
        if self._error and not self._has_warned:
            text = f"{self._spec.target} cannot start a worker ({self._error})"
            if not (self._has_had_workers or self._holds_a_job()):
                raise InputError(f"{text}; check the cluster.* settings")
            self._has_warned = True
            say(f"warning: {text}; the sweep goes on with those that it gets")

    def _holds_a_job(self) -> bool:
        jobs = getattr(self._cluster, "workers", None)
        started = list(jobs.values()) if isinstance(jobs, dict) else []
        return any(str(getattr(job, "status", "")).endswith("running") for job in started)
