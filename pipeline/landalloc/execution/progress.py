"""The progress bar, or a line now and then where there is no terminal."""

import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Column

from ..render.text import duration
from ..tasks.awake import awake_seconds
from ..tasks.unit import Workload

_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_EQUAL_LINES = 10, 600
_SECONDS_OF_RECENT_PACE = 30


class _Reading(NamedTuple):
    time: float
    rows: int
    cost: float  # the estimate of the work done


class Meter:
    """Shows the rows done, the pace and the time left.

    The time left comes from estimated cost, since a row at large n is worth many at small n.
    """

    def __init__(self, work: Workload, bar: Progress, plain: bool) -> None:
        self._work, self._bar, self._plain = work, bar, plain
        self._line = bar.add_task(work.table, total=work.rows, note="starting workers")
        self._rows, self._failed, self._cost = 0, 0, 0.0
        self._recent: deque[_Reading] = deque()
        self._printed, self._printed_at = "", awake_seconds()

    def advance(self, rows: int, failed: int, cost: float) -> None:
        self._rows, self._failed, self._cost = (
            self._rows + rows,
            self._failed + failed,
            self._cost + cost,
        )
        now = awake_seconds()
        if not self._recent or now - self._recent[-1].time > 0.25:
            self._recent.append(_Reading(now, self._rows, self._cost))
        while len(self._recent) > 10 and now - self._recent[0].time > _SECONDS_OF_RECENT_PACE:
            self._recent.popleft()

    def show(self, workers: str | None) -> None:
        parts = [f"{self._rows:,}/{self._work.rows:,} rows"]
        parts += [f"{self._failed:,} failed"] if self._failed else []
        note = ", ".join([*parts, *([workers] if workers else []), *self._pace()])
        self._bar.update(self._line, completed=self._rows, note=note)
        wait = _SECONDS_BETWEEN_EQUAL_LINES if note == self._printed else _SECONDS_BETWEEN_LINES
        if self._plain and awake_seconds() - self._printed_at > wait:
            self._printed, self._printed_at = note, awake_seconds()
            with suppress(OSError):  # a closed terminal or pipe is no reason to stop computing
                print(f"{self._work.table}: {note}", file=sys.stderr, flush=True)

    def _pace(self) -> list[str]:
        if len(self._recent) < 2 or self._rows >= self._work.rows:
            return []
        seconds, rows, cost = (new - old for new, old in zip(self._recent[-1], self._recent[0]))
        cost_left = self._work.estimate - self._cost
        if cost_left <= 0:
            cost_left = self._cost * (self._work.rows / self._rows - 1)
        rate = f"{rows / seconds:,.0f}" if rows >= 10 * seconds else f"{rows / seconds:.2g}"
        return [f"{rate} rows/s", f"about {duration(cost_left * seconds / cost)} left"]


@contextmanager
def progress_meter(work: Workload, quiet: bool) -> Iterator[Meter]:
    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    bar = Progress(
        "{task.description}",
        BarColumn(12),
        TaskProgressColumn(),
        TextColumn("{task.fields[note]}", markup=False, table_column=Column(no_wrap=False)),
        console=console,
        transient=True,
        disable=quiet or not live,
        refresh_per_second=4,
    )
    try:
        if not bar.disable:
            bar.start()
        yield Meter(work, bar, plain=not quiet and not live)
    finally:
        if not bar.disable:
            with suppress(OSError):  # the terminal may be gone
                bar.stop()
