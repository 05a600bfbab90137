"""Uploading a sweep's working copy while the sweep writes to it."""

import _thread
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...errors import RunError
from ..files import STOP_SIGNALS, reading
from ..lock import locked
from ..manifest import MANIFEST
from ..notices import if_slow, say, standing_for
from ..run_folder import remember_latest
from ..schema import SCHEMAS
from ..urls import Place
from .catch_up import catch_up
from .lease import Lease, LeaseLost
from .store import (
    Bucket,
    Conflict,
    Outage,
    StoreError,
    bucket_at,
    patiently,
    refusals_as_input_errors,
)
from .working_copy import (
    Sent,
    WorkingCopy,
    is_derived,
    refuse_other_files,
    stamp_of,
    stamps_in,
    stored_in,
    top_of,
)

UPLOAD_EVERY_SECONDS, LAST_WAIT_SECONDS = 1.0, 60.0


class Destination(NamedTuple):
    folder: Path
    when_repaired: Callable[[], None]  # to be called before the first new row is written


@contextmanager
def destination(place: Place) -> Iterator[Destination]:
    """Yield a folder to sweep into. For a URL, the bucket holds the same once the block ends."""
    if isinstance(place, Path):
        yield Destination(place, lambda: None)
        return
    copy = WorkingCopy(place)
    with ExitStack() as stack:
        with refusals_as_input_errors(), copy.disk_errors_explained():
            bucket = bucket_at(place)
            refuse_other_files(place, stored_in(bucket))
            with if_slow(f"Trying a write to {place}"):
                bucket.rehearse()
            copy.run.mkdir(parents=True, exist_ok=True)
            with ExitStack() as attempt, standing_for(copy.home, place):
                attempt.enter_context(locked(copy.home))
                stack.enter_context(attempt.pop_all())
            stack.enter_context(standing_for(copy.run, place))
            lease = Lease(bucket, copy.identity(create=True) or "")
            lease.take()
            stack.callback(lease.release)
            catch_up(bucket, copy)
        mirror = _Mirror(bucket, copy, lease)
        with mirror.finished_afterwards():
            yield Destination(copy.run, mirror.start)


