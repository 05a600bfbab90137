"""A task is a list of units of work. This is what a unit offers, and what a task hands back."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from landalloc_core.waits import signs_of_life_to

from ..storage.schema import TableName, table_of
from .awake import awake_seconds
from .packed_rows import PackedRows
from .watchdog import Watchdog


class Unit(Protocol):
    """A piece of work whose rows do not depend on what else is in its task."""

    @property
    def table(self) -> TableName: ...

    @property
    def label(self) -> str:
        """What it computes, in a few words. Dask's dashboard groups tasks by it."""

    @property
    def size(self) -> int:
        """How many rows it makes."""

    @property
    def kind(self) -> Hashable:
        """A key shared by the units that run at much the same multiple of their estimates."""

    @property
    def estimate(self) -> float:
        """Roughly how many seconds it takes."""

    def cut(self, share: float) -> tuple["Unit", "Unit | None"]:
        """Cut off about this share, and return that part and the rest, if there is any.

        The part is never smaller than the least that wastes no work.
        """

    def halves(self) -> Sequence["Unit"]:
        """Split it in two, even if work is then done twice. If it cannot be, return it alone."""

    def run(self, watchdog: Watchdog) -> "Made": ...


class Made(NamedTuple):
    rows: Sequence[Mapping[str, object]] | pa.Table
    rest: Sequence[Unit] = ()  # what it had no time for
    values: Sequence[Mapping[str, object]] = ()  # the metrics of its results


class Workload(NamedTuple):
    """The units that one table of a run still needs."""

    table: TableName
    units: Iterable[Unit]
    rows: int
    estimate: float  # seconds on one worker


class Timing(NamedTuple):
    """What the finished part of a unit was expected to take, and what it took."""

    kind: Hashable
    estimate: float
    seconds: float


class Output(NamedTuple):
    rows: PackedRows
    timings: list[Timing]
    rest: list[Unit]
    values: PackedRows | None = None  # the metrics of its results
    lacking: Sequence[str] = ()  # the modules for lack of which rows were not made


def perform(units: Sequence[Unit], watchdog: Watchdog) -> Output:
    """Run the units until they are done or the task's time is up. Some rows are always made."""
    rows: list[Mapping[str, object]] = []
    values: list[Mapping[str, object]] = []
    tables, timings, rest = [], [], []
    for place, unit in enumerate(units):
        watchdog.unit, started = place, awake_seconds()
        with signs_of_life_to(watchdog.progress):
            made = unit.run(watchdog)
        if isinstance(made.rows, pa.Table):
            tables.append(made.rows)
        else:
            rows += made.rows
        values += made.values
        done = unit.estimate * len(made.rows) / unit.size
        timings.append(Timing(unit.kind, done, awake_seconds() - started))
        if made.rest or watchdog.time_is_up():
            rest = [*made.rest, *units[place + 1 :]]
            break
    if rows:
        tables.append(table_of(rows, units[0].table))
    packed = PackedRows.of(table_of(values, "metrics")) if values else None
    lacking = sorted(watchdog.lacking)
    return Output(PackedRows.of(pa.concat_tables(tables)), timings, rest, packed, lacking)


class Indivisible:
    """A base for units that are always handed out whole."""

    def cut(self: Any, share: float) -> tuple[Unit, None]:
        return self, None

    def halves(self: Any) -> list[Unit]:
        return [self]
