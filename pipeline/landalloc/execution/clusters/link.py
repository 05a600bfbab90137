"""The client's connection to a scheduler: asking it, noticing its loss, and making it again."""

import asyncio
import concurrent.futures
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ...errors import RunError
from ...storage.notices import say
from ...tasks.awake import awake_seconds

if TYPE_CHECKING:
    from distributed import Client, Security

_SECONDS_BEFORE_SAYING, _SECONDS_FOR_AN_ANSWER = 10, 60
_SECONDS_FOR_A_TRY = 5


class LinkLostError(RunError):
    """The scheduler has stopped, or the network has failed. The two look alike."""


class Link:
    def __init__(self, client: "Client") -> None:
        self.client = self._given = client
        self._stream: object = client.scheduler_comm
        scheduler: Any = client.scheduler
        self.address: str = scheduler.address

    @property
    def is_up(self) -> bool:
        """False too once Dask has reconnected by itself. It then uses the same name again, and a
        scheduler that notices the old connection's end only later drops the new one with it."""
        return self.client.status == "running" and self.client.scheduler_comm is self._stream

    def lost(self) -> LinkLostError:
        return LinkLostError(f"the connection to the Dask scheduler was lost ({self.address})")

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Raise LinkLostError in place of whatever Dask raises for a lost connection."""
        if not self.is_up:
            raise self.lost()
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or not self.is_up:
                raise self.lost() from None
            raise

    def start(self, call: Callable[[Any], Awaitable[Any]]) -> concurrent.futures.Future[Any]:
        """Begin `call(client)` in the client's own thread."""
        client: Any = self.client

        async def run() -> Any:
            return await call(client)

        return asyncio.run_coroutine_threadsafe(run(), client.loop.asyncio_loop)

    def ask(self, question: str, **details: object) -> Any:
        with self.in_use():
            asking = self.start(lambda client: getattr(client.scheduler, question)(**details))
            started, has_said = awake_seconds(), False
            try:
                while not concurrent.futures.wait([asking], timeout=0.5).done:
                    waited = awake_seconds() - started
                    if waited > _SECONDS_FOR_AN_ANSWER or not self.is_up:
                        raise TimeoutError
                    if waited > _SECONDS_BEFORE_SAYING and not has_said:
                        say(f"Waiting for an answer from the scheduler at {self.address}")
                        has_said = True
            finally:
                asking.cancel()
            return asking.result()

    def mend(self, patience: float) -> None:
        """Connect again, with a client of our own, or raise RunError after `patience` seconds."""
        from distributed import Client, Scheduler

        cluster, security = self._given.cluster, self._given.security
        if isinstance(getattr(cluster, "scheduler", None), Scheduler):  # No network lies between.
            raise RunError(f"{self.lost()}; start it again")
        self.close()
        started = awake_seconds()
        while awake_seconds() - started < patience:
            with suppress(OSError, RuntimeError):
                dask_version_at(self.address, security)  # A new client could hang without a limit.
                where = self.address if cluster is None else cluster
                self.client = Client(where, security=security, set_as_default=False)
                self._stream = self.client.scheduler_comm
                return
            time.sleep(0.5)
        raise RunError(
            f"{self.lost()}, and did not come back in {patience:g} s; check the network and that "
            "the scheduler is running, or raise cluster.wait"
        )

    def close(self) -> None:
        """Close our own client, if there is one. The one that we were given is left alone."""
        own, self.client = self.client, self._given
        if own is not self._given:
            with suppress(OSError):
                own.close(timeout=_SECONDS_FOR_A_TRY)


def dask_version_at(address: str, security: "Security") -> str:
    """Ask a scheduler for its version, in a way that all versions understand. Raises OSError."""
    from distributed import rpc

    async def ask() -> str:
        async with asyncio.timeout(_SECONDS_FOR_A_TRY):
            async with rpc(address, connection_args=security.get_connection_args("client")) as it:
                return str((await it.versions())["packages"]["distributed"])

    with concurrent.futures.ThreadPoolExecutor(1) as thread:  # A notebook's own thread has a loop.
        return thread.submit(asyncio.run, ask()).result()


def other_dasks(version_of: dict[str, str]) -> str | None:
    """Name the first of these that has another version of Dask than this process has."""
    import distributed

    ours = vars(distributed)["__version__"]
    for who, theirs in version_of.items():
        if theirs != ours:
            return (
                f"{who} runs Dask {theirs}, but this sweep runs Dask {ours}; use the same on both"
            )
    return None