class _Mirror:
    def __init__(self, bucket: Bucket, copy: WorkingCopy, lease: Lease) -> None:
        self._bucket, self._copy, self._lease, self._url = bucket, copy, lease, bucket.url
        self._thread = threading.Thread(target=self._keep_up, name="landalloc-mirror", daemon=True)
        self._ending, self._has_started = threading.Event(), False
        self._can_interrupt = threading.current_thread() is threading.main_thread()

    def start(self) -> None:
        """Upload the repairs, and then start uploading in the background.

        The repairs go first, or a retried row could stand in the bucket beside its failure.
        """
        with if_slow(f"Uploading to {self._url} before computing"):
            patiently(partial(self._upload_all, may_delete=lambda name: True))
        self._thread.start()
        self._has_started = True

    @contextmanager
    def finished_afterwards(self) -> Iterator[None]:
        try:
            try:
                yield
            finally:
                self._ending.set()
        except BaseException:
            if self._lease.lost:
                raise self._left_behind(self._lease.lost) from None
            try:
                self._finish(patience=0)
            except RunError as error:  # The first cause is the one to raise.
                say(f"warning: {error}")
            raise
        self._finish(LAST_WAIT_SECONDS)

    def _keep_up(self) -> None:
        trouble: type[Exception] | None = None
        while not self._ending.wait(UPLOAD_EVERY_SECONDS):
            try:
                self._lease.confirm()
                self._upload_all()
            except LeaseLost:
                self._stop_the_sweep()
                return
            except (RunError, OSError) as error:
                if type(error) is not trouble:
                    say(f"warning: {error}. The sweep goes on, and keeps its rows on this machine.")
                trouble = type(error)
            else:
                if trouble:
                    say(f"Uploading to {self._url} again")
                trouble = None

    def _stop_the_sweep(self) -> None:
        """Interrupt the sweep as Ctrl-C does, which saves the rows and gives the cluster back."""
        handled = [number for number in STOP_SIGNALS if callable(signal.getsignal(number))]
        if self._can_interrupt and handled and not self._ending.is_set():
            _thread.interrupt_main(handled[0])

    def _finish(self, patience: float) -> None:
        if not self._has_started:
            return
        remember_latest(self._copy.run)
        try:
            with if_slow(f"Uploading the last files to {self._url}"):
                self._thread.join()
                try:
                    patiently(self._upload_the_rest)
                except Outage:
                    if not patience:
                        raise
                    say(f"Waiting up to {patience:.0f} s for {self._url} to answer again")
                    self._outwait(time.monotonic() + patience)
        except (StoreError, LeaseLost) as error:
            raise self._left_behind(error) from None
        except KeyboardInterrupt:
            say(f"warning: {self._left_behind('the upload was interrupted')}")
            raise

    def _outwait(self, deadline: float) -> None:
        while True:
            time.sleep(UPLOAD_EVERY_SECONDS)
            try:
                return self._upload_the_rest()
            except Outage:
                if time.monotonic() > deadline:
                    raise

    def _left_behind(self, cause: object) -> RunError:
        return RunError(
            f"{cause}. What was not uploaded is kept in {self._copy.home}, "
            "and the next sweep from this machine uploads it."
        )

    def _upload_the_rest(self) -> None:
        # No row is deleted here, whatever may have happened to the cache folder meanwhile.
        self._upload_all(may_delete=is_derived)
        # An upload that the last holder began before its lease lapsed may have arrived since.
        stored, sent = self._bucket.listing(), self._copy.sent
        for name in sorted(stored.keys() - sent.keys()):
            if top_of(name) in SCHEMAS and name.startswith(f"{top_of(name)}/part-"):
                self._delete(name)
        for name in [name for name in sent if not is_derived(name)]:
            if name not in stored or stored[name].version != sent[name].version:
                self._upload(name)

    def _upload_all(self, may_delete: Callable[[str], bool] = lambda name: False) -> None:
        """Upload or delete what has changed. If that is cut short, the bucket's run is sound."""
        copy = self._copy
        gone = filter(may_delete, copy.sent.keys() - stamps_in(copy.run).keys())
        changes = [(name, False) for name in copy.unsent()] + [(name, True) for name in gone]
        try:
            for name, is_gone in sorted(changes, key=lambda change: self._rank(*change)):
                (self._delete if is_gone else self._upload)(name)
        finally:
            if changes:
                copy.save()

    def _rank(self, name: str, is_gone: bool) -> tuple[int, bool, bool, str]:
        """Return a change's sort key, which sets the order of uploads and deletions.

        A row leaves one part before it enters another, and trials leave before their results.
        """
        if name == MANIFEST:  # It makes the objects a run, but says "finished" only after the rows.
            stage = 4 if self._has_started else 0
        elif top_of(name) in SCHEMAS:
            stage = 2 if name in self._copy.sent else 3
        else:
            stage = 5 if is_derived(name) else 1
        return stage, stage == 2 and top_of(name) != "trials", not is_gone, name

    def _upload(self, name: str) -> None:
        try:
            with reading(self._copy.run / name) as file:
                stamp, content = stamp_of(os.fstat(file.fileno())), file.read()
        except FileNotFoundError:
            return
        sent = self._copy.sent.get(name)
        self._lease.confirm()
        try:
            version = self._bucket.swap(name, content, sent.version if sent else None)
        except Conflict:
            # Unless the lease has gone, the other writer was `report`, or this sweep itself in a
            # write whose answer was lost.
            found = self._bucket.entry(name)
            self._lease.confirm(afresh=True)
            try:
                version = self._bucket.swap(name, content, found.version if found else None)
            except Conflict:
                raise Outage(f"something else keeps writing {self._url}/{name}; stop it") from None
        self._copy.sent[name] = Sent(version, stamp)

    def _delete(self, name: str) -> None:
        self._lease.confirm()
        self._bucket.delete(name)
        self._copy.sent.pop(name, None)
