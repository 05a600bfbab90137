"""The progress bar. A notebook gets one line that is rewritten, and a log a line now and then."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Column

from ..render.notebook import line_in_place, notebook_shell
from ..render.text import duration
from ..storage.notices import say
from ..tasks.awake import awake_seconds
from ..tasks.unit import Workload

_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_EQUAL_LINES = 10, 600
_SECONDS_BETWEEN_REWRITES = 0.5
_SECONDS_OF_RECENT_PACE = 30
_FIRST_NOTE = "starting workers"

Display = Callable[[int, str], None]
"""Takes the number of rows done, and the note that describes the progress."""


class _Reading(NamedTuple):
    time: float
    rows: int
    cost: float  # the estimate of the work done


class Meter:
    """Shows the rows done, the pace and the time left.

    The time left comes from estimated cost, since a row at large n is worth many at small n.
    """

    def __init__(self, work: Workload, display: Display) -> None:
        self._work, self._display = work, display
        self._rows, self._failed, self._cost = 0, 0, 0.0
        self._recent: deque[_Reading] = deque()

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
        parts = [self.count(), *([workers] if workers else []), *self._pace()]
        self._display(self._rows, ", ".join(parts))

    def count(self) -> str:
        failed = f", {self._failed:,} failed" if self._failed else ""
        return f"{self._rows:,}/{self._work.rows:,} rows{failed}"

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
    if quiet:
        yield Meter(work, lambda rows, note: None)
    elif notebook_shell():  # rich would need ipywidgets there
        rewrite = line_in_place(f"{work.table}: {_FIRST_NOTE}")
        meter = Meter(work, _now_and_then(work, rewrite, _SECONDS_BETWEEN_REWRITES))
        try:
            yield meter
        finally:  # The line stays in the notebook, so it must not promise a time left.
            rewrite(f"{work.table}: {meter.count()}")
    elif (console := Console(stderr=True)).is_terminal:
        with _bar(work, console) as display:
            yield Meter(work, display)
    else:
        yield Meter(work, _now_and_then(work, say, _SECONDS_BETWEEN_LINES))


def _now_and_then(work: Workload, write: Callable[[str], None], seconds: float) -> Display:
    written, written_at = "", awake_seconds()

    def display(rows: int, note: str) -> None:
        nonlocal written, written_at
        wait = _SECONDS_BETWEEN_EQUAL_LINES if note == written else seconds
        if awake_seconds() - written_at > wait:
            written, written_at = note, awake_seconds()
            write(f"{work.table}: {note}")

    return display


@contextmanager
def _bar(work: Workload, console: Console) -> Iterator[Display]:
    bar = Progress(
        "{task.description}",
        BarColumn(12),
        TaskProgressColumn(),
        TextColumn("{task.fields[note]}", markup=False, table_column=Column(no_wrap=False)),
        console=console,
        transient=True,
        refresh_per_second=4,
    )
    try:
        bar.start()
        line = bar.add_task(work.table, total=work.rows, note=_FIRST_NOTE)
        yield lambda rows, note: bar.update(line, completed=rows, note=note)
    finally:
        with suppress(OSError):  # the terminal may be gone
            bar.stop()
