"""The progress bar, or a line now and then where there is no terminal."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from ..render.text import duration
from ..tasks.unit import Workload

_PLAIN_LINE_EVERY_SECONDS = 10


class Meter:
    """Time left comes from estimated cost, since a row at large n is worth many at small n."""

    def __init__(self, work: Workload, bar: Progress, plain: bool) -> None:
        self.work, self.bar, self.plain = work, bar, plain
        self.task = bar.add_task(work.table, total=work.rows, note="starting workers")
        self.rows, self.cost = 0, 0.0
        self.first: tuple[float, float] | None = None
        self.printed = time.monotonic()

    def advance(self, rows: int, cost: float, failed: int) -> None:
        now = time.monotonic()
        self.rows, self.cost = self.rows + rows, self.cost + cost
        self.first = self.first or (now, self.cost)
        note = f"{self.rows:,}/{self.work.rows:,} rows" + (f", {failed:,} failed" if failed else "")
        if self.cost > self.first[1] and self.rows < self.work.rows:
            pace = (now - self.first[0]) / (self.cost - self.first[1])
            cost_left = self.work.estimate - self.cost
            if cost_left <= 0:
                cost_left = self.cost * (self.work.rows / self.rows - 1)
            note += f", about {duration(cost_left * pace)} left"
        self.bar.update(self.task, completed=self.rows, note=note)
        if self.plain and now - self.printed > _PLAIN_LINE_EVERY_SECONDS:
            self.printed = now
            print(f"{self.work.table}: {note}", file=sys.stderr, flush=True)


@contextmanager
def progress_meter(work: Workload, quiet: bool) -> Iterator[Meter]:
    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(24), TaskProgressColumn())
    live = console.is_terminal or console.is_jupyter
    bar = Progress(
        *columns,
        TextColumn("{task.fields[note]}"),
        console=console,
        transient=True,
        disable=quiet or not live,
        refresh_per_second=4,
    )
    meter = Meter(work, bar, plain=not quiet and not live)
    if bar.disable:
        yield meter
    else:
        with bar:
            yield meter
