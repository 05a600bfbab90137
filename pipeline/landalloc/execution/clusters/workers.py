"""A cluster's workers, as the client sees them: how many there are, and which ones we use."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from landalloc_core import InputError

from ...errors import RunError
from ...render.text import counted
from ...storage.notices import if_slow, say
from ...tasks.awake import awake_seconds
from .link import Link, other_dasks
from .roll_call import RollCall

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_BETWEEN_COUNTS = 1
_WARNINGS_OF_A_KIND = 10
_LOSSES_WITHOUT_AN_ANSWER = 10
_SILENT = "does not answer the scheduler; it may be frozen, suspended or behind a firewall"


class Workers:
    """A cluster's workers. A subclass may start and stop them; this class never does."""

    lifetime_setting = "the workers' --lifetime"
    seconds_ahead = 0.0
    """How much work to keep submitted for each thread, if that is more than two tasks."""
    error_at_the_start: type[Exception] = RunError
    """What is raised if the cluster never has a worker that we can use."""

    def __init__(
        self, client: "Client", patience: float = 60, advice: str = "check that they are running"
    ) -> None:
        self.link = Link(client)
        self.threads_of: dict[str, int] = {}  # by address, of the workers that we use
        self.unused: dict[str, str] = {}  # by address, why a worker that is there gets no tasks
        self._patience, self._advice = patience, advice
        self._roll_call = RollCall(self.link)
        self._host_of: dict[str, str] = {}
        self._warnings: Counter[str] = Counter()
        self._counted_at = -math.inf
        self._none_since: float | None = None
        self._has_had_one = self._has_had_rows = False
        self._losses = 0

    @property
    def client(self) -> "Client":
        return self.link.client

    @property
    def are_local(self) -> bool:
        return self.link.address.startswith("inproc://")

    @property
    def threads(self) -> int:
        """How many tasks to plan for at once."""
        return max(1, sum(self.threads_of.values()))

    def describe(self) -> str:
        """The state of the workers in a few words, for the progress line."""
        count, threads = len(self.threads_of), sum(self.threads_of.values())
        used = counted(count, "worker") + (f" ({threads:,} threads)" if threads > count else "")
        kinds = Counter("silent" if why == _SILENT else "refused" for why in self.unused.values())
        others = [f"{number:,} {kind}" for kind, number in kinds.items()]
        return ", ".join([used if count else "waiting for workers", *others])

    def name(self, address: str) -> str:
        if self.are_local:
            return "a worker on this machine"
        host = self._host_of.get(address)
        return f"the worker at {address}" + (f" on {host}" if host else "")

    def ask(self, question: str) -> Any:
        return self.link.ask(question)

    @contextmanager
    def at_work(self) -> Iterator[None]:
        try:
            if not self.link.is_up:
                with if_slow(f"Waiting up to {self._patience:g} s for {self.link.address}"):
                    self.link.mend(self._patience)
            yield
        finally:
            self._roll_call.stop()
            self.link.close()

    def reconnect(self) -> None:
        self._roll_call.stop()
        self._losses += 1
        if self._losses > _LOSSES_WITHOUT_AN_ANSWER:
            raise RunError(f"{self.link.lost()} again and again; check the network, and its log")
        say(f"warning: {self.link.lost()}; trying again for up to {self._patience:g} s")
        self.link.mend(self._patience)
        self._none_since = None
        say("Connected again")

    def heard_from(self, address: str, host: str) -> None:
        self._host_of[address], self._losses = host, 0
        self._roll_call.heard(address)

    def note_rows(self) -> None:
        self._has_had_rows = True

    def set_aside(self, address: str, why: str) -> None:
        """Give a worker no more tasks. Only one that was silent can come back."""
        if self.are_local:  # They are all alike.
            raise RunError(f"{self.name(address)} {why}")
        if self.unused.get(address) in (None, _SILENT) and self.unused.get(address) != why:
            self.unused[address] = why
            self.threads_of.pop(address, None)
            self._warnings[why] += 1
            if self._warnings[why] <= _WARNINGS_OF_A_KIND:
                say(f"warning: not using {self.name(address)}: it {why}")

    def check(self, open_tasks: int) -> bool:
        """Count the workers, and raise an error if there have been none to use for too long.

        Call this often; it returns whether it counted. It also lets a cluster of ours grow or
        shrink to fit the open tasks.
        """
        if awake_seconds() - self._counted_at < _SECONDS_BETWEEN_COUNTS:
            return False
        present: dict[str, int] = self.ask("ncores_running")
        self._counted_at = awake_seconds()
        silent = [] if self.are_local else self._roll_call.silent_among(present)
        for address, why in list(self.unused.items()):
            if address not in present or (why == _SILENT and address not in silent):
                del self.unused[address]
        self.threads_of = {one: count for one, count in present.items() if one not in self.unused}
        for address in silent:
            self.set_aside(address, _SILENT)
        with self.link.in_use():  # An unused worker must not be kept in place of a useful one.
            self._tend(open_tasks + sum(present[address] for address in self.unused))
        if self.threads_of:
            self._none_since, self._has_had_one = None, True
        else:
            self._wait_for_one()
        return True

    def other_dask(self) -> str | None:
        """Name the scheduler or a worker that runs another version of Dask, if there is one."""
        found = {}
        with suppress(RunError):
            found["the scheduler"] = self.ask("versions")
            question, asked = {"op": "versions"}, list(self.threads_of)
            answers = self.link.ask("broadcast", msg=question, workers=asked, on_error="ignore")
            found |= {self.name(address): answer for address, answer in answers.items()}
        return other_dasks({who: one["packages"]["distributed"] for who, one in found.items()})

    def _wait_for_one(self) -> None:
        if self._none_since is None:
            self._none_since = awake_seconds()
        is_late = awake_seconds() - self._none_since > self._patience
        all_refused = self.unused and _SILENT not in self.unused.values()
        if self.unused and (is_late or (all_refused and not self._has_had_rows)):
            address, why = next(iter(self.unused.items()))
            kind = RunError if self._has_had_rows else self.error_at_the_start
            raise kind(f"no worker is left to use: {self.name(address)} {why}")
        if is_late and self.ask("ncores"):
            raise RunError("every worker has paused for lack of memory; raise their memory limit")
        if is_late:
            raise (RunError if self._has_had_one else self.error_at_the_start)(self._none_came())

    def _none_came(self) -> str:
        return f"the cluster has had no workers for {self._patience:g} s; {self._advice}"

    def _tend(self, open_tasks: int) -> None:
        """Grow or shrink the cluster, where that is ours to do."""


class _JoinedWorkers(Workers):
    """The workers of someone else's cluster, which may start them only when it sees work."""

    seconds_ahead = 10.0  # An adaptive cluster grows while a thread has over 5 s of work waiting.
    error_at_the_start = InputError

    def _tend(self, open_tasks: int) -> None:
        if not self.threads_of and not self.unused and self._none_since is None:
            say(f"Waiting up to {self._patience:g} s for a worker to join {self.link.address}")

    def _none_came(self) -> str:
        if self._has_had_one:
            return super()._none_came()
        waited = f"has no workers after {self._patience:g} s"
        return f"the scheduler at {self.link.address} {waited}; {self._advice}"


def checked_workers(client: "Client", wait: float | None = None) -> Workers:
    """Return the workers of a cluster that is not ours. Each is checked by every task it runs.

    `wait` is cluster.wait.
    """
    if client.status != "running":
        raise InputError(f"the Dask client is {client.status}; pass one that is connected")
    advice = "start some with `dask worker`, or raise cluster.wait if they are on their way"
    return _JoinedWorkers(client, wait or 60, advice)
