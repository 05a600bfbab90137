"""keep_trials: play the stored rows' trials again, a bounded stretch at a time.

A trial depends on its number alone, so stretches are independent tasks: no process ever holds more
than one, and a run can gain its trials later.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from landalloc_core.mechanisms import batches

from ..model.instances import make_instances, make_mechanism
from ..model.specs import Cell, Scenario
from ..storage.schema import SCHEMAS, TableName
from .costs import cell_seconds
from .result_columns import setting_columns
from .unit import Indivisible, Made
from .watchdog import Watchdog


class Stretch(NamedTuple):
    cell: Cell
    first: int
    end: int


@dataclass(frozen=True)
class TrialsUnit(Indivisible):
    scenario: Scenario
    number: int
    stretches: tuple[Stretch, ...]

    @property
    def table(self) -> TableName:
        return "trials"

    @property
    def label(self) -> str:
        return f"kept trials of {self.scenario.label}"

    @property
    def size(self) -> int:
        return sum(end - first for _, first, end in self.stretches)

    @property
    def kind(self) -> Hashable:
        return self.scenario.n, self.stretches[0].cell.mechanism.name

    @property
    def estimate(self) -> float:
        cells = (
            Cell(cell.phi, cell.mechanism, cell.ties, end - first)
            for cell, first, end in self.stretches
        )
        return sum(cell_seconds(self.scenario, cell) for cell in cells)

    def run(self, watchdog: Watchdog) -> Made:
        watchdog.begin("trials")
        phis = list(dict.fromkeys(stretch.cell.phi for stretch in self.stretches))
        instances = dict(zip(phis, make_instances(self.scenario, self.number, phis)))
        schema, tables = SCHEMAS["trials"], []
        for cell, first, end in self.stretches:
            row, instance = setting_columns(self.scenario, cell, self.number), instances[cell.phi]
            mechanism = make_mechanism(cell.mechanism)
            figures = []
            for batch in batches(instance, mechanism, row["trial_seed"], cell.ties, first, end):
                figures.append(
                    (
                        batch.welfare,
                        batch.plot_welfare,
                        batch.neighbouring_pairs,
                        batch.lowest_utility,
                    )
                )
            welfare, from_plots, pairs, lowest = map(np.concatenate, zip(*figures))
            columns = {
                name: pa.repeat(value, end - first)
                for name, value in row.items()
                if name in schema.names
            }
            columns |= {
                "trial": np.arange(first, end),
                "welfare": welfare,
                "plot_welfare": from_plots,
                "adjacent_pairs": pairs.astype(np.int64),
                "worst_off_utility": lowest,
            }
            tables.append(pa.table(columns, schema))
        return Made(pa.concat_tables(tables))
