"""Run a workload into one of a run's tables."""

import sys
from contextlib import closing, nullcontext
from itertools import repeat
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ..model.specs import Options
from ..storage.manifest import Effort
from ..storage.writer import BackgroundWriter
from ..tasks.awake import awake_seconds
from ..tasks.unit import Workload
from .clusters.workers import Workers
from .progress import progress_meter
from .submission import run_inline, run_on_dask
from .task_maker import TaskMaker


def fill_table(
    work: Workload,
    run: Path,
    workers: Workers | None,
    options: Options,
    quiet: bool,
    debugging: bool,
    sources: bytes,
) -> Effort:
    maker, started = TaskMaker(work.units, work.estimate), awake_seconds()
    outputs = (
        run_on_dask(maker, workers, options.cell_timeout, sources)
        if workers
        else run_inline(maker, debugging)
    )
    effort = Effort(rows=0, failed=0, tasks=0, compute_seconds=0.0, wall_seconds=0.0)
    has_values = work.table == "results" and options.metrics
    with (
        BackgroundWriter(run, work.table) as writer,
        BackgroundWriter(run, "metrics") if has_values else nullcontext(writer) as values_writer,
        closing(outputs),
        progress_meter(work, quiet) as meter,
    ):
        for output in outputs:
            if output is None:
                writer.check()
                values_writer.check()
                meter.show(workers.describe() if workers else None)
                continue
            rows = output.rows.table()
            writer.add(rows)
            maker.record(output)
            reasons = _reasons_for_failing(rows)
            if output.values:
                values_writer.add(values := output.values.table())
                reasons += _reasons_for_failing(values)
            # The first failure is reported at once, since the end of a long run would be too late.
            if reasons and not effort["failed"] and not quiet:
                print(f"warning: {reasons[0]}", file=sys.stderr)
            effort["rows"] += len(rows)
            effort["failed"] += len(reasons)
            effort["tasks"] += 1
            effort["compute_seconds"] += sum(one.seconds for one in output.timings)
            meter.advance(len(rows), len(reasons), sum(one.estimate for one in output.timings))
            if reasons and options.fail_fast:
                break
    effort["wall_seconds"] = awake_seconds() - started
    return effort


def _reasons_for_failing(rows: pa.Table) -> list[str]:
    if "reason" not in rows.column_names or rows["reason"].null_count == len(rows):
        return []
    failed = rows.filter(pc.equal(rows["status"], "failed"))
    names = failed["name"].to_pylist() if "name" in rows.column_names else repeat("a row")
    return [f"{name} failed: {why}" for name, why in zip(names, failed["reason"].to_pylist())]
