"""Run a stream of units into one of a run's tables, with a progress bar."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.compute as pc
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from ..model.specs import Options
from ..storage.writer import TableWriter
from ..tasks.unit import Unit
from .submission import run_inline, run_on_dask
from .task_maker import Batcher
from .workers import Workforce

_PLAIN_LINE_EVERY_SECONDS = 10


class Job(NamedTuple):
    table: str
    units: Iterable[Unit]
    rows: int
    estimate: float


class Effort(NamedTuple):
    rows: int
    failed: int
    tasks: int
    compute_seconds: float
    wall_seconds: float


def duration(seconds: float) -> str:
    for size, unit, limit in ((1, "s", 100), (60, "min", 100), (3600, "h", 48)):
        if seconds / size < limit:
            return f"{max(1, round(seconds / size))} {unit}"
    return f"{seconds / 86400:,.0f} days"


def execute(
    job: Job, run: Path, workforce: Workforce | None, options: Options, quiet: bool, debugging: bool
) -> Effort:
    batcher, writer = Batcher(job.units, job.estimate), TableWriter(run, job.table)
    source: Any = (
        run_on_dask(batcher, workforce, options.cell_timeout)
        if workforce
        else run_inline(batcher, debugging)
    )
    rows, failed, tasks, computing, started = 0, 0, 0, 0.0, time.monotonic()
    try:
        with closing(source), _progress(job, quiet) as meter:
            for finished in source:
                if finished is not None:
                    units, output = finished
                    table = output.table()
                    writer.add(table)
                    batcher.record(units, output.seconds)
                    rows, tasks = rows + len(table), tasks + 1
                    computing += sum(output.seconds)
                    if "status" in table.column_names:
                        failed += pc.sum(pc.equal(table["status"], "failed")).as_py() or 0
                    meter.advance(len(table), sum(unit.estimate for unit in units), failed)
                    if failed and options.fail_fast:
                        break
                writer.save_if_due()
    finally:
        writer.save()
    return Effort(rows, failed, tasks, computing, time.monotonic() - started)


class _Meter:
    """Time left comes from estimated cost, since a row at large n is worth many at small n."""

    def __init__(self, job: Job, bar: Progress, plain: bool) -> None:
        self.job, self.bar, self.plain = job, bar, plain
        self.task = bar.add_task(job.table, total=job.rows, note="starting workers")
        self.rows, self.cost = 0, 0.0
        self.first: tuple[float, float] | None = None
        self.printed = time.monotonic()

    def advance(self, rows: int, cost: float, failed: int) -> None:
        now = time.monotonic()
        self.rows, self.cost = self.rows + rows, self.cost + cost
        self.first = self.first or (now, self.cost)
        note = f"{self.rows:,}/{self.job.rows:,} rows" + (f", {failed:,} failed" if failed else "")
        if self.cost > self.first[1] and self.rows < self.job.rows:
            pace = (now - self.first[0]) / (self.cost - self.first[1])
            cost_left = self.job.estimate - self.cost
            if cost_left <= 0:
                cost_left = self.cost * (self.job.rows / self.rows - 1)
            note += f", about {duration(cost_left * pace)} left"
        self.bar.update(self.task, completed=self.rows, note=note)
        if self.plain and now - self.printed > _PLAIN_LINE_EVERY_SECONDS:
            self.printed = now
            print(f"{self.job.table}: {note}", file=sys.stderr, flush=True)


@contextmanager
def _progress(job: Job, quiet: bool) -> Iterator[_Meter]:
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
    meter = _Meter(job, bar, plain=not quiet and not live)
    if bar.disable:
        yield meter
    else:
        with bar:
            yield meter
