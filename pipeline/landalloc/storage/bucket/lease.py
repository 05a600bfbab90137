"""Keeping two sweeps, on any machines, out of one run in a bucket.

The holder rewrites the object `.lease` every few seconds, each time on condition that it is as the
holder left it. A lease that has stood still for `LAPSE_SECONDS` may be taken over. The clocks of
two machines are never compared to decide that.
"""

import json
import math
import os
import secrets
import socket
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from landalloc_core.errors import InputError

from ...errors import RunError
from ..notices import say
from .store import Bucket, Conflict, Outage, StoreError, patiently

LEASE = ".lease"
BEAT_SECONDS, LAPSE_SECONDS = 2.0, 20.0


class LeaseLost(RunError):
    """Another sweep may have written to the run."""


class Holder(NamedTuple):
    version: str
    age: float | None
    token: str = ""
    copy: str = ""  # the identity of its working copy
    who: str = "an unknown process"
    renewed: float = 0.0

    def is_recent(self) -> bool:
        """Whether the lease was renewed within `LAPSE_SECONDS`.

        This is only for display: if the store gives no age, it trusts the holder's clock.
        """
        return (time.time() - self.renewed if self.age is None else self.age) < LAPSE_SECONDS


def holder_of(bucket: Bucket) -> Holder | None:
    # The version is read first: if it is out of date, a write on that condition merely fails.
    entry = bucket.entry(LEASE)
    if entry is None or (content := bucket.get(LEASE)) is None:
        return None
    try:
        facts = json.loads(content)
        token, copy, who = (str(facts[key]) for key in ("token", "copy", "who"))
        return Holder(entry.version, entry.age, token, copy, who, float(facts["renewed"]))
    except (ValueError, TypeError, KeyError):
        return Holder(entry.version, entry.age)


class Lease:
    """One sweep's exclusive hold on a run in a bucket.

    The caller holds the lock of the working copy, so any earlier holder with that copy is dead.
    """

    def __init__(self, bucket: Bucket, copy: str) -> None:
        self._bucket, self._copy, self._token = bucket, copy, secrets.token_hex(8)
        self._renewed = (-math.inf, -math.inf)
        self._turn, self._released = threading.Lock(), threading.Event()
        self.lost: LeaseLost | None = None

    def take(self) -> None:
        holder = patiently(lambda: holder_of(self._bucket))
        if holder and holder.copy != self._copy:
            holder = self._outwait(holder)
        with suppress(Conflict):  # An attempt that seemed to fail may have arrived, so look.
            patiently(lambda: self._write(holder.version if holder else None))
        if not self._bucket.has_conditional_put:
            time.sleep(1)  # Of two that wrote at the same moment, one must see the other.
        winner = patiently(lambda: holder_of(self._bucket))
        if winner is None or winner.token != self._token:
            raise self._refusal(winner)
        threading.Thread(target=self._beat, name="landalloc-lease", daemon=True).start()

    def confirm(self, afresh: bool = False) -> None:
        """Make sure that nobody can take the run for some seconds yet. This precedes each write."""
        if afresh or self.lost or self._age() > 2 * BEAT_SECONDS:
            self._renew()
            if self._age() > LAPSE_SECONDS / 2:  # A rival may have come while the answer travelled.
                raise Outage(f"{self._bucket.url} answers too slowly to hold its lease; try again")

    def _age(self) -> float:
        """Return the seconds since the last renewal was sent."""
        # The monotonic clock stops while the machine sleeps, and the wall clock may be set back.
        return max(time.monotonic() - self._renewed[0], time.time() - self._renewed[1])

    def release(self) -> None:
        """Give the lease back. If that fails, it lapses by itself."""
        self._released.set()
        with suppress(StoreError, LeaseLost):
            self.confirm()
            with self._turn:
                self.lost = LeaseLost(f"this sweep no longer holds {self._bucket.url}")
                self._bucket.delete(LEASE)

    def _outwait(self, holder: Holder) -> Holder | None:
        seconds = LAPSE_SECONDS - max(0, (holder.age or 0) - 1)  # The store counts whole seconds.
        deadline = time.monotonic() + seconds
        if seconds > 0:
            say(
                f"Waiting up to {math.ceil(seconds)} s to see whether the sweep that holds "
                f"{self._bucket.url} ({holder.who}) is still alive"
            )
        while time.monotonic() < deadline:
            time.sleep(BEAT_SECONDS / 4)
            if (current := patiently(lambda: holder_of(self._bucket))) is None:
                return None
            if current.version != holder.version:
                raise self._refusal(current)
        return holder

    def _refusal(self, holder: Holder | None) -> InputError:
        who = f" ({holder.who})" if holder else ""
        return InputError(
            f"another sweep is using {self._bucket.url}{who}; wait for it, or choose another --out"
        )

    def _beat(self) -> None:
        while not self._released.wait(BEAT_SECONDS) and not self.lost:
            with suppress(StoreError, LeaseLost):  # The uploads meet these too, and tell the user.
                self._renew()

    def _renew(self) -> None:
        with self._turn:
            if self.lost:
                raise self.lost
            # Some stores ignore a write's condition, so the holder is read as well.
            holder = holder_of(self._bucket)
            if holder is None or holder.token != self._token:
                cause = f"was taken over by {holder.who}" if holder else "lost this sweep's lease"
                self.lost = LeaseLost(
                    f"{self._bucket.url} {cause}, so this sweep uploads no more; "
                    "resume it when no other sweep is running"
                )
                raise self.lost
            try:
                self._write(holder.version)
            except Conflict:  # The next look tells a rival from a late write of our own.
                raise Outage(f"cannot renew the lease on {self._bucket.url}; try again") from None

    def _write(self, expected: str | None) -> None:
        sent = time.monotonic(), time.time()
        who = f"process {os.getpid()} on {socket.gethostname()}"
        facts = {"token": self._token, "copy": self._copy, "who": who, "renewed": sent[1]}
        self._bucket.swap(LEASE, json.dumps(facts).encode(), expected)
        self._renewed = sent
