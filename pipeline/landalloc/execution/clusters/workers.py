"""A cluster's workers, as the client sees them: how many there are, and whether they are fit."""

import math
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from landalloc_core import InputError

from ...errors import RunError
from ...render.text import counted
from ...storage.notices import say
from ...tasks.awake import awake_seconds, sleeps_so_far
from .handshake import worker_call

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_FOR_AN_ANSWER = 60
_SECONDS_BETWEEN_COUNTS = 1


def scheduler_lost() -> RunError:
    return RunError("the connection to the Dask scheduler was lost; start it again")


class Workers:
    """The workers of a cluster that someone else keeps running. `SlurmWorkers` also starts them."""

    lifetime_setting = "the workers' --lifetime"

    def __init__(
        self, client: "Client", patience: float = 60, advice: str = "check that they are running"
    ) -> None:
        self.client = client
        self.threads_of: dict[str, int] = {}  # by address
        self._patience, self._advice = patience, advice
        self._counted_at, self._seen_at = -math.inf, awake_seconds()

    @property
    def threads(self) -> int:
        """How many tasks to plan for at once."""
        return max(1, sum(self.threads_of.values()))

    def describe(self) -> str:
        """The state of the workers in a few words, for the progress line."""
        count, threads = len(self.threads_of), sum(self.threads_of.values())
        if not count:
            return "waiting for workers"
        return counted(count, "worker") + (f" ({threads:,} threads)" if threads > count else "")

    def check(self, open_tasks: int) -> None:
        """Count the workers, and raise RunError if there have been none for too long.

        Call this often. It also lets a cluster of ours grow or shrink to fit the open tasks.
        """
        now = awake_seconds()
        if now - self._counted_at < _SECONDS_BETWEEN_COUNTS:
            return
        self._counted_at, self.threads_of = now, self.ask("ncores_running")
        self._tend(open_tasks)
        if self.threads_of:
            self._seen_at = now
        elif now - self._seen_at > self._patience:
            if self.ask("ncores"):
                raise RunError(
                    "every worker has paused for lack of memory; raise their memory limit"
                )
            raise RunError(
                f"the cluster has had no workers for {self._patience:g} s; {self._advice}"
            )

    def ask(self, question: str) -> Any:
        while True:
            self.require_scheduler()
            sleeps = sleeps_so_far()
            try:
                return self.client.sync(
                    getattr(self.client.scheduler, question),
                    callback_timeout=_SECONDS_FOR_AN_ANSWER,
                )
            except TimeoutError:
                if sleeps == sleeps_so_far():
                    raise scheduler_lost() from None

    def require_scheduler(self) -> None:
        if self.client.status != "running":
            raise scheduler_lost()

    def _tend(self, open_tasks: int) -> None:
        """Grow or shrink the cluster, where that is ours to do."""


def checked_workers(client: "Client", wait: float | None = None) -> Workers:
    """Return the client's workers, or refuse a cluster that cannot work before a run begins.

    `wait` is cluster.wait.
    """
    scheduler: Any = client.scheduler
    patience, address = wait or 60, scheduler.address
    advice = "start some with `dask worker`" + (", or raise cluster.wait" if wait else "")
    workers, started = Workers(client, patience, advice), awake_seconds()
    if not workers.ask("ncores"):
        say(f"Waiting up to {patience:g} s for a worker to join {address}")
    while not workers.ask("ncores"):
        if awake_seconds() - started > patience:
            raise InputError(
                f"the scheduler at {address} has no workers after {patience:g} s; {advice}"
            )
        time.sleep(0.2)
    # A worker that does not answer in time is checked by its first task, as a late one is.
    with suppress(TimeoutError):
        answers = client.run(*worker_call(), on_error="ignore", callback_timeout=20)
        for worker, (word, complaint) in answers.items():
            if word == "unfit":
                raise InputError(f"the worker at {worker} {complaint}")
    return workers
