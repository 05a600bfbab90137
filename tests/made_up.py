"""Runs whose rows are made up instead of computed, so that a test takes milliseconds."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq

from landalloc.model.grids import Block, grid_of
from landalloc.model.optima import Solved
from landalloc.model.specs import ENGINE_VERSION, Component
from landalloc.storage.agenda import Agenda, versions_in, write_agenda
from landalloc.storage.manifest import Manifest, write_manifest
from landalloc.storage.parts import parts
from landalloc.storage.schema import SCHEMAS
from landalloc.storage.stock import Stock
from landalloc.sweeps.plan import plan_sweep, resolved_config
from landalloc.tasks.result_columns import setting_columns

PLAIN = plan_sweep(["graph=path", "n=4", "phi=2", "mechanism=rsd", "trials=4", "instances=2"], None)
RSD, ON_CA, FF_CT = map(Component, ("rsd", "on_ca_rsd", "ff_ct_rsd"))


def block(**axes):
    """The block of PLAIN, with these axes in place of its own."""
    return Block(PLAIN.grid.axes._replace(**axes))


def sweep_of(*blocks, **options):
    config = replace(PLAIN.config, options=PLAIN.config.options._replace(**options))
    return replace(PLAIN, config=config, grid=grid_of(blocks))


def planned(*blocks):
    """The scenario, the cell and the replicate of each row."""
    plans = grid_of(blocks).plans
    return [(s, cell, k) for s, plan in plans.items() for cell in plan for k in range(plan[cell])]


def rows_for(*blocks, **columns):
    return [row_for(*specs, **columns) for specs in planned(*blocks)]


def row_for(scenario, cell, replicate, **columns):
    unsolved = dict.fromkeys(Solved._fields)
    return setting_columns(scenario, cell, replicate) | unsolved | {"status": "ok"} | columns


def value_of(row, metric, **columns):
    named = {"name": metric.name, "version": metric.identity, "status": "ok"}
    return {key: row[key] for key in ("cell_id", "replicate", "trials")} | named | columns


def key_of(row):
    return row["cell_id"], row["replicate"]


def store(run, rows, table="results"):
    """Add a part that has only the columns which the rows name, and return its path."""
    names = set().union(*rows)
    schema = pa.schema(field for field in SCHEMAS[table] if field.name in names or not rows)
    last = max((int(path.stem[5:]) for path in parts(run / table)), default=0)
    path = run / table / f"part-{last + 1:03}.parquet"
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.Table.from_pylist(rows, schema), path)
    return path


def stored(run, table="results", columns=("cell_id", "replicate")):
    """These columns of each row in the table's files, sorted."""
    tables = [pq.ParquetFile(path).read(columns) for path in parts(run / table)]
    return sorted(row for one in tables for row in zip(*(one[c].to_pylist() for c in columns)))


def manifest_of(sweep, **fields):
    manifest = Manifest(sweep.kind, ENGINE_VERSION, config=resolved_config(sweep))
    return replace(manifest, **fields)


def begun(run, *blocks, **fields):
    """Make a run that plans these blocks, and has no row yet."""
    write_manifest(run, manifest_of(PLAIN, **fields))
    write_agenda(run, Agenda(blocks, versions_in(blocks)))
    return run


def stock_of(run):
    return Stock(run, {table: parts(run / table) for table in SCHEMAS})
