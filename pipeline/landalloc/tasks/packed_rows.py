"""Rows on their way from a worker to the client.

Over half of a task's columns hold one value throughout, so those travel as a single row. That
halves the bytes, as compressing would, at a fraction of the cost.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

_ROWS_SHARED = 4096
_BYTES_SHARED = 1 << 15
"""A longer row, such as one that holds a searched instance, is too large to repeat in advance."""


class PackedRows(NamedTuple):
    total: int  # how many rows
    names: list[str]  # the columns, in order
    constant: bytes  # an Arrow stream of one row
    varying: pa.Buffer  # an Arrow stream of every row

    @classmethod
    def of(cls, rows: pa.Table) -> "PackedRows":
        rows = rows.combine_chunks()
        repeats = [column[1:].equals(column[:-1]) for column in rows.columns]
        constant, varying = (
            [k for k, same in enumerate(repeats) if same == wanted] for wanted in (True, False)
        )
        return cls(
            len(rows),
            rows.column_names,
            _stream(rows.select(constant).slice(0, 1)).to_pybytes(),
            _stream(rows.select(varying)),
        )

    def table(self) -> pa.Table:
        if self.total <= _ROWS_SHARED and len(self.constant) <= _BYTES_SHARED:
            constant = _shared(self.constant).slice(0, self.total)
        else:
            constant = _repeated(self.constant, self.total)
        both = (constant, pa.ipc.open_stream(self.varying).read_all())
        columns = {
            name: column for part in both for name, column in zip(part.column_names, part.columns)
        }
        return pa.Table.from_arrays([columns[name] for name in self.names], self.names)


def _stream(table: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return sink.getvalue()


@lru_cache(maxsize=32)
def _shared(one_row: bytes) -> pa.Table:
    """Repeat a row of constants, and cache it, since a scenario's tasks have the same ones."""
    return _repeated(one_row, _ROWS_SHARED)


def _repeated(one_row: bytes, count: int) -> pa.Table:
    row = pa.ipc.open_stream(one_row).read_all()
    return row.take(np.zeros(count, np.int64)) if row.num_columns else row
