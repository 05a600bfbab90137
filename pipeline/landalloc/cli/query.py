"""landalloc query"""

import json
import math
import sys
import textwrap
from argparse import Namespace
from collections.abc import Iterator
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from landalloc_core import InputError

from ..render.table import csv_text, ruled
from ..report.querying import RECIPES, SUMMARY, answer
from ..storage.files import replacing
from ..storage.run_folder import find_runs
from ..storage.schema import TABLES
from .output import chosen_format

_ROWS_IN_A_TABLE = 200
_SUFFIXES = {".txt": "table", ".csv": "csv", ".json": "json", ".parquet": "parquet"}


def run(args: Namespace) -> int:
    if args.sql is None:
        _describe()
        return 0
    form = chosen_format(args, "table", _SUFFIXES)
    if form == "parquet" and not args.output:
        raise InputError("Parquet cannot be printed; add --output FILE")
    with answer(args.sql, find_runs(args.run)) as rows:
        writers = {"table": _as_table, "csv": _as_csv, "json": _as_json}
        if not args.output:
            sys.stdout.writelines(writers[form](rows))
            return 0
        with replacing(args.output) as draft:
            if form == "parquet":
                with pq.ParquetWriter(draft, rows.schema, compression="zstd") as file:
                    for batch in rows:
                        file.write_batch(batch)
            else:
                with draft.open("w", encoding="utf-8", newline="") as text:
                    text.writelines(writers[form](rows))
    print(f"Wrote {args.output}", file=sys.stderr)
    return 0


def _slices(rows: pa.RecordBatchReader) -> Iterator[list[tuple[Any, ...]]]:
    """A few thousand rows at a time, so that any answer fits in memory."""
    for batch in rows:
        for start in range(0, len(batch), 5000):
            yield list(zip(*(column.to_pylist() for column in batch.slice(start, 5000).columns)))


def _as_csv(rows: pa.RecordBatchReader) -> Iterator[str]:
    yield csv_text([rows.schema.names])
    yield from map(csv_text, _slices(rows))


def _as_json(rows: pa.RecordBatchReader) -> Iterator[str]:
    def plain(value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    def other(value: Any) -> Any:
        if hasattr(value, "as_integer_ratio"):  # a decimal, which is what sum() of integers gives
            return int(value) if value == int(value) else float(value)
        return str(value)

    yield "["
    for index, row in enumerate(row for some in _slices(rows) for row in some):
        record = dict(zip(rows.schema.names, map(plain, row)))
        yield "," * bool(index) + "\n  " + json.dumps(record, ensure_ascii=False, default=other)
    yield "\n]\n"


def _as_table(rows: pa.RecordBatchReader) -> Iterator[str]:
    def text(value: Any) -> str:
        return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)

    found = list(islice((row for some in _slices(rows) for row in some), _ROWS_IN_A_TABLE + 1))
    cells = [
        rows.schema.names,
        *([text(value) for value in row] for row in found[:_ROWS_IN_A_TABLE]),
    ]
    words = {index for index, kind in enumerate(rows.schema.types) if pa.types.is_string(kind)}
    yield from (line + "\n" for line in ruled(cells, words))
    if len(found) > _ROWS_IN_A_TABLE:
        yield f"... the first {_ROWS_IN_A_TABLE} rows; --format csv gives all\n"


def _describe() -> None:
    views = {
        name: {c: meaning for c, (_, meaning) in columns.items()}
        for name, columns in TABLES.items()
    }
    views["summary: one row for each combination of settings, with those columns and"] = SUMMARY
    for name, columns in views.items():
        print(name)
        for column, meaning in columns.items():
            print(textwrap.fill(f"  {column:22} {meaning}", 80, subsequent_indent=" " * 25))
    print("\nEvery view also has the column run. Try:")
    for recipe in RECIPES:
        print(f'  landalloc query "{recipe}"')
