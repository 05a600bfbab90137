"""Which rows a run already holds, at a byte a row, and the optima that came with them."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..model.optima import SOLVED_RECORD, Solved
from .parts import readable_parts

ByCell = dict[str, dict[str, NDArray[np.bool_]]]
"""By scenario and cell, a truth value for each replicate up to the last that is true."""


class Ledger:
    """`held` marks the rows that are stored, and `done` those of them that have not failed."""

    def __init__(self, results: Sequence[Path]) -> None:
        self._parts = results
        self.held: ByCell = {}
        self.done: ByCell = {}
        self.copies: Counter[str] = Counter()  # by cell, every stored row, repeats too
        for table in self._tables(["cell_id", "replicate"]):
            replicates = table["replicate"].to_numpy()
            is_done = pc.not_equal(table["status"], "failed").to_numpy()
            for scenario, cell, rows in _grouped(table, "scenario_id", "cell_id"):
                self.copies[cell] += len(rows)
                _mark(self.held, scenario, cell, replicates[rows])
                _mark(self.done, scenario, cell, replicates[rows[is_done[rows]]])

    @property
    def rows(self) -> int:
        """How many distinct rows are stored."""
        return sum(int(held.sum()) for cells in self.held.values() for held in cells.values())

    def repeated_cells(self) -> set[str]:
        """Return the cells of which some row is stored twice."""
        return {
            cell
            for cells in self.held.values()
            for cell, held in cells.items()
            if self.copies[cell] > held.sum()
        }

    def forget(self, unwanted: Collection[str]) -> None:
        """Take these cells for not stored."""
        for cells in (*self.held.values(), *self.done.values()):
            for cell in [cell for cell in cells if cell in unwanted]:
                del cells[cell]

    def forget_rows(self, unwanted: Mapping[str, Collection[int]]) -> None:
        """Take these replicates of these cells for not stored."""
        for cells in (*self.held.values(), *self.done.values()) if unwanted else ():
            for cell in cells.keys() & unwanted.keys():
                cells[cell][[number for number in unwanted[cell] if number < len(cells[cell])]] = (
                    False
                )

    def has_done(self, rows: pa.Table) -> NDArray[np.bool_]:
        """Tell for each `cell_id` and `replicate` in the table whether that row is done."""
        done = {cell: marks for cells in self.done.values() for cell, marks in cells.items()}
        found, replicates = np.zeros(len(rows), bool), rows["replicate"].to_numpy()
        for cell, places in _grouped(rows, "cell_id"):
            found[places] = np.isin(replicates[places], np.flatnonzero(done.get(cell, ())))
        return found

    def optima(self, scenarios: Collection[str]) -> dict[tuple[str, float], NDArray[Any]]:
        """Return the stored optima by scenario and φ, as SOLVED_RECORD arrays over replicates."""
        found: dict[tuple[str, float], NDArray[Any]] = {}
        wanted = pa.array(list(scenarios), pa.string())
        for table in self._tables(["phi", "replicate", *Solved._fields], ("ok", "skipped")):
            table = table.filter(
                pc.and_(pc.is_in(table["scenario_id"], wanted), table["optimum"].is_valid())
            )
            replicates, records = table["replicate"].to_numpy(), np.empty(len(table), SOLVED_RECORD)
            for name in Solved._fields:
                records[name] = table[name].to_numpy()
            for scenario, phi, rows in _grouped(table, "scenario_id", "phi"):
                numbers = replicates[rows]
                stored = _grown(found.get((scenario, phi), records[:0]), numbers.max() + 1)
                stored[numbers], found[scenario, phi] = records[rows], stored
        return found

    def trial_counts(self) -> dict[str, NDArray[np.int64]]:
        """Return, by cell, the number of trials in each replicate's row, or 0 if it has none."""
        counts: dict[str, NDArray[np.int64]] = {}
        for table in self._tables(["cell_id", "replicate", "trials"], ("ok",)):
            replicates, trials = table["replicate"].to_numpy(), table["trials"].to_numpy()
            for cell, rows in _grouped(table, "cell_id"):
                counts[cell] = _grown(counts.get(cell, trials[:0]), replicates[rows].max() + 1)
                counts[cell][replicates[rows]] = trials[rows]
        return counts

    def _tables(self, columns: list[str], statuses: Sequence[str] = ()) -> Iterator[pa.Table]:
        read, coded = ["scenario_id", "status", *columns], ["scenario_id", "status", "cell_id"]
        for table in readable_parts(self._parts, read, coded):
            yield table.filter(pc.is_in(table["status"], pa.array(statuses))) if statuses else table


def _mark(marks: ByCell, scenario: str, cell: str, replicates: NDArray[np.int64]) -> None:
    if len(replicates):
        cells = marks.setdefault(scenario, {})
        cells[cell] = _grown(cells.get(cell, np.zeros(0, bool)), replicates.max() + 1)
        cells[cell][replicates] = True


def _grouped(table: pa.Table, *keys: str) -> Iterator[tuple[Any, ...]]:
    """Group the rows by these columns. Each item has their values and the rows' positions."""
    numbered = table.select(keys).unify_dictionaries()
    numbered = numbered.append_column("place", pa.array(np.arange(len(table))))
    groups = numbered.group_by(list(keys), use_threads=False).aggregate([("place", "list")])
    places = (one.values.to_numpy() for one in groups["place_list"])
    return zip(*(groups[key].to_pylist() for key in keys), places)


def _grown(array: NDArray[Any], size: int) -> NDArray[Any]:
    if size <= len(array):
        return array
    return np.concatenate((array, np.zeros(size - len(array), array.dtype)))
