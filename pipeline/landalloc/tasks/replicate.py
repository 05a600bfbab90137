"""One replicate's rows: make its instances, solve the optimum at each φ, and run each cell."""

import math
from collections.abc import Sequence
from itertools import groupby

from landalloc_core import Instance
from landalloc_core.analysis import Goal, Plots, measure_by_trials, measure_exactly, trials_needed
from landalloc_core.formats import instance_to_json
from landalloc_core.instance import fingerprint
from landalloc_core.solver import SeriesSolver

from ..model.instances import make_instances, make_mechanism, search_instance
from ..model.optima import Solved
from ..model.specs import EXACT, SEARCHED, Cell, Options, Scenario
from ..storage.rows import MetricRow, ResultRow
from .awake import awake_seconds, sleeps_so_far
from .metrics import Wanted, metric_rows
from .result_columns import (
    OTHER_INSTANCE,
    audit_columns,
    instance_columns,
    measured_columns,
    setting_columns,
    trouble_of,
)
from .watchdog import Watchdog

_ATTEMPTS_AT_AN_OPTIMUM = 4
_MOST_PLOTS_KEPT = 1 << 22
"""Trials × agents up to which allocations are kept for the metrics, and not played again."""


class Replicate:
    def __init__(
        self,
        scenario: Scenario,
        number: int,
        options: Options,
        watchdog: Watchdog,
        solved: dict[float, Solved],
    ) -> None:
        self.scenario, self.number, self.options, self.watchdog = (
            scenario,
            number,
            options,
            watchdog,
        )
        self.solved = solved  # by φ: the optima that were stored, and those found since
        self.values: list[MetricRow] = []  # of the metrics of the rows made so far
        self._solver = SeriesSolver(options.time_limit)

    def rows(self, cells: Sequence[Cell]) -> list[ResultRow]:
        """Compute a row for each cell, or for only the first few if the task's time is up."""
        started = awake_seconds()
        try:
            self._begin("instance")
            instances = self._instances(cells)
        except (Exception, SystemExit) as error:
            return [self._settings(cell) | self._trouble(error) for cell in cells]
        generating = awake_seconds() - started
        rows: list[ResultRow] = []
        for phi, numbered in groupby(enumerate(cells), lambda pair: pair[1].phi):
            same_phi, instance = dict(numbered), instances[phi]
            # Whoever takes over must make the instance again, so work for a few times that long.
            rows += self._rows_at_one_phi(instance, same_phi, least_seconds=3 * generating)
            if len(rows) <= max(same_phi) or self.watchdog.time_is_up(3 * generating):
                break
        for row in rows:
            row["generate_seconds"] = generating / len(rows)
        return rows

    def _rows_at_one_phi(
        self, instance: Instance, cells: dict[int, Cell], least_seconds: float
    ) -> list[ResultRow]:
        phi, started = next(iter(cells.values())).phi, awake_seconds()
        try:
            shared = instance_columns(instance, self._optimum(instance, phi))
        except (Exception, SystemExit) as error:
            return [self._settings(cell) | self._trouble(error) for cell in cells.values()]
        solving = awake_seconds() - started
        if self.scenario.family.name == SEARCHED:  # No seed remakes this instance quickly.
            shared["instance_json"] = instance_to_json(instance)
        rows = []
        for place, cell in cells.items():
            row, started = self._settings(cell) | shared, awake_seconds()
            played: list[Plots] = []
            try:
                self._begin(f"cell {place}")
                row |= self._measure(instance, cell, row["trial_seed"], played)
            except (Exception, SystemExit) as error:
                row |= self._trouble(error)
            row["mechanism_seconds"] = awake_seconds() - started
            rows.append(row)
            if self.options.metrics and row["status"] == "ok":
                facts = row["cell_id"], self.number, row["trials"], row["trial_seed"]
                wanted = Wanted(cell, self.options.metrics, *facts, row["instance_hash"])
                if not played:
                    wanted = wanted._replace(welfare_mean=row["welfare_mean"])
                self.values += metric_rows(instance, wanted, self.watchdog, played)
            if self.watchdog.time_is_up(least_seconds):
                break
        for row in rows:
            row["optimum_seconds"] = solving / len(rows)
        return rows

    def _begin(self, step: str, extra_seconds: float = 0) -> None:
        self.watchdog.begin(f"{self.number} {step}", extra_seconds)

    def _settings(self, cell: Cell) -> ResultRow:
        return setting_columns(self.scenario, cell, self.number)

    def _instances(self, cells: Sequence[Cell]) -> dict[float, Instance]:
        if self.scenario.family.name == SEARCHED:
            (cell,) = cells
            return {
                cell.phi: search_instance(self.scenario, self.number, cell, self.watchdog.progress)
            }
        phis = list(dict.fromkeys(cell.phi for cell in cells))
        return dict(zip(phis, make_instances(self.scenario, self.number, phis)))

    def _optimum(self, instance: Instance, phi: float) -> Solved:
        if phi not in self.solved:
            for _ in range(_ATTEMPTS_AT_AN_OPTIMUM):
                self._begin(f"optimum {phi}", self.options.time_limit or math.inf)
                sleeps, best = sleeps_so_far(), self._solver.optimum(instance)
                # Try again only if the machine slept, which may have used up the solver's time.
                if best.proven or sleeps == sleeps_so_far():
                    break
            welfare, upper = _rounded(best.welfare), _rounded(best.upper_bound)
            self.solved[phi] = Solved(welfare, upper, best.proven, fingerprint(instance))
        if self.solved[phi].instance_hash != fingerprint(instance):
            raise RuntimeError(OTHER_INSTANCE)
        return self.solved[phi]

    def _measure(self, instance: Instance, cell: Cell, seed: int, played: list[Plots]) -> ResultRow:
        """Run a cell. Its trials are added to `played` if the metrics can use them."""
        solved = self.solved[cell.phi]
        mechanism = make_mechanism(cell.mechanism)
        mechanism.check_optimum(solved.optimum_proven)
        bound = mechanism.guarantees.floor_on(instance, cell.ties, cell.phi)
        columns: ResultRow = {"trials": cell.trials}
        if cell.precision and cell.max_trials:
            goal = Goal(
                cell.precision, cell.max_trials, solved.optimum, solved.optimum_upper, bound
            )
            count = trials_needed(instance, mechanism, cell.ties, seed, goal)
            columns = {"trials": count.trials, "pilot_trials": count.pilot_trials}
        trials = columns["trials"]
        if trials == EXACT or not mechanism.uses_chance:
            measured = measure_exactly(instance, mechanism, cell.ties)
        elif self.options.metrics and trials * instance.n <= _MOST_PLOTS_KEPT:
            measured = measure_by_trials(
                instance, mechanism, cell.ties, trials, seed, lambda b: played.append(b.draws.plots)
            )
        else:
            measured = measure_by_trials(instance, mechanism, cell.ties, trials, seed)
        columns |= measured_columns(instance, bound, measured, solved)
        if self.options.audit:
            audited = min(self.options.audit_trials, trials or self.options.audit_trials)
            columns |= audit_columns(instance, mechanism, cell.ties, audited, seed, self.watchdog)
        return columns

    def _trouble(self, error: BaseException) -> ResultRow:
        status, reason = trouble_of(error, self.watchdog)
        return {"status": status, "reason": reason}


def _rounded(welfare: float) -> float:
    """Round a welfare to 14 significant digits.

    Equally good allocations can differ in the last bit, and the grid decides which is found.
    """
    return float(f"{welfare:.14g}")
