"""The answer to a query in each format, and the columns that can be queried."""

import json
import math
import textwrap
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...render.escaping import csv_text
from ...render.text import ruled
from ...storage.files import replacing
from ...storage.schema import TABLES
from .sql import RECIPES, SUMMARY

_ROWS_IN_A_TABLE = 200


def answer_text(rows: pa.RecordBatchReader, form: str) -> Iterator[str]:
    return {"table": _as_table, "csv": _as_csv, "json": _as_json}[form](rows)


def save_answer(rows: pa.RecordBatchReader, form: str, output: Path) -> None:
    with replacing(output) as draft, draft.open("wb") as file:
        if form == "parquet":
            with pq.ParquetWriter(file, rows.schema, compression="zstd") as writer:
                for batch in rows:
                    writer.write_batch(batch)
        else:
            file.writelines(text.encode() for text in answer_text(rows, form))


def _slices(rows: pa.RecordBatchReader) -> Iterator[list[tuple[Any, ...]]]:
    """Yield a few thousand rows at a time, so that any answer fits in memory."""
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
        yield (",\n  " if index else "\n  ") + json.dumps(record, ensure_ascii=False, default=other)
    yield "\n]\n"


def _as_table(rows: pa.RecordBatchReader) -> Iterator[str]:
    def text(value: Any) -> str:
        return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)

    found = list(islice((row for some in _slices(rows) for row in some), _ROWS_IN_A_TABLE + 1))
    entries = [
        rows.schema.names,
        *([text(value) for value in row] for row in found[:_ROWS_IN_A_TABLE]),
    ]
    words = {index for index, kind in enumerate(rows.schema.types) if pa.types.is_string(kind)}
    yield from (line + "\n" for line in ruled(entries, words))
    if len(found) > _ROWS_IN_A_TABLE:
        yield f"... the first {_ROWS_IN_A_TABLE} rows; --format csv gives all\n"


def column_lines() -> Iterator[str]:
    views = {
        table: {name: column.meaning.words for name, column in columns.items()}
        for table, columns in TABLES.items()
    }
    views["summary: one row for each combination of settings, with those columns and"] = SUMMARY
    for name, meanings in views.items():
        yield name
        for column, meaning in meanings.items():
            yield textwrap.fill(f"  {column:22} {meaning}", 80, subsequent_indent=" " * 25)
    yield "\nEvery view also has the column run, and results has one for each metric. Try:"
    yield from (f'  landalloc query "{recipe}"' for recipe in RECIPES)
