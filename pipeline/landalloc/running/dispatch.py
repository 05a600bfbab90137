"""Feed batches to Dask, a bounded number at a time, and collect what comes back."""

import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..errors import RunError
from .batching import Batcher
from .guard import EVERY_STEP, Guard
from .sandbox import POOL
from .work import Output, Unit, perform

if TYPE_CHECKING:
    from distributed import Client

Finished = tuple[list[Unit], Output]
TASKS_IN_FLIGHT_FOR_EACH_THREAD = 2
_ATTEMPTS_BEFORE_BLAME = 2


def run_batch(pickled: bytes, timeout: float) -> tuple[bytes, list[float]]:
    """The Dask task. Units come pickled, so that Dask does not search them for futures."""
    rows, seconds = POOL.run(pickle.loads(pickled), timeout)
    return rows, seconds


def run_inline(batcher: Batcher, debugging: bool) -> Iterator[Finished | None]:
    while units := batcher.take(threads=1):
        yield units, perform(units, Guard(debugging=debugging))


def run_on_dask(batcher: Batcher, client: "Client", timeout: float) -> Iterator[Finished | None]:
    """Yields None now and then while nothing finishes, so that the caller can save."""
    from distributed import KilledWorker

    flying: dict[Any, tuple[list[Unit], int]] = {}
    again: deque[tuple[list[Unit], int]] = deque()
    landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threads, counted_at = 1, 0.0
    try:
        while True:
            if time.monotonic() - counted_at > 1:
                threads, counted_at = max(1, _thread_count(client)), time.monotonic()
            while len(flying) < TASKS_IN_FLIGHT_FOR_EACH_THREAD * threads + 1:
                units, attempts = again.popleft() if again else (batcher.take(threads), 0)
                if not units:
                    break
                key = f"landalloc-{uuid.uuid4().hex}"
                future = client.submit(run_batch, pickle.dumps(units), timeout, key=key)
                flying[future] = units, attempts
                future.add_done_callback(landed.put)
            if not flying:
                return
            done = _drain(landed)
            _require_scheduler(client)
            results = client.gather([f for f in done if f.status == "finished"], errors="skip")
            good = [future for future in done if future.status == "finished"]
            if len(results) != len(good):  # a worker was lost between finishing and fetching
                good = []
            for future, result in zip(good, results):
                yield flying.pop(future)[0], Output(*result)
            for future in (future for future in done if future in flying):
                units, attempts = flying.pop(future)
                error = future.exception() if future.status == "error" else None
                if error is None:
                    again.append((units, attempts))
                elif not isinstance(error, KilledWorker):
                    raise RunError(f"a worker could not run its task: {error}")
                elif len(units) > 1 or attempts < _ATTEMPTS_BEFORE_BLAME:
                    # Dask may blame a bystander, so each unit gets further tries on its own.
                    again.extend(([unit], attempts + 1) for unit in units)
                else:
                    blamed = {EVERY_STEP: "its Dask worker died on every attempt"}
                    yield units, perform(units, Guard(blamed=blamed))
            yield None
    except (OSError, TimeoutError):
        raise _lost() from None
    except Exception:
        _require_scheduler(client)
        raise
    finally:
        for future in flying:
            future.release()


def _drain(landed: "queue.SimpleQueue[Any]") -> list[Any]:
    try:
        done = [landed.get(timeout=0.25)]
    except queue.Empty:
        return []
    while not landed.empty():
        done.append(landed.get())
    return done


def _thread_count(client: "Client") -> int:
    _require_scheduler(client)
    return sum(client.sync(client.scheduler.ncores, callback_timeout=60).values())


def _require_scheduler(client: "Client") -> None:
    if client.status != "running":
        raise _lost()


def _lost() -> RunError:
    return RunError("the connection to the Dask scheduler was lost; start it again")
