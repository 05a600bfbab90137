"""A stored table of some runs as a Dask frame, with one partition to a file."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...storage.bucket.remote_parts import read_remote_part
from ...storage.bucket.snapshot import readable
from ...storage.metric_gaps import metric_gaps
from ...storage.parts import distinct, read_part
from ...storage.schema import SCHEMAS
from ...storage.sieve import Sieve
from ...storage.stock import Stock, cautions
from ...storage.urls import Place
from ...storage.views import stocked, views_of

_KEY = ["cell_id", "replicate", "trials", "status"]


class _File(NamedTuple):
    run: str
    path: Path | str  # a path, or a name under the run's URL
    sieve: Sieve | None

    @classmethod
    def of(cls, run: Place, stock: Stock, part: Path) -> "_File":
        name = f"{part.parent.name}/{part.name}"
        path = (run / name).resolve() if isinstance(run, Path) else name
        return cls(str(run), path, stock.sieve if stock.sieve.changes(part) else None)

    def read(self) -> pa.Table:
        columns = SCHEMAS[Path(self.path).parent.name].names
        if isinstance(self.path, str):
            rows = read_remote_part(self.run, self.path, columns)
        else:
            rows = read_part(self.path, columns)
        return self.sieve.sift(rows, Path(self.path))[0] if self.sieve else rows


def lazy_frame(runs: Sequence[Place], table: str, warn: Callable[[str], None]) -> dd.DataFrame:
    partitions: list[list[_File]] = []
    with ExitStack() as stack:
        stocks = []
        for run in runs:
            folder = stack.enter_context(readable(run, {"results", table}, counts_only=True))
            stocks.append(stock := stack.enter_context(stocked(folder, table == "trials")))
            values = [
                (_File.of(run, stock, part), set(distinct(part, "cell_id")))
                for part in (stock.parts["metrics"] if table == "results" else ())
            ]
            for part in stock.parts[table]:
                cells = distinct(part, "cell_id") if values else ()
                near = [file for file, theirs in values if not theirs.isdisjoint(cells)]
                partitions.append([_File.of(run, stock, part), *near])
        names = list(dict.fromkeys(one.name for stock in stocks for one in stock.metrics))
        gaps = metric_gaps(stack.enter_context(views_of(stocks)), stocks) if names else []
        for sentence in (*cautions(stocks), *(gap.sentence for gap in gaps)):
            warn(sentence)
    given = [table, names if table == "results" else []]
    frame: dd.DataFrame = dd.from_map(
        _partition, partitions or [[]], args=given, meta=_partition([], table, given[1])
    )
    return frame


def _partition(files: Sequence[_File], table: str, metrics: Sequence[str]) -> pd.DataFrame:
    """Read the first file. The others hold the values of its metrics."""
    rows = files[0].read() if files else SCHEMAS[table].empty_table()
    values = pa.concat_tables([SCHEMAS["metrics"].empty_table(), *(f.read() for f in files[1:])])
    for name in metrics:
        rows = _with_metric(rows, name, values.filter(pc.field("name") == name))
    # These types admit nulls, so every partition has the same types.
    types = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    return rows.to_pandas(types_mapper=types.get).assign(run=files[0].run if files else "")


def _with_metric(rows: pa.Table, name: str, values: pa.Table) -> pa.Table:
    """Add a metric's column, or fill an audit's."""
    keys = rows.select(_KEY).append_column("place", pa.array(range(len(rows)), pa.int64()))
    column = keys.join(values.select([*_KEY, "value"]), _KEY).sort_by("place")["value"]
    if name not in rows.column_names:
        return rows.append_column(name, column)
    filled = pc.coalesce(rows[name], column.cast(rows[name].type))
    return rows.set_column(rows.column_names.index(name), name, filled)
