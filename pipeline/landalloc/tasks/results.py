"""Rows of results: make one replicate, solve its optimum at each φ, and run each cell on it."""

import math
import time
from collections.abc import Hashable
from typing import NamedTuple

from landalloc_core import Instance, UnsupportedError
from landalloc_core.analysis import measure_by_trials, measure_exactly
from landalloc_core.formats import instance_to_json
from landalloc_core.instance import fingerprint
from landalloc_core.solver import optima

from ..model.instances import make_instances, make_mechanism, search_instance
from ..model.specs import EXACT, SEARCHED, Cell, Options, Scenario
from ..storage.rows import ResultRow
from ..storage.schema import TableName
from .result_columns import (
    Solved,
    audit_columns,
    instance_columns,
    measured_columns,
    setting_columns,
)
from .watchdog import BlamedError, Watchdog


class ResultsUnit(NamedTuple):
    scenario: Scenario
    number: int
    cells: tuple[Cell, ...]
    solved: dict[float, Solved]  # optima already stored, by φ
    options: Options
    estimate: float

    @property
    def table(self) -> TableName:
        return "results"

    @property
    def size(self) -> int:
        return len(self.cells)

    @property
    def kind(self) -> Hashable:
        parts = tuple(part.name for part in self.scenario.components().values())
        return parts, self.scenario.n, self.cells[0].mechanism.name, len(self.cells)

    def by_cell(self) -> list["ResultsUnit"]:
        estimate = self.estimate / len(self.cells)
        return [self._replace(cells=(cell,), estimate=estimate) for cell in self.cells]

    def run(self, watchdog: Watchdog) -> list[ResultRow]:
        rows = [setting_columns(self.scenario, cell, self.number) for cell in self.cells]
        phis = list(dict.fromkeys(cell.phi for cell in self.cells))
        try:
            started = time.perf_counter()
            watchdog.begin("instance")
            instances = self._instances(phis, watchdog)
            made = time.perf_counter()
            solved = self._solve(instances, watchdog)
        except (Exception, SystemExit) as error:
            return [row | _trouble(error, watchdog) for row in rows]
        timings: ResultRow = {
            "generate_seconds": (made - started) / len(rows),
            "optimum_seconds": (time.perf_counter() - made) / len(rows),
        }
        shared = {phi: instance_columns(instances[phi], solved[phi]) | timings for phi in phis}
        if self.scenario.family.name == SEARCHED:  # no seed gives it back quickly
            shared[phis[0]]["instance_json"] = instance_to_json(instances[phis[0]])
        for index, (cell, row) in enumerate(zip(self.cells, rows)):
            row |= shared[cell.phi]
            started = time.perf_counter()
            try:
                watchdog.begin(f"cell {index}")
                row |= self._measure(instances[cell.phi], cell, row, solved[cell.phi], watchdog)
            except (Exception, SystemExit) as error:
                row |= _trouble(error, watchdog)
            row["mechanism_seconds"] = time.perf_counter() - started
        return rows

    def _instances(self, phis: list[float], watchdog: Watchdog) -> dict[float, Instance]:
        if self.scenario.family.name == SEARCHED:
            cell = self.cells[0]
            return {cell.phi: search_instance(self.scenario, self.number, cell, watchdog.progress)}
        return dict(zip(phis, make_instances(self.scenario, self.number, phis)))

    def _measure(
        self, instance: Instance, cell: Cell, row: ResultRow, solved: Solved, watchdog: Watchdog
    ) -> ResultRow:
        mechanism, seed = make_mechanism(cell.mechanism, watchdog.progress), row["trial_seed"]
        if cell.trials == EXACT or not mechanism.draws:
            measured = measure_exactly(instance, mechanism, cell.ties)
        else:
            measured = measure_by_trials(
                instance, mechanism, cell.ties, cell.trials, seed, lambda _: watchdog.progress()
            )
        bound = mechanism.guarantees.floor_on(instance, cell.ties, cell.phi)
        columns = measured_columns(instance, bound, measured, solved)
        if self.options.audit:
            trials = min(self.options.audit_trials, cell.trials or math.inf)
            columns |= audit_columns(instance, mechanism, cell.ties, int(trials), seed, watchdog)
        return columns

    def _solve(self, instances: dict[float, Instance], watchdog: Watchdog) -> dict[float, Solved]:
        """Reuse the stored optima, and solve the others together."""
        solved = {phi: self.solved[phi] for phi in instances if phi in self.solved}
        if any(fingerprint(instances[phi]) != known.instance_hash for phi, known in solved.items()):
            raise RuntimeError(
                "this instance differs from the stored one with the same settings; "
                "use the package versions in manifest.json, or another --out"
            )
        missing = [phi for phi in instances if phi not in solved]
        if missing:
            limit = self.options.time_limit
            watchdog.begin("optimum", len(missing) * limit if limit else math.inf)
            for phi, best in zip(missing, optima([instances[phi] for phi in missing], limit)):
                welfare, upper = _rounded(best.welfare), _rounded(best.upper_bound)
                solved[phi] = Solved(welfare, upper, best.proven, fingerprint(instances[phi]))
        return solved


def _rounded(welfare: float) -> float:
    """Equally good allocations can differ in the last bit, and the grid decides which is found."""
    return float(f"{welfare:.14g}")


def _trouble(error: BaseException, watchdog: Watchdog) -> ResultRow:
    if isinstance(error, UnsupportedError):
        return {"status": "skipped", "reason": str(error)}
    if watchdog.debugging:
        raise error
    cause = str(error) if isinstance(error, BlamedError) else f"{type(error).__name__}: {error}"
    return {"status": "failed", "reason": " ".join(cause.split())[:500]}
