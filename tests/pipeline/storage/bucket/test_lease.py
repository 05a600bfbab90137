"""The lease, in a store in memory and on a clock that moves only when every thread waits."""

import heapq
import itertools
import json
import math
import os
import random
import secrets
import socket
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from landalloc.storage.bucket import lease, store
from landalloc.storage.bucket.lease import Lease, LeaseLost, holder_of
from landalloc.storage.bucket.store import Bucket, Outage
from landalloc_core import InputError

pytestmark = pytest.mark.timeout(30)

BEAT, LAPSE = 2, 20  # seconds, as docs/object-storage.md promises


class Killed(BaseException):
    pass


@dataclass
class Process:
    date: float = 1.8e9  # what its two clocks showed when the world began
    uptime: float = 500.0
    suspended_until: float = 0.0
    is_killed: bool = False


class World:
    """Stands in for `time` and `threading`. One thread runs at a time: the one that is due."""

    def __init__(self):
        self.now, self.url = 0.0, f"memory://{secrets.token_hex(4)}/run"
        self.process = Process()  # the one whose thread is running
        self.written, self.writer = None, None  # when the lease last changed, and through whom
        self.threads, self.errors, self._due, self._order = [], [], [], itertools.count()

    def time(self):
        return self.process.date + self.now

    def monotonic(self):
        return self.process.uptime + self.now

    def sleep(self, seconds):
        process, until = self.process, self.now + seconds
        while not process.is_killed:
            turn = self._book(until, process)
            self._hand_on()
            turn.acquire()
            assert self.now < 1000, "this would go on for ever"
            if (until := process.suspended_until) <= self.now and not process.is_killed:
                return
        raise Killed

    def suspend(self, process, seconds):
        """As a laptop's lid does: no thread runs, and the monotonic clock stands still."""
        process.suspended_until = self.now + seconds
        process.uptime -= seconds

    def start(self, target, process):
        def run():
            turn.acquire()
            try:
                with suppress(Killed):
                    self.sleep(0)
                    target()
            except Exception as error:
                self.errors.append(error)
            finally:
                self._hand_on()

        turn = self._book(self.now, process)
        self.threads.append(threading.Thread(target=run, daemon=True))
        self.threads[-1].start()

    def end(self):
        mine, self.process = self.process, Process()
        for process in [mine, *(process for *_, process in self._due)]:
            process.is_killed = True
        while self._due:
            self.sleep(self._due[0][0] - self.now)
        for thread in self.threads:
            thread.join()

    def _book(self, moment, process):
        turn = threading.Lock()
        turn.acquire()
        heapq.heappush(self._due, (moment, next(self._order), turn, process))
        return turn

    def _hand_on(self):
        self.now, _, turn, self.process = heapq.heappop(self._due)
        turn.release()


def threading_in(world):
    class Event(threading.Event):
        def wait(self, timeout):
            world.sleep(timeout)
            return self.is_set()

    class Lock:
        is_held = False

        def __enter__(self):
            while self.is_held:
                world.sleep(0.05)
            self.is_held = True

        def __exit__(self, *_):
            self.is_held = False

    def thread(target, name=None, daemon=False):
        assert daemon, "a sweep that fails must be able to exit"
        return SimpleNamespace(start=lambda: world.start(target, world.process))

    return SimpleNamespace(Event=Event, Lock=Lock, Thread=thread)


