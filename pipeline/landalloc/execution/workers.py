"""A cluster's workers: whether there are any, and whether they run this landalloc."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from landalloc_core import InputError

from ..errors import RunError
from ..storage.provenance import code_digest

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_FOR_AN_ANSWER = 60


def portable_task() -> Callable[..., Any]:
    """The Dask task. Returns a complaint in words if the worker cannot do it.

    As a closure it travels by value, so the scheduler needs no landalloc, and a worker without one
    can say so. Units come pickled, which also keeps Dask from searching them for futures.
    """
    expected = code_digest()

    def task(pickled: bytes | None = None, timeout: float = 0) -> Any:
        import pickle

        try:
            from ..storage import provenance
            from .supervisor import POOL
        except ImportError as error:
            return f"cannot import landalloc ({error}); install it there"
        if (found := provenance.code_digest()) != expected:
            return (
                f"runs a different landalloc (source {found}, not {expected}); "
                "install this one there and restart the worker"
            )
        return pickled and tuple(POOL.run(pickle.loads(pickled), timeout))

    return task


def scheduler_lost() -> RunError:
    return RunError("the connection to the Dask scheduler was lost; start it again")


class Workers:
    def __init__(
        self, client: "Client", patience: float = 60, promised: int = 1, advice: str = "their logs"
    ) -> None:
        """An adaptive cluster grows only if given work for the `promised` number of threads."""
        self.client, self.patience, self.promised, self.advice = client, patience, promised, advice
        self._threads, self._counted_at, self._seen_at = 0, -1.0, time.monotonic()

    def threads(self) -> int:
        now = time.monotonic()
        if now - self._counted_at > 1:
            self._threads, self._counted_at = self.count(), now
            if self._threads:
                self._seen_at = now
            elif now - self._seen_at > self.patience:
                raise RunError(
                    f"the cluster has had no workers for {self.patience:g} s; "
                    f"see {self.advice}, or raise cluster.wait"
                )
        return max(self._threads, self.promised)

    def count(self) -> int:
        self.require_scheduler()
        asked = self.client.scheduler.ncores
        return sum(self.client.sync(asked, callback_timeout=_SECONDS_FOR_AN_ANSWER).values())

    def require_scheduler(self) -> None:
        if self.client.status != "running":
            raise scheduler_lost()


def checked_workers(client: "Client", patience: float = 60) -> Workers:
    """For a cluster that someone else runs."""
    workers, deadline = Workers(client, patience), time.monotonic() + patience
    while not workers.count():
        if time.monotonic() > deadline:
            raise InputError(
                f"the scheduler at {client.scheduler.address} has no workers after {patience:g} s; "
                "start some with `dask worker`, or raise cluster.wait"
            )
        time.sleep(0.2)
    for address, complaint in client.run(portable_task(), on_error="ignore").items():
        if complaint:
            raise InputError(f"the worker at {address} {complaint}")
    return workers
