"""Feed tasks to Dask, a bounded number at a time, and collect what comes back."""

import asyncio
import concurrent.futures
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
from ..tasks.unit import Output, perform
from ..tasks.watchdog import EVERY_STEP, Watchdog
from .clusters.handshake import worker_call
from .clusters.workers import Workers, scheduler_lost
from .processes.supervisor import Outlasted
from .task_maker import Task, TaskMaker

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


def run_on_dask(maker: TaskMaker, workers: Workers, timeout: float) -> Outputs:
    """Run the maker's tasks on the workers, and yield their outputs.

    The caller must give each output to `maker.record` before it asks for the next.
    """
    tasks = _OpenTasks(maker, workers, timeout)
    try:
        while True:
            workers.check(len(tasks))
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
    except (OSError, TimeoutError):
        raise scheduler_lost() from None
    except Exception:
        workers.require_scheduler()
        raise
    finally:
        tasks.cancel()


class _OpenTasks:
    """The tasks that have been made, and whose output has not come back."""

    def __init__(self, maker: TaskMaker, workers: Workers, timeout: float) -> None:
        self._maker, self._workers, self._timeout = maker, workers, timeout
        self._submitted: dict[Any, Task] = {}  # by future
        self._again: list[Task] = []
        # Dask blames every task that a dying worker held, so each suspect is tried alone.
        self._suspects: deque[Task] = deque()
        self._alone: Task | None = None

    def __len__(self) -> int:
        return len(self._submitted) + len(self._again) + len(self._suspects)

    def submit_some(self) -> int:
        """Submit the next lot of tasks, and return how many that was."""
        if self._alone or self._suspects:
            if self._submitted:
                return 0
            self._alone = self._suspects.popleft()
            return self._submit([self._alone])
        threads = self._workers.threads
        again, self._again = self._again, []
        room = _OPEN_TASKS_FOR_EACH_THREAD * threads + 1 - len(self._submitted) - len(again)
        fresh = islice(
            iter(partial(self._maker.take, threads), None), max(0, min(room, _TASKS_AT_A_TIME))
        )
        return self._submit(again, priority=1) + self._submit(list(fresh))

    def collect(self) -> Generator[Output, None, int]:
        """Yield the outputs of a lot of tasks that have ended, and return the size of that lot."""
        ended = list(
            islice((one for one in self._submitted if one.status in _ENDINGS), _TASKS_AT_A_TIME)
        )
        self._workers.require_scheduler()
        answer_of = self._fetch([future for future in ended if future.status == "finished"])
        if answer_of is None:
            return 0
        for future in ended:
            task = self._submitted.pop(future)
            ran_alone, self._alone = task is self._alone, None
            if future in answer_of:
                yield from self._answered(task, *answer_of[future])
            elif future.status == "error":
                yield from self._crashed(task, future.exception(), ran_alone)
            else:
                self._again.append(task)
            future.release()
        return len(ended)

    def cancel(self) -> None:
        for future in self._submitted:
            future.release()

    def _fetch(self, futures: list[Any]) -> dict[Any, Any] | None:
        """Fetch the futures' answers, or return None if one has just been lost with its worker.

        A plain gather would wait for that task to run again, on a worker that may never come.
        """
        if not futures:
            return {}
        client: Any = self._workers.client

        async def gather() -> list[Any]:
            found: list[Any] = await client.gather(futures, errors="skip", asynchronous=True)
            return found

        fetching = asyncio.run_coroutine_threadsafe(gather(), client.loop.asyncio_loop)
        try:
            while not concurrent.futures.wait([fetching], timeout=0.5).done:
                self._workers.check(len(self))
                if any(future.status != "finished" for future in futures):
                    return None
        finally:
            fetching.cancel()
        answers = fetching.result()
        return dict(zip(futures, answers)) if len(answers) == len(futures) else None

    def _submit(self, tasks: list[Task], priority: int = 0) -> int:
        if not tasks:
            return 0
        # Pickled units are neither searched by Dask nor imported by the worker.
        calls = [
            worker_call(pickle.dumps(task.units), task.seconds, task.blamed, self._timeout)
            for task in tasks
        ]
        functions, *arguments = map(list, zip(*calls))
        futures = self._workers.client.map(
            functions[0], *arguments, key=list(map(_key, tasks)), priority=priority
        )
        self._submitted.update(zip(futures, tasks))
        return len(tasks)

    def _answered(self, task: Task, word: str, details: Any) -> Iterator[Output]:
        if word == "done":
            yield pickle.loads(details)
        elif word == "outlasted":
            task.blamed = details[1]
            self._note_outlasting(task, Outlasted(*details[0]))
            self._again.append(task)
        else:
            raise RunError(f"a worker {details}" if word == "unfit" else details)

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
            raise RunError(f"a worker could not run its task: {error}")
        units, middle = task.units, len(task.units) // 2
        halves = (
            [units[:middle], units[middle:]] if middle else [[half] for half in units[0].halves()]
        )
        if len(halves) > 1 or not ran_alone:
            self._suspects.extend(Task(half, task.seconds) for half in halves)
        elif units[0].table not in ("results", "metrics"):
            raise RunError(f"workers keep dying on the {units[0].table}; see their logs")
        else:
            yield perform(
                units, Watchdog(blamed={EVERY_STEP: "its Dask worker died on every attempt"})
            )


def _key(task: Task) -> str:
    """Dask ends a task's name at a hyphen, and its dashboard writes names into HTML."""
    name = re.sub(r"[^\w =.]", "_", task.units[0].label)
    return f"{name}-{uuid.uuid4().hex}"