class Store(Bucket):
    """One sweep's way to the store. Anything may happen `before` and `after` each request."""

    def __init__(self, world, conditions="honoured", tells_age=True):
        super().__init__(world.url)
        self.world, self.conditions, self.tells_age = world, conditions, tells_age
        self.has_conditional_put = conditions != "refused"
        self.before = self.after = self.on_change = lambda *_: None
        self.requests, self._is_serving = [], False

    @contextmanager
    def _request(self, kind):
        if self._is_serving:  # as one step of a write on condition
            yield
            return
        self.requests.append(kind)
        self.before(kind)
        self._is_serving = True
        try:
            yield
        finally:
            self._is_serving = False
        self.after(kind)

    def entry(self, name):
        with self._request("entry"):
            entry = super().entry(name)
            if entry and self.tells_age:
                return entry._replace(age=int(self.world.now) - int(self.world.written))
            return entry

    def get(self, name):
        with self._request("get"):
            return super().get(name)

    def put(self, name, content):
        with self._request("write"):
            self._note_a_change()
            super().put(name, content)

    def delete(self, name):
        with self._request("delete"):
            self._note_a_change()
            super().delete(name)
            self.world.writer = None

    def swap(self, name, content, expected):
        if self.conditions == "refused":
            return super().swap(name, content, expected)
        if self.conditions == "ignored":
            return self.put(name, content)
        with self._request("write"):
            return super().swap(name, content, expected)

    def _note_a_change(self):
        self.on_change()
        self.world.written, self.world.writer = self.world.now, self


@pytest.fixture
def world(monkeypatch):
    world = World()
    monkeypatch.setattr(lease, "time", world)
    monkeypatch.setattr(store, "time", world)
    monkeypatch.setattr(lease, "threading", threading_in(world))
    yield world
    world.end()
    Bucket(world.url).delete(".lease")
    assert not world.errors


@pytest.fixture
def bucket(world):
    return Store(world)


def taken(bucket, copy="mine"):
    held = Lease(bucket, copy)
    held.take()
    return held


def plant(world, copy="theirs"):
    """Another sweep writes its lease, in the form that every release must understand."""
    facts = {"token": "t", "copy": copy, "who": "process 7 on node7", "renewed": world.time()}
    Store(world).put(".lease", json.dumps(facts).encode())


def me():
    return f"process {os.getpid()} on {socket.gethostname()}"


def copy_that_holds(world):
    content = Bucket(world.url).get(".lease")
    return content and json.loads(content)["copy"]


def once(kind, action):
    left = [action]
    return lambda request: left.pop()() if left and request == kind else None


def no_answer(*_):
    raise Outage("no answer")


def later(world, seconds, action):
    world.start(lambda: world.sleep(seconds) or action(), Process())


def test_a_free_run_is_taken_at_once_and_given_back(world, bucket, capsys):
    assert holder_of(bucket) is None
    held = taken(bucket)
    holder = holder_of(bucket)
    assert (holder.copy, holder.who, holder.renewed) == ("mine", me(), world.time())
    assert (world.now, held.lost, capsys.readouterr().err) == (0, None, "")
    held.release()
    assert bucket.listing() == {}
    with pytest.raises(LeaseLost, match=f"no longer holds {world.url}"):
        held.confirm()
    world.sleep(60)
    assert bucket.listing() == {}


def test_the_holder_renews_every_two_seconds_and_confirming_costs_no_request(world, bucket):
    moments = []
    bucket.on_change = lambda: moments.append(world.now)
    held = taken(bucket)
    for _ in range(13):
        world.sleep(0.7)
        bucket.requests.clear()
        held.confirm()
        assert not bucket.requests
    held.confirm(afresh=True)
    assert moments == [0, 2, 4, 6, 8, world.now]


def test_a_live_holder_is_named_within_a_few_seconds_and_keeps_the_run(world, bucket):
    held = taken(bucket)
    world.sleep(45)
    with pytest.raises(InputError) as error:
        taken(Store(world), "theirs")
    assert str(error.value).startswith(f"another sweep is using {world.url} ({me()}); wait")
    assert world.now <= 45 + BEAT
    held.confirm(afresh=True)


@pytest.mark.parametrize("skew", [-3600, 3600])
@pytest.mark.parametrize(
    ("idle", "tells_age", "wait"),
    # The store's age may be up to a second too high, and without it the whole lapse is watched.
    [(0, True, 20), (8, True, 13), (20, True, 1), (21, True, 0), (90, True, 0), (90, False, 20)],
)
def test_a_dead_holder_is_outwaited_whatever_the_date(world, capsys, idle, tells_age, wait, skew):
    plant(world)
    world.sleep(idle)
    world.process.date += skew
    taken(Store(world, tells_age=tells_age))
    assert (world.now - idle, copy_that_holds(world)) == (wait, "mine")
    notice = (
        f"Waiting up to {wait} s to see whether the sweep that holds {world.url} "
        "(process 7 on node7) is still alive\n"
    )
    assert capsys.readouterr().err == (notice if wait else "")


