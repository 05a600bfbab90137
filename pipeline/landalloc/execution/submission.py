"""Feed tasks to Dask, a bounded number at a time, and collect what comes back."""

import concurrent.futures
import math
import pickle
import re
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterator
from functools import partial
from itertools import islice
from typing import Any

from ..errors import RunError
from ..model.installed import find_module
from ..tasks.unit import Output, perform
from ..tasks.watchdog import EVERY_STEP, Watchdog
from .clusters.handshake import worker_call
from .clusters.link import LinkLostError
from .clusters.workers import Workers
from .processes.supervisor import Outlasted, failed_on
from .task_maker import Task, TaskMaker, task_length

Outputs = Generator[Output | None, None, None]
"""Tasks' outputs. None is yielded between lots and while waiting, so that progress can be shown."""
_OPEN_TASKS_FOR_EACH_THREAD = 2
_TASKS_AT_A_TIME = 100
"""Submitting and fetching take turns in lots of this size, so that neither starves the other."""
_STRIKES_TO_GIVE_UP = 8
_ENDINGS = ("finished", "error", "cancelled")


def run_inline(maker: TaskMaker, debugging: bool) -> Outputs:
    while task := maker.take(threads=1):
        yield perform(task.units, Watchdog(task.seconds, debugging=debugging))
        yield None


def run_on_dask(maker: TaskMaker, workers: Workers, timeout: float, sources: bytes) -> Outputs:
    """Run the maker's tasks on the workers, and yield their outputs.

    The caller must give each output to `maker.record` before it asks for the next. `sources`
    describes the installed code that a worker must have.
    """
    tasks = _OpenTasks(maker, workers, timeout, sources)
    with workers.at_work():
        while True:
            try:
                return (yield from _rounds(tasks, workers))
            except LinkLostError:
                pass
            finally:
                tasks.take_back_all()
            workers.reconnect()


def _rounds(tasks: "_OpenTasks", workers: Workers) -> Outputs:
    while True:
        tasks.check_workers()
        round_began = time.monotonic()
        submitted = tasks.submit_some()
        if not len(tasks):
            return
        collected = yield from tasks.collect()
        yield None
        if max(submitted, collected) < _TASKS_AT_A_TIME:
            # Dask's cost is mostly by the call, so a large cluster's tasks are left to gather.
            pause = min(0.4, max(0.01, 0.0004 * workers.threads))
            time.sleep(max(0, round_began + pause - time.monotonic()))


