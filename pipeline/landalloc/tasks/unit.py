"""What a worker is given, and what it hands back."""

import time
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from ..storage.schema import SCHEMAS
from .checkpoints import Guard

Row = dict[str, Any]


class Unit(Protocol):
    """A piece of work whose rows do not depend on what it is batched with."""

    @property
    def table(self) -> str: ...

    @property
    def size(self) -> int:
        """How many rows it makes."""

    @property
    def kind(self) -> Hashable:
        """Units of one kind run at much the same multiple of their estimates."""

    @property
    def estimate(self) -> float:
        """Seconds, roughly."""

    def run(self, guard: Guard) -> list[Row] | pa.Table: ...


class Output(NamedTuple):
    rows: bytes  # an Arrow stream: far cheaper to send than Python objects
    seconds: list[float]  # one for each unit

    def table(self) -> pa.Table:
        return pa.ipc.open_stream(self.rows).read_all()


def packed(table: pa.Table, seconds: list[float]) -> Output:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return Output(sink.getvalue().to_pybytes(), seconds)


def perform(units: Sequence[Unit], guard: Guard) -> Output:
    schema = SCHEMAS[units[0].table]
    rows: list[Row] = []
    tables, seconds = [], []
    for unit in units:
        started = time.perf_counter()
        made = unit.run(guard)
        if isinstance(made, list):
            rows += made
        else:
            tables.append(made)
        seconds.append(time.perf_counter() - started)
    tables.append(pa.Table.from_pylist(rows, schema))
    return packed(pa.concat_tables(tables).combine_chunks(), seconds)
