"""Resuming, `status` and `report` on ten million rows, laid out as a large cluster writes them."""

import argparse
import secrets
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from stand_in import ROWS_FOR_EACH_INSTANCES, Stock, default_units
from sweeps import timed

import landalloc
from landalloc.storage.agenda import Agenda, write_agenda
from landalloc.storage.manifest import read_manifest, write_manifest
from landalloc.storage.writer import TableWriter
from landalloc.sweeps.plan import plan_sweep

REPLICATES_IN_A_TASK, TASKS_IN_A_FILE = 500, 250


def write_run(run: Path, instances: int) -> None:
    """All of the default grid's rows, but for the last replicate of each scenario."""
    landalloc.sweep("instances=1", "cluster=inline", out=run, report=False, quiet=True)
    planned = instances * ROWS_FOR_EACH_INSTANCES
    write_manifest(run, replace(read_manifest(run), planned_rows=planned))
    write_agenda(run, Agenda(plan_sweep([f"instances={instances}"], None).grid.blocks, {}))
    stock, writer, tasks = Stock(), TableWriter(run, "results"), 0
    for unit in default_units(instances):
        for first in range(1, instances - 1, REPLICATES_IN_A_TASK):
            replicates = range(first, min(first + REPLICATES_IN_A_TASK, instances - 1))
            rows = stock.rows_of(replace(unit, replicates=replicates))
            # The stock's ids come round again, and comparisons would then pair the wrong rows.
            ids = np.repeat([secrets.token_hex(8) for _ in range(len(rows) // 2)], 2)
            writer.add(rows.set_column(0, "instance_id", pa.array(ids)))
            tasks += 1
            if tasks % TASKS_IN_A_FILE == 0:
                writer.save()
    writer.save()


def measure(run: Path, instances: int) -> None:
    if not run.exists():
        write_run(run, instances)
    resume = f"landalloc.sweep('instances={instances}', out={str(run)!r}, report=False)"
    for name, timing in {
        "status": timed("status", run),
        "resuming, with the missing rows computed and no report": timed(
            "-c", f"import landalloc; {resume}", program=sys.executable
        ),
        "report": timed("report", run),
    }.items():
        print(f"{name}: {timing.seconds:.1f} s, {timing.peak_megabytes:,.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=float, default=1e7)
    parser.add_argument("--out", type=Path, help="keep the run here, or use the one kept")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(options.out or Path(scratch, "run"), int(options.rows) // ROWS_FOR_EACH_INSTANCES)
