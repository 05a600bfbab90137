"""The values of metrics and audits that a run's finished rows lack, as units of work."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

import pyarrow as pa

from ..model.grids import Grid
from ..model.metrics import AUDITS
from ..model.specs import Cell, Component, Scenario
from ..storage.metric_gaps import rows_without
from ..storage.stock import Stock, planned_replicates
from ..storage.views import Connection, stocked, views_of
from ..tasks.costs import Lot, replay_seconds
from ..tasks.metrics import MetricsUnit, Wanted
from .missing import SPLIT_ABOVE_SECONDS

_MEMORY = "1GB"
_ROW = ", ".join(("scenario_id", *Wanted._fields[2:]))


@contextmanager
def missing_values(
    grid: Grid, metrics: Sequence[Component], run: Path, with_failed: bool = False
) -> Iterator["MissingValues"]:
    with stocked(run) as stock, views_of([stock], _MEMORY) as db:
        yield MissingValues(db, stock, grid, metrics, with_failed)


class MissingValues:
    """Iterating yields the units. `rows` counts the values, and `estimate` gives their seconds.

    The list is made at once, so the run's files may change while it is worked through.
    """

    def __init__(
        self, db: Connection, stock: Stock, grid: Grid, metrics: Sequence[Component], failed: bool
    ) -> None:
        self._db, self._metrics = db, metrics
        planned = planned_replicates(grid, stock.ledger)
        counts = pa.array(planned.values(), pa.int64())
        db.register("_planned", pa.table({"cell_id": pa.array(planned, pa.string()), "n": counts}))
        selects = []
        for place, metric in enumerate(metrics):
            rows = "results where status = 'ok'"
            if metric in stock.metrics:
                rows = rows_without(AUDITS[0] if metric.name in AUDITS else metric.name)
                rows += " where outcome is null" + (" or outcome = 'failed'" if failed else "")
            selects.append(f"select {_ROW}, {place} as place from {rows}")
        db.execute(f"""
            create temp table _lacking as
            select {_ROW}, list_sort(list(place)) as places from ({" union all ".join(selects)})
            join _planned using (cell_id) where replicate < n group by all""")
        kinds = db.execute(
            "select scenario_id, cell_id, places, count(*) from _lacking group by all"
        ).fetchall()
        needed = {scenario_id for scenario_id, *_ in kinds}
        self._specs: dict[str, tuple[Scenario, Cell]] = {
            cell.identity(scenario_id): (scenario, cell)
            for scenario, plan in (grid.plans.items() if needed else ())
            if (scenario_id := scenario.identity) in needed
            for cell in plan
        }
        self.rows, self.estimate = 0, 0.0
        lots: dict[tuple[str, ...], Lot] = {}
        for scenario_id, cell_id, places, count in kinds:
            scenario, cell = self._specs[cell_id]
            lacking = [metrics[k] for k in places]
            lot = lots.setdefault((scenario_id, *places), Lot(scenario, {}, lacking, None))
            lot.rows[cell] = count
            self.rows += count * len(places)
            self.estimate += count * replay_seconds(scenario, cell, lacking)
        self.lots = list(lots.values())

    def __iter__(self) -> Iterator[MetricsUnit]:
        for (scenario, _), rows in groupby(self._rows(), lambda row: (row[0], row[1].replicate)):
            piece, seconds = list[Wanted](), 0.0
            for _, wanted in rows:
                piece.append(wanted)
                seconds += replay_seconds(scenario, wanted.cell, wanted.metrics)
                if seconds > SPLIT_ABOVE_SECONDS:
                    yield MetricsUnit(scenario, tuple(piece))
                    piece, seconds = [], 0.0
            if piece:
                yield MetricsUnit(scenario, tuple(piece))

    def _rows(self) -> Iterator[tuple[Scenario, Wanted]]:
        found = self._db.execute("from _lacking order by scenario_id, replicate, cell_id")
        while rows := found.fetchmany(10_000):
            for _, cell_id, *facts, places in rows:
                scenario, cell = self._specs[cell_id]
                yield scenario, Wanted(cell, [self._metrics[k] for k in places], cell_id, *facts)
