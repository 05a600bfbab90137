"""The kept trials that a run still lacks, as a lazy stream of units."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from ..config.grid import Grid
from ..storage.ledger import Ledger
from ..storage.parts import readable_parts
from ..tasks.trials import STRETCH, Stretch, TrialsUnit


class MissingTrials:
    def __init__(self, grid: Grid, run: Path) -> None:
        self.grid, self.counts = grid, Ledger(run, statuses=("ok",)).trial_counts()
        self.stored: set[tuple[str, int, int]] = set()
        for table in readable_parts(run / "trials", ["cell_id", "replicate", "trial"]):
            starts = table.filter(pa.array(table["trial"].to_numpy() % STRETCH == 0))
            self.stored.update(zip(*starts.to_pydict().values()))
        self.rows, self.estimate = 0, 0.0
        for unit in self:
            self.rows += unit.size
            self.estimate += unit.estimate

    def __iter__(self) -> Iterator[TrialsUnit]:
        for scenario, plan in self.grid.plans.items():
            ids = {cell: cell.identity(scenario.identity) for cell in plan}
            for number in range(max(plan.values())):
                stretches: list[Stretch] = []
                for cell, count in plan.items():
                    counts = self.counts.get(ids[cell], ())
                    trials = int(counts[number]) if number < min(count, len(counts)) else 0
                    for first in range(0, trials, STRETCH):
                        if (ids[cell], number, first) not in self.stored:
                            stretches.append(Stretch(cell, first, min(trials, first + STRETCH)))
                        if sum(end - start for _, start, end in stretches) >= STRETCH // 2:
                            yield TrialsUnit(scenario, number, tuple(stretches))
                            stretches = []
                if stretches:
                    yield TrialsUnit(scenario, number, tuple(stretches))