def test_the_same_working_copy_resumes_at_once(world, bucket):
    plant(world, copy="mine")
    taken(bucket).confirm(afresh=True)
    assert world.now == 0


def test_the_wait_ends_when_the_holder_gives_the_run_back(world, bucket):
    plant(world)
    later(world, 5.1, lambda: Store(world).delete(".lease"))
    taken(bucket)
    assert 5.1 < world.now < 6


@pytest.mark.parametrize("conditions", ["honoured", "refused", "ignored"])
def test_a_holder_that_stirs_in_the_last_second_keeps_the_run(world, conditions):
    plant(world)
    later(world, LAPSE - 0.1, lambda: plant(world))
    with pytest.raises(InputError, match="process 7 on node7"):
        taken(Store(world, conditions))
    assert copy_that_holds(world) == "theirs"


@pytest.mark.parametrize("content", [b"", b"\xff", b"[]", b"{}", b'{"token": "t", "copy": "mine"}'])
def test_a_lease_that_cannot_be_read_holds_until_it_lapses(world, bucket, capsys, content):
    bucket.put(".lease", content)
    world.sleep(5)
    assert holder_of(bucket).is_recent()
    taken(bucket)
    assert LAPSE <= world.now <= LAPSE + 1
    assert "(an unknown process)" in capsys.readouterr().err


def test_a_lease_that_goes_while_it_is_read_is_no_lease(world, bucket):
    plant(world)
    bucket.before = once("get", lambda: Store(world).delete(".lease"))
    assert holder_of(bucket) is None


@pytest.mark.parametrize("tells_age", [False, True])
def test_a_lease_is_shown_as_recent_until_it_lapses(world, tells_age):
    bucket = Store(world, tells_age=tells_age)
    plant(world)
    if tells_age:
        world.process.date += 3600
    world.sleep(LAPSE - 1)
    assert holder_of(bucket).is_recent()
    world.sleep(1)
    assert not holder_of(bucket).is_recent()


@pytest.mark.parametrize("has_lapsed_lease", [False, True])
def test_a_rival_that_writes_just_before_us_wins(world, bucket, has_lapsed_lease):
    if has_lapsed_lease:
        plant(world, copy="dead")
        world.sleep(60)
    bucket.before = once("write", lambda: plant(world))
    with pytest.raises(InputError, match="process 7 on node7"):
        taken(bucket)
    world.sleep(60)
    assert copy_that_holds(world) == "theirs"


@pytest.mark.parametrize(("conditions", "delay"), [("ignored", 0), ("refused", 0.9)])
def test_without_conditions_a_rival_that_writes_just_after_us_wins(world, conditions, delay):
    bucket = Store(world, conditions)
    bucket.after = once("write", lambda: later(world, delay, lambda: plant(world)))
    bucket.before = lambda _: world.sleep(0.001)
    with pytest.raises(InputError, match="process 7 on node7"):
        taken(bucket)
    assert copy_that_holds(world) == "theirs"


def test_a_lease_that_is_gone_as_soon_as_written_was_not_taken(world, bucket):
    bucket.after = once("write", lambda: Store(world).delete(".lease"))
    with pytest.raises(InputError, match=f"using {world.url}; wait"):
        taken(bucket)


@pytest.mark.parametrize("side", ["before", "after"])
@pytest.mark.parametrize("number", range(9))
def test_taking_over_survives_the_loss_of_any_one_request_or_answer(world, bucket, side, number):
    plant(world)
    world.sleep(LAPSE)
    count = itertools.count()
    setattr(bucket, side, lambda _: next(count) == number and no_answer())
    held = taken(bucket)
    assert next(count) > number
    held.confirm()
    assert copy_that_holds(world) == "mine"


