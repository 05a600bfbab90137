"""Which rows a run already holds, at a byte a row, and the optima that came with them."""

from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..model.optima import SOLVED_RECORD, Solved
from .parts import readable_parts


def _grouped(table: pa.Table, keys: list[str]) -> Iterator[tuple[tuple[Any, ...], dict[str, Any]]]:
    others = [name for name in table.column_names if name not in keys]
    groups = table.group_by(keys, use_threads=False).aggregate([(name, "list") for name in others])
    for group in groups.to_pylist():
        yield tuple(group[key] for key in keys), {name: group[f"{name}_list"] for name in others}


def _grown(array: NDArray[Any], size: int) -> NDArray[Any]:
    if size <= len(array):
        return array
    return np.concatenate((array, np.zeros(size - len(array), array.dtype)))


class Ledger:
    def __init__(self, run: Path | None, statuses: tuple[str, ...] = ("ok", "skipped")) -> None:
        self._statuses = statuses
        self._folder = run and run / "results"
        self.done: dict[str, dict[str, NDArray[np.bool_]]] = {}  # scenario, cell, replicate
        self.rows = 0
        for table in self._tables(["scenario_id", "cell_id", "replicate"]):
            self.rows += len(table)
            for (scenario, cell), group in _grouped(table, ["scenario_id", "cell_id"]):
                cells, numbers = self.done.setdefault(scenario, {}), group["replicate"]
                cells[cell] = _grown(cells.get(cell, np.zeros(0, bool)), max(numbers) + 1)
                cells[cell][numbers] = True

    def optima(self, scenarios: Container[str]) -> dict[tuple[str, float], NDArray[Any]]:
        """By scenario and φ, an array over replicates. An empty hash marks a gap."""
        found: dict[tuple[Any, ...], NDArray[Any]] = {}
        fields = Solved._fields
        for table in self._tables(["scenario_id", "phi", "replicate", *fields]):
            wanted = [s for s in pc.unique(table["scenario_id"]).to_pylist() if s in scenarios]
            chosen = pc.field("scenario_id").isin(pa.array(wanted, pa.string()))
            solved = table.filter(chosen & pc.field("optimum").is_valid())
            for key, group in _grouped(solved, ["scenario_id", "phi"]):
                numbers = group["replicate"]
                found[key] = _grown(found.get(key, np.zeros(0, SOLVED_RECORD)), max(numbers) + 1)
                for name in fields:
                    found[key][name][numbers] = group[name]
        return found

    def _tables(self, columns: list[str]) -> Iterator[pa.Table]:
        for table in readable_parts(self._folder, [*columns, "status"]) if self._folder else ():
            yield table.filter(pc.field("status").isin(self._statuses)).select(columns)
