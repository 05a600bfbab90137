"""A task is a list of units of work. This is what a unit offers, and what a task hands back."""

import time
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

import pyarrow as pa

from ..storage.schema import TableName, table_of
from .watchdog import Watchdog


class Unit(Protocol):
    """A piece of work whose rows do not depend on what else is in its task."""

    @property
    def table(self) -> TableName: ...

    @property
    def size(self) -> int:
        """How many rows it makes."""

    @property
    def kind(self) -> Hashable:
        """Units of one kind run at much the same multiple of their estimates."""

    @property
    def estimate(self) -> float:
        """Seconds, roughly."""

    def run(self, watchdog: Watchdog) -> Sequence[Mapping[str, object]] | pa.Table: ...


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


def perform(units: Sequence[Unit], watchdog: Watchdog) -> Output:
    rows: list[Mapping[str, object]] = []
    tables, seconds = [], []
    for unit in units:
        started = time.perf_counter()
        made = unit.run(watchdog)
        if isinstance(made, list):
            rows += made
        else:
            tables.append(made)
        seconds.append(time.perf_counter() - started)
    tables.append(table_of(rows, units[0].table))
    return packed(pa.concat_tables(tables).combine_chunks(), seconds)


class Workload(NamedTuple):
    """The units that one table of a run still needs."""

    table: TableName
    units: Iterable[Unit]
    rows: int
    estimate: float  # seconds on one worker
