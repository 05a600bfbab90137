"""Run a stream of units into one of a run's tables, with a progress bar."""

import time
from contextlib import closing
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from ..model.specs import Options
from ..storage.manifest import Effort
from ..storage.writer import TableWriter
from ..tasks.unit import Workload
from .progress import progress_meter
from .submission import run_inline, run_on_dask
from .task_maker import TaskMaker
from .workers import Workers


def fill_table(
    work: Workload,
    run: Path,
    workers: Workers | None,
    options: Options,
    quiet: bool,
    debugging: bool,
) -> Effort:
    maker, writer = TaskMaker(work.units, work.estimate), TableWriter(run, work.table)
    source: Any = (
        run_on_dask(maker, workers, options.cell_timeout)
        if workers
        else run_inline(maker, debugging)
    )
    rows, failed, tasks, computing, started = 0, 0, 0, 0.0, time.monotonic()
    try:
        with closing(source), progress_meter(work, quiet) as meter:
            for finished in source:
                if finished is not None:
                    units, output = finished
                    table = output.table()
                    writer.add(table)
                    maker.record(units, output.seconds)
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
    return Effort(
        rows=rows,
        failed=failed,
        tasks=tasks,
        compute_seconds=computing,
        wall_seconds=time.monotonic() - started,
    )
