"""One replicate's rows: make its instances, run each cell, and solve the optima that they need."""

import math
from collections.abc import Sequence
from itertools import groupby

from landalloc_core import Instance
from landalloc_core.analysis import Goal, Plots, measure_by_trials, measure_exactly, trials_needed
from landalloc_core.formats import instance_to_json
from landalloc_core.instance import fingerprint
from landalloc_core.mechanisms import prepare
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
    optimum_columns,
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
        self._solving = 0.0  # the seconds spent on the optimum at the φ under way
        self._unsolvable: Exception | None = None  # why that optimum could not be had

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
        phi, shared = next(iter(cells.values())).phi, instance_columns(instance)
        self._solving, self._unsolvable = 0.0, None
        if phi in self.solved and self.solved[phi].instance_hash != shared["instance_hash"]:
            trouble = self._trouble(RuntimeError(OTHER_INSTANCE))
            return [self._settings(cell) | trouble for cell in cells.values()]
        if self.scenario.family.name == SEARCHED:  # No seed remakes this instance quickly.
            shared["instance_json"] = instance_to_json(instance)
        rows = []
        for place, cell in cells.items():
            row, started = self._settings(cell) | shared, awake_seconds() - self._solving
            played: list[Plots] = []
            try:
                self._measure(instance, cell, f"cell {place}", row, played)
            except (Exception, SystemExit) as error:
                row |= self._trouble(error)
            row["mechanism_seconds"] = max(0.0, awake_seconds() - self._solving - started)
            rows.append(row)
            if self.options.metrics and row["status"] == "ok":
                facts = row["cell_id"], self.number, row["trials"], row["trial_seed"]
                wanted = Wanted(cell, self.options.metrics, *facts, row["instance_hash"])
                if not played:
                    wanted = wanted._replace(welfare_mean=row["welfare_mean"])
                self.values += metric_rows(instance, wanted, self.watchdog, played)
            # Whoever took over would meet the same trouble with the optimum again.
            if self.watchdog.time_is_up(least_seconds) and not self._unsolvable:
                break
        users = sum("optimum" in row for row in rows)
        for row in rows:
            row["optimum_seconds"] = self._solving / users if "optimum" in row else 0.0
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
        if self._unsolvable:
            raise self._unsolvable
        if phi not in self.solved:
            started = awake_seconds()
            try:
                self.solved[phi] = self._solve(instance, phi)
            except Exception as error:
                self._unsolvable = error
                raise
            finally:
                self._solving = awake_seconds() - started
        return self.solved[phi]

    def _solve(self, instance: Instance, phi: float) -> Solved:
        for _ in range(_ATTEMPTS_AT_AN_OPTIMUM):
            self._begin(f"optimum {phi}", self.options.time_limit or math.inf)
            sleeps, best = sleeps_so_far(), self._solver.optimum(instance)
            # Try again only if the machine slept, which may have used up the solver's time.
            if best.proven or sleeps == sleeps_so_far():
                break
        welfare, upper = _rounded(best.welfare), _rounded(best.upper_bound)
        return Solved(welfare, upper, best.proven, fingerprint(instance))

    def _measure(
        self, instance: Instance, cell: Cell, step: str, row: ResultRow, played: list[Plots]
    ) -> None:
        """Run a cell, and fill its row. Its trials are added to `played` for the metrics.

        The optimum is asked for as late as can be, and a row holds it only if it got that far. So
        a skipped row costs no optimum, and is the same whether or not another row has solved it.
        """

        def optimum() -> Solved:
            is_new, solved = cell.phi not in self.solved, self._optimum(instance, cell.phi)
            row.update(optimum_columns(solved))
            if is_new:
                self._begin(step)
            return solved

        self._begin(step)
        mechanism, seed = make_mechanism(cell.mechanism), row["trial_seed"]
        if mechanism.needs_the_optimum:
            mechanism.check_optimum(optimum().optimum_proven)
            self.watchdog.progress(self.options.time_limit or 0)
            mechanism.solve_ahead(instance, self.options.time_limit)
            self.watchdog.progress()
        bound = mechanism.guarantees.floor_on(instance, cell.ties, cell.phi)
        columns: ResultRow = {"trials": cell.trials}
        if cell.precision and cell.max_trials:
            prepare(instance, mechanism, cell.max_trials, seed, cell.ties)(0, 1)  # It may refuse.
            solved = optimum()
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
        columns |= measured_columns(instance, bound, measured, optimum())
        if self.options.audit:
            audited = min(self.options.audit_trials, trials or self.options.audit_trials)
            columns |= audit_columns(instance, mechanism, cell.ties, audited, seed, self.watchdog)
        row.update(columns)

    def _trouble(self, error: BaseException) -> ResultRow:
        status, reason = trouble_of(error, self.watchdog)
        return {"status": status, "reason": reason}


def _rounded(welfare: float) -> float:
    """Round a welfare to 14 significant digits.

    Equally good allocations can differ in the last bit, and the grid decides which is found.
    """
    return float(f"{welfare:.14g}")