@pytest.mark.parametrize("conditions", ["honoured", "refused", "ignored"])
@pytest.mark.parametrize("noticed_by", ["beat", "confirm"])
def test_a_holder_that_was_taken_over_never_writes_again(world, conditions, noticed_by):
    held = taken(Store(world, conditions))
    plant(world)
    if noticed_by == "beat":
        world.sleep(BEAT + 0.1)
        assert held.lost
    with pytest.raises(LeaseLost, match=f"{world.url} was taken over by process 7 on node7"):
        held.confirm(afresh=noticed_by == "confirm")
    world.sleep(60)
    held.release()
    assert copy_that_holds(world) == "theirs"


def test_a_lease_that_was_removed_stays_lost_even_if_it_comes_back(world, bucket):
    held, content = taken(bucket), bucket.get(".lease")
    bucket.delete(".lease")
    with pytest.raises(LeaseLost, match="lost this sweep's lease"):
        held.confirm(afresh=True)
    assert bucket.listing() == {}
    bucket.put(".lease", content)
    with pytest.raises(LeaseLost):
        held.confirm()


@pytest.mark.parametrize("request_", ["get", "write"])
def test_a_rival_that_comes_in_the_middle_of_a_renewal_is_not_overwritten(world, bucket, request_):
    held = taken(bucket)
    bucket.before = once(request_, lambda: plant(world))
    with pytest.raises((Outage, LeaseLost), match=world.url):
        held.confirm(afresh=True)
    with pytest.raises(LeaseLost):
        held.confirm(afresh=True)
    assert copy_that_holds(world) == "theirs"


def test_a_late_write_of_our_own_does_not_lose_the_lease(world, bucket):
    held, content = taken(bucket), bucket.get(".lease")
    bucket.before = once("write", lambda: Store(world).put(".lease", content + b" "))
    with pytest.raises(Outage, match="cannot renew the lease"):
        held.confirm(afresh=True)
    held.confirm(afresh=True)


@pytest.mark.parametrize("clock_set_by", [0, -3600])
@pytest.mark.parametrize("side", ["before", "after"])
def test_nothing_is_confirmed_after_two_missed_beats_until_the_store_is_back(
    world, bucket, side, clock_set_by
):
    held = taken(bucket)
    world.process.date += clock_set_by
    setattr(bucket, side, lambda request: request == "write" and no_answer())
    world.sleep(2 * BEAT - 0.1)
    held.confirm()
    world.sleep(0.2)
    with pytest.raises(Outage):
        held.confirm()
    world.sleep(60)
    setattr(bucket, side, lambda _: None)
    world.sleep(3 * BEAT)
    assert world.now - world.written <= BEAT
    held.confirm()


def test_a_renewal_counts_from_when_it_was_sent(world, bucket):
    held = taken(bucket)
    bucket.after = once("write", lambda: world.sleep(LAPSE) or plant(world))
    with pytest.raises(Outage):
        held.confirm(afresh=True)
    with pytest.raises(LeaseLost):
        held.confirm()


@pytest.mark.parametrize("first_call", ["confirm", "release"])
def test_a_machine_that_wakes_from_sleep_looks_before_it_writes(world, bucket, first_call):
    held = taken(bucket)
    plant(world)
    world.process.date += 60
    if first_call == "release":
        held.release()
    with pytest.raises(LeaseLost, match="taken over"):
        held.confirm()
    assert copy_that_holds(world) == "theirs"


def test_a_lease_that_cannot_be_given_back_lapses(world, bucket):
    held = taken(bucket)
    bucket.before = no_answer
    world.sleep(5)
    held.release()
    bucket.before = lambda _: None
    taken(Store(world), "theirs")
    assert world.now <= LAPSE + 1


def test_a_renewal_under_way_does_not_bring_back_a_lease_that_was_given_back(world):
    bucket = Store(world, "ignored")
    held = taken(bucket)
    bucket.before = once("write", lambda: world.sleep(1))
    world.sleep(BEAT + 0.5)
    held.release()
    world.sleep(60)
    assert bucket.listing() == {}


