"""keep_trials: play the stored rows' trials again, a bounded stretch at a time.

A trial depends on its number alone, so stretches are independent tasks: no process ever holds more
than one, and a run can gain its trials later.
"""

from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from landalloc_core.mechanisms import batches, prepare

from ..config.grid import Grid
from ..model.instances import make_instances, make_mechanism
from ..model.specs import Cell, Scenario
from ..storage.ledger import Ledger, readable_parts
from ..storage.schema import SCHEMAS
from .checkpoints import Guard
from .costs import cell_seconds
from .result_columns import setting_columns

STRETCH = 200_000
"""Part of the format: a stretch is known to be stored by its first trial."""


class Stretch(NamedTuple):
    cell: Cell
    first: int
    end: int


class TrialRun(NamedTuple):
    scenario: Scenario
    number: int
    stretches: tuple[Stretch, ...]

    @property
    def table(self) -> str:
        return "trials"

    @property
    def size(self) -> int:
        return sum(end - first for _, first, end in self.stretches)

    @property
    def kind(self) -> Hashable:
        return self.scenario.n, self.stretches[0].cell.mechanism.name

    @property
    def estimate(self) -> float:
        cells = (cell._replace(trials=end - first) for cell, first, end in self.stretches)
        return sum(cell_seconds(self.scenario.n, cell) for cell in cells)

    def run(self, guard: Guard) -> pa.Table:
        guard.begin("trials")
        phis = list(dict.fromkeys(stretch.cell.phi for stretch in self.stretches))
        instances = dict(zip(phis, make_instances(self.scenario, self.number, phis)))
        schema, tables = SCHEMAS["trials"], []
        for cell, first, end in self.stretches:
            row, instance = setting_columns(self.scenario, cell, self.number), instances[cell.phi]
            mechanism = make_mechanism(cell.mechanism, guard.progress)
            player = prepare(instance, mechanism, cell.trials, row["trial_seed"], cell.ties)
            figures = []
            for batch in batches(instance, player, first, end):
                figures.append(
                    (
                        batch.welfare,
                        batch.plot_welfare,
                        batch.neighbouring_pairs,
                        batch.lowest_utility,
                    )
                )
                guard.progress()
            welfare, from_plots, pairs, lowest = map(np.concatenate, zip(*figures))
            columns = {
                name: pa.repeat(row[name], end - first) for name in schema.names if name in row
            }
            columns |= {
                "trial": np.arange(first, end),
                "welfare": welfare,
                "plot_welfare": from_plots,
                "adjacent_pairs": pairs.astype(np.int64),
                "worst_off_utility": lowest,
            }
            tables.append(pa.table(columns, schema))
        return pa.concat_tables(tables)


class PendingTrials:
    def __init__(self, grid: Grid, run: Path) -> None:
        self.grid, self.ledger = grid, Ledger(run, statuses=("ok",))
        self.stored: set[tuple[str, int, int]] = set()
        for table in readable_parts(run / "trials", ["cell_id", "replicate", "trial"]):
            starts = table.filter(pa.array(table["trial"].to_numpy() % STRETCH == 0))
            self.stored.update(zip(*starts.to_pydict().values()))
        self.rows, self.estimate = 0, 0.0
        for unit in self:
            self.rows += unit.size
            self.estimate += unit.estimate

    def __iter__(self) -> Iterator[TrialRun]:
        for scenario, plan in self.grid.plans.items():
            done = self.ledger.done.get(scenario.identity, {})
            ids = {cell: cell.identity(scenario.identity) for cell in plan}
            for number in range(max(plan.values())):
                stretches: list[Stretch] = []
                for cell, count in plan.items():
                    ok = done.get(ids[cell], ())
                    if number >= min(count, len(ok)) or not ok[number]:
                        continue
                    for first in range(0, cell.trials, STRETCH):
                        if (ids[cell], number, first) not in self.stored:
                            stretches.append(
                                Stretch(cell, first, min(cell.trials, first + STRETCH))
                            )
                        if sum(end - start for _, start, end in stretches) >= STRETCH // 2:
                            yield TrialRun(scenario, number, tuple(stretches))
                            stretches = []
                if stretches:
                    yield TrialRun(scenario, number, tuple(stretches))