class _OpenTasks:
    """The tasks that have been made, and whose output has not come back.

    A task is in exactly one place whenever the connection can fail, and only its latest submission
    is listened to. So no row is lost or doubled.
    """

    def __init__(self, maker: TaskMaker, workers: Workers, timeout: float, sources: bytes) -> None:
        self._maker, self._workers, self._timeout, self._sources = maker, workers, timeout, sources
        self._submitted: dict[Any, Task] = {}  # by future
        self._only_on: dict[Any, list[str]] = {}  # by future, if it had to avoid some workers
        self._again: list[Task] = []
        self._fresh: list[Task] = []
        # Dask blames every task that a dying worker held, so each suspect is tried alone.
        self._suspects: deque[Task] = deque()
        self._alone: Task | None = None

    def __len__(self) -> int:
        return len(self._submitted) + len(self._again) + len(self._fresh) + len(self._suspects)

    def check_workers(self) -> None:
        """Count the workers, and take back the tasks that none of those in use would finish."""
        workers = self._workers
        if not workers.check(len(self)) or not workers.threads_of:
            return
        held: set[str] = set()
        for question in ("processing", "has_what") if workers.unused else ():
            keys_of = workers.ask(question)
            held.update(key for address in workers.unused for key in keys_of.get(address, ()))
        for future in list(self._submitted if held else self._only_on):
            allowed = self._only_on.get(future)
            if future.key in held or (allowed and workers.threads_of.keys().isdisjoint(allowed)):
                self._again.append(self._forget(future))

    def submit_some(self) -> int:
        """Submit the next lot of tasks, and return how many that was."""
        if self._alone or self._suspects:
            if self._submitted or not self._submit([self._suspects[0]]):
                return 0
            self._alone = self._suspects.popleft()
            return 1
        threads = self._workers.threads
        ahead = math.ceil(self._workers.seconds_ahead / task_length(threads))
        room = max(_OPEN_TASKS_FOR_EACH_THREAD, ahead) * threads + 1 - len(self)
        self._fresh += islice(
            iter(partial(self._maker.take, threads), None), max(0, min(room, _TASKS_AT_A_TIME))
        )
        return self._submit(self._again, priority=1) + self._submit(self._fresh)

    def collect(self) -> Generator[Output | None, None, int]:
        """Yield the outputs of a lot of tasks that have ended, and return the size of that lot."""
        ended = list(
            islice((one for one in self._submitted if one.status in _ENDINGS), _TASKS_AT_A_TIME)
        )
        answer_of = yield from self._fetch([one for one in ended if one.status == "finished"])
        if answer_of is None:
            return 0
        for future in filter(self._submitted.__contains__, ended):
            with self._workers.link.in_use():
                error = future.exception() if future.status == "error" else None
            ran_alone, task = self._alone is not None, self._forget(future)
            if future in answer_of:
                yield from self._answered(task, *answer_of[future])
            elif error:
                yield from self._crashed(task, error, ran_alone)
            else:
                self._again.append(task)
        return len(ended)

    def take_back_all(self) -> None:
        self._again += map(self._forget, list(self._submitted))

    def _forget(self, future: Any) -> Task:
        self._alone = None
        self._only_on.pop(future, None)
        future.release()
        return self._submitted.pop(future)

    def _fetch(self, futures: list[Any]) -> Generator[None, None, dict[Any, Any] | None]:
        """Fetch the futures' answers, or return None if one has just been lost with its worker.

        A plain gather would wait for that task to run again, on a worker that may never come.
        """
        if not futures:
            return {}
        link = self._workers.link
        with link.in_use():
            fetching = link.start(lambda it: it.gather(futures, errors="skip", asynchronous=True))
        try:
            while not concurrent.futures.wait([fetching], timeout=0.5).done:
                self.check_workers()
                if any(one.status != "finished" or one not in self._submitted for one in futures):
                    return None
                yield None
        finally:
            fetching.cancel()
        with link.in_use():
            answers = fetching.result()
        return dict(zip(futures, answers)) if len(answers) == len(futures) else None

    def _submit(self, tasks: list[Task], priority: int = 0) -> int:
        """Move the tasks from this list to Dask, unless all its workers are ones that we avoid."""
        workers = self._workers
        allowed = list(workers.threads_of) if workers.unused else None
        if not tasks or allowed == []:
            return 0
        # Pickled units are neither searched by Dask nor imported by the worker.
        calls = [
            worker_call(
                pickle.dumps(task.units), task.seconds, task.blamed, self._timeout, self._sources
            )
            for task in tasks
        ]
        functions, *arguments = map(list, zip(*calls))
        keys = list(map(_key, tasks))
        with workers.link.in_use():
            futures = workers.client.map(
                functions[0], *arguments, key=keys, priority=priority, workers=allowed
            )
        self._submitted.update(zip(futures, tasks))
        if allowed:
            self._only_on.update(dict.fromkeys(futures, allowed))
        tasks.clear()
        return len(futures)

    def _answered(
        self, task: Task, address: str, host: str, word: str, details: Any
    ) -> Iterator[Output]:
        self._workers.heard_from(address, host)
        if word == "done":
            output: Output = pickle.loads(details)
            # A module that the client lacks too is a fault of the code, and fails its rows.
            if not (lacking := next(filter(find_module, output.lacking), None)):
                self._workers.note_rows()
                yield output
                return
            word, details = "unfit", f"cannot import {lacking}; install it there"
        if word == "unfit":
            self._workers.set_aside(address, details)
        elif word == "outlasted":
            task.blamed = details[1]
            self._note_outlasting(task, Outlasted(*details[0]))
        else:
            raise RunError(f"{self._workers.name(address)} {details}")
        self._again.append(task)

    def _note_outlasting(self, task: Task, cut: Outlasted) -> None:
        """Count strikes against a step that outlasted its worker, and give up on it at the limit.

        The strikes tell a step that no worker lives long enough for from one that began late.
        """
        if cut.seconds >= 0.85 * cut.lifetime:
            task.cut_short[cut.step] += _STRIKES_TO_GIVE_UP
        else:
            task.cut_short[cut.step] += _STRIKES_TO_GIVE_UP // 2 if cut.worker_was_new else 1
        if task.cut_short[cut.step] >= _STRIKES_TO_GIVE_UP:
            setting = self._workers.lifetime_setting
            fix = f"the {cut.lifetime:.0f} s that a worker has; raise {setting}"
            if not cut.step:
                raise RunError(f"a worker cannot even load landalloc in {fix}")
            task.blamed[cut.step] = f"it does not finish in {fix}"

    def _crashed(self, task: Task, error: BaseException, ran_alone: bool) -> Iterator[Output]:
        from distributed import KilledWorker

        if not isinstance(error, KilledWorker):
            cause = self._workers.other_dask() or error
            raise RunError(f"the cluster could not run a task: {cause}")
        units, middle = task.units, len(task.units) // 2
        halves = (
            [units[:middle], units[middle:]] if middle else [[half] for half in units[0].halves()]
        )
        if len(halves) > 1 or not ran_alone:
            self._suspects.extend(Task(half, task.seconds) for half in halves)
        elif units[0].table not in ("results", "metrics"):
            last = self._workers.name(error.last_worker.address)
            raise RunError(f"workers keep dying on the {units[0].table}; see the log of {last}")
        else:
            blamed = {EVERY_STEP: "its Dask worker died on every attempt"}
            where = failed_on(error.last_worker.address)
            yield perform(units, Watchdog(blamed=blamed, where=where))


def _key(task: Task) -> str:
    """Dask ends a task's name at a hyphen, and its dashboard writes names into HTML."""
    name = re.sub(r"[^\w =.]", "_", task.units[0].label)
    return f"{name}-{uuid.uuid4().hex}"