class Sweep:
    """Takes the run over a bad network, confirms for a while, and meets one of several ends."""

    def __init__(self, world, chance, copy, conditions, tells_age):
        self.world, self.chance, self.copy = world, chance, copy
        self.process = Process(chance.uniform(1e9, 2e9), chance.uniform(0, 1e6))
        self.bucket = Store(world, conditions, tells_age)
        self.bucket.sweep, self.bucket.on_change = self, self.check_whose_lease_it_was
        self.bucket.before = self.bucket.after = self.travel
        # Without conditions, a holder that comes back just as it is taken over is a known risk.
        self.may_stall = conditions == "honoured"
        self.has_taken = self.is_over = False
        self.confirmed, self.gave_way, self.cut_off_until = [], math.inf, 0

    def travel(self, _):
        self.world.sleep(self.chance.uniform(0, 0.1))
        self.maybe_stall()
        if self.chance.random() < 0.02 or self.world.now < self.cut_off_until:
            no_answer()

    def maybe_stall(self):
        if self.may_stall and self.chance.random() < 0.015:
            seconds = self.chance.uniform(15, 30)
            if self.chance.random() < 0.5:
                self.cut_off_until = self.world.now + seconds
            else:
                self.world.suspend(self.process, seconds)
                self.world.sleep(0)

    def check_whose_lease_it_was(self):
        rival = self.world.writer and self.world.writer.sweep
        if rival and rival.has_taken and rival.copy != self.copy:
            assert self.world.now - self.world.written >= LAPSE, "a live lease was overwritten"

    def run(self):
        try:
            with suppress(InputError, Outage):
                held = taken(self.bucket, self.copy)
                self.has_taken = True
                with suppress(LeaseLost):
                    self.work(held)
                if self.chance.random() < 0.7:
                    self.may_stall, self.gave_way = False, self.world.now
                    held.release()
        finally:
            self.is_over = self.process.is_killed = True

    def work(self, held):
        for _ in range(self.chance.randrange(1, 15)):
            with suppress(Outage):
                asked = self.world.now
                held.confirm(afresh=self.chance.random() < 0.1)
                # No answer can vouch for the time during which it lay unread.
                was_suspended = self.process.suspended_until > asked
                self.confirmed.append(asked if was_suspended else self.world.now)
            self.world.sleep(self.chance.uniform(0, 2))
            self.maybe_stall()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("tells_age", [False, True])
@pytest.mark.parametrize("conditions", ["honoured", "refused"])
def test_no_two_sweeps_hold_the_run_at_one_moment_and_no_live_lease_is_overwritten(
    world, conditions, tells_age, seed
):
    chance, sweeps, latest = random.Random(f"{seed} {conditions} {tells_age}"), [], {}
    while sum(bool(sweep.confirmed) for sweep in sweeps) < 6:
        for copy in "abc":
            if chance.random() < 0.4 and (copy not in latest or latest[copy].is_over):
                if copy in latest:
                    latest[copy].gave_way = min(latest[copy].gave_way, world.now)
                sweeps.append(Sweep(world, chance, copy, conditions, tells_age))
                latest[copy] = sweeps[-1]
                world.start(sweeps[-1].run, sweeps[-1].process)
        world.sleep(5)
    assert not world.errors
    # Each confirmation leaves ten seconds for an upload.
    spans = sorted(
        (sweep.confirmed[0], min(sweep.confirmed[-1] + 10, sweep.gave_way))
        for sweep in sweeps
        if sweep.confirmed
    )
    assert all(end < start for (_, end), (start, _) in itertools.pairwise(spans))


def test_a_renewal_whose_answer_comes_too_late_confirms_nothing(world, bucket):
    mine, rivals = taken(bucket), []
    later(world, 1, lambda: rivals.append(taken(Store(world), "theirs")))
    bucket.after = once("write", lambda: world.sleep(30))
    with pytest.raises(Outage, match="too slowly"):
        mine.confirm(afresh=True)
    rivals[0].confirm()
    with pytest.raises(LeaseLost):
        mine.confirm()
