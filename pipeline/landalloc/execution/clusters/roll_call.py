"""Which workers do not answer the scheduler's calls: the frozen, and those behind a firewall."""

import math
from collections import Counter
from collections.abc import Collection
from concurrent.futures import Future
from typing import Any

from ...tasks.awake import awake_seconds
from .link import Link

SECONDS_TO_ANSWER = 15
_SECONDS_BETWEEN_CALLS, _CALLS_A_SECOND = 5, 30


class RollCall:
    """Calls each worker that has sent no rows lately. One on a long row still answers."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._heard_at: dict[str, float] = {}
        self._calls: dict[str, Future[Any]] = {}
        # Rounds are counted in place of seconds, so that no worker is blamed for our own link.
        self._rounds_missed: Counter[str] = Counter()

    def heard(self, address: str) -> None:
        self._heard_at[address] = awake_seconds()
        del self._rounds_missed[address]

    def silent_among(self, present: Collection[str]) -> list[str]:
        """Hold one round. Call this once a second, when the scheduler has just answered."""
        for address, call in list(self._calls.items()):
            if address not in present:
                self._calls.pop(address).cancel()
                del self._rounds_missed[address]
            elif not call.done():
                self._rounds_missed[address] += 1
            elif self._calls.pop(address).cancelled() or call.exception() or call.result():
                self.heard(address)  # An exception comes from the scheduler, and blames nobody.
            else:
                self._rounds_missed[address] += 1
        long_ago = awake_seconds() - max(_SECONDS_BETWEEN_CALLS, len(present) / _CALLS_A_SECOND)
        for address in present:
            if address not in self._calls and self._heard_at.get(address, -math.inf) < long_ago:
                self._calls[address] = self._call(address)
        return [one for one in present if self._rounds_missed[one] >= SECONDS_TO_ANSWER]

    def stop(self) -> None:
        while self._calls:
            self._calls.popitem()[1].cancel()

    def _call(self, address: str) -> Future[Any]:
        return self._link.start(
            lambda client: client.scheduler.broadcast(
                msg={"op": "identity"}, workers=[address], on_error="ignore"
            )
        )
