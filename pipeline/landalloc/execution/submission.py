"""Feed tasks to Dask, a bounded number at a time, and collect what comes back."""

import pickle
import queue
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from ..errors import RunError
from ..tasks.results import ResultsUnit
from ..tasks.unit import Output, Unit, perform
from ..tasks.watchdog import EVERY_STEP, Watchdog
from .task_maker import TaskMaker
from .workers import Workers, portable_task, scheduler_lost

Finished = tuple[list[Unit], Output]
TASKS_IN_FLIGHT_FOR_EACH_THREAD = 2


def run_inline(maker: TaskMaker, debugging: bool) -> Iterator[Finished | None]:
    while units := maker.take(threads=1):
        yield units, perform(units, Watchdog(debugging=debugging))


def run_on_dask(maker: TaskMaker, workers: Workers, timeout: float) -> Iterator[Finished | None]:
    """Yields None now and then while nothing finishes, so that the caller can save."""
    from distributed import KilledWorker

    flying: dict[Any, list[Unit]] = {}
    again: deque[list[Unit]] = deque()
    suspects: deque[list[Unit]] = deque()
    on_trial = None
    landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
    client, task = workers.client, portable_task()
    try:
        while True:
            threads = workers.threads()
            while len(flying) < TASKS_IN_FLIGHT_FOR_EACH_THREAD * threads + 1:
                # Dask blames every task that a dying worker held, so a suspect runs alone.
                if on_trial in flying or (suspects and flying):
                    break
                alone = bool(suspects)
                waiting = suspects or again
                units = waiting.popleft() if waiting else maker.take(threads)
                if not units:
                    break
                key = f"landalloc-{uuid.uuid4().hex}"
                future = client.submit(task, pickle.dumps(units), timeout, key=key)
                flying[future] = units
                on_trial = future if alone else None
                future.add_done_callback(landed.put)
            if not flying:
                return
            done = _drain(landed)
            workers.require_scheduler()
            good = [future for future in done if future.status == "finished"]
            results = client.gather(good, errors="skip") if good else []
            if len(results) != len(good):  # a worker was lost between finishing and fetching
                good = []
            for future, result in zip(good, results):
                if isinstance(result, str):  # from a worker that joined late
                    raise RunError(f"a worker {result}")
                yield flying.pop(future), Output(*result)
            for future in (future for future in done if future in flying):
                units = flying.pop(future)
                error = future.exception() if future.status == "error" else None
                if error is None:
                    again.append(units)
                elif not isinstance(error, KilledWorker):
                    raise RunError(f"a worker could not run its task: {error}")
                elif len(pieces := _pieces(units)) > 1 or future is not on_trial:
                    suspects.extend([piece] for piece in pieces)
                elif units[0].table != "results":
                    raise RunError(f"workers keep dying on the {units[0].table}; see their logs")
                else:
                    blamed = {EVERY_STEP: "its Dask worker died on every attempt"}
                    yield units, perform(units, Watchdog(blamed=blamed))
            yield None
    except (OSError, TimeoutError):
        raise scheduler_lost() from None
    except Exception:
        workers.require_scheduler()
        raise
    finally:
        for future in flying:
            future.release()


def _pieces(units: list[Unit]) -> Sequence[Unit]:
    return units[0].by_cell() if len(units) == 1 and isinstance(units[0], ResultsUnit) else units


def _drain(landed: "queue.SimpleQueue[Any]") -> list[Any]:
    try:
        done = [landed.get(timeout=0.25)]
    except queue.Empty:
        return []
    while not landed.empty():
        done.append(landed.get())
    return done
