"""What a run still lacks of its results, kept trials and claims, as units of work."""

from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from landalloc_core.analysis import CLAIMS

from ..model.grids import Grid, Plan
from ..model.metrics import asked_for
from ..model.optima import KnownOptima
from ..model.specs import Cell, Options, Scenario
from ..storage.ledger import Ledger
from ..storage.parts import parts, readable_parts
from ..storage.schema import STRETCH
from ..tasks.claims import ClaimUnit
from ..tasks.costs import (
    Lot,
    kind_of,
    metric_seconds,
    replay_seconds,
    replicate_seconds,
    shared_seconds,
)
from ..tasks.results import ResultsUnit
from ..tasks.trials import Stretch, TrialsUnit

SPLIT_ABOVE_SECONDS = 3.0
"""A longer replicate is cut up, to spread it over workers and to lose less in a crash."""
_NOTHING = np.zeros(0, bool)


class MissingResults:
    """The results that a run lacks. Iterating yields them as units of work.

    `rows` counts them and `estimate` gives the units' seconds, without listing the units.
    """

    def __init__(self, grid: Grid, options: Options, ledger: Ledger) -> None:
        self.grid, self.options, self.ledger = grid, options, ledger
        self._metrics = asked_for(options)
        self._partly_done: set[str] = set()  # the scenarios whose stored optima can be of use
        # Untouched scenarios of one kind and plan cost the same, so each such group is priced once.
        fresh: dict[Hashable, list[Scenario]] = {}
        self._left: list[tuple[Scenario, Plan, int]] = []  # each with its number of copies
        for scenario, plan in grid.plans.items():
            if not (done := self._done(scenario, plan)):
                fresh.setdefault((id(plan), kind_of(scenario)), []).append(scenario)
            elif left := {c: k for c in plan if (k := plan[c] - int(done[c][: plan[c]].sum()))}:
                self._left.append((scenario, left, 1))
                if self._has_a_partly_done_replicate(scenario, plan, done):
                    self._partly_done.add(scenario.identity)
        self._left += [(same[0], grid.plans[same[0]], len(same)) for same in fresh.values()]
        self.rows = sum(copies * sum(left.values()) for _, left, copies in self._left)
        self.estimate = sum(copies * self._estimate(one, left) for one, left, copies in self._left)

    def lots(self) -> Iterator[Lot]:
        """Yield the same work as it is forecast, which leaves out the optima that are stored."""
        for scenario, left, copies in self._left:
            optima: dict[float, int] = {}
            for cell, count in left.items():
                optima[cell.phi] = max(count, optima.get(cell.phi, 0))
            if self._partly_done and scenario.identity in self._partly_done:
                plan, optima = self.grid.plans[scenario], dict.fromkeys(optima, 0)
                for gap, cells in _gaps(plan, self._done(scenario, plan)):
                    for phi in {cell.phi for cell in cells}:
                        optima[phi] += len(gap)
                        if (stored := self._optima.get((scenario.identity, phi))) is not None:
                            hashes = stored["instance_hash"][gap.start : gap.stop]
                            optima[phi] -= int(np.count_nonzero(hashes))
            yield Lot(scenario, left, self._metrics, optima, copies)

    @cached_property
    def _optima(self) -> dict[tuple[str, float], NDArray[Any]]:
        return self.ledger.optima(self._partly_done) if self._partly_done else {}

    def _done(self, scenario: Scenario, plan: Plan) -> dict[Cell, NDArray[np.bool_]]:
        if not self.ledger.done or (identity := scenario.identity) not in self.ledger.done:
            return {}
        stored = self.ledger.done[identity]
        return {cell: stored.get(cell.identity(identity), _NOTHING) for cell in plan}

    def _has_a_partly_done_replicate(
        self, scenario: Scenario, plan: Plan, done: dict[Cell, NDArray[np.bool_]]
    ) -> bool:
        stored = self.ledger.done[scenario.identity].values()  # cells outside this grid count too
        return any(
            has[gap.start : gap.stop].any() for gap, _ in _gaps(plan, done) for has in stored
        )

    def _estimate(self, scenario: Scenario, left: Plan) -> float:
        phis = len({cell.phi for cell in left})
        shared = max(left.values()) * shared_seconds(scenario, phis, self.options.time_limit)
        metrics = self._metrics
        return shared + sum(k * replay_seconds(scenario, cell, metrics) for cell, k in left.items())

    def __iter__(self) -> Iterator[ResultsUnit]:
        optima = self._optima
        for scenario, plan in self.grid.plans.items():
            done = self._done(scenario, plan)
            identity = scenario.identity if done else ""
            known = KnownOptima(
                {c.phi: optima[identity, c.phi] for c in plan if (identity, c.phi) in optima}
            )
            for replicates, cells in _gaps(plan, done):
                for piece, seconds in self._pieces(scenario, cells):
                    yield ResultsUnit(
                        scenario, replicates, piece, known.within(replicates), self.options, seconds
                    )

    def _pieces(
        self, scenario: Scenario, cells: tuple[Cell, ...]
    ) -> list[tuple[tuple[Cell, ...], float]]:
        """Cut a replicate into units, and return the cells and the estimated seconds of each."""
        limit = self.options.time_limit
        estimate = replicate_seconds(scenario, cells, limit)
        estimate += sum(metric_seconds(scenario, cell, self._metrics) for cell in cells)
        if estimate > SPLIT_ABOVE_SECONDS and len(cells) > 1:
            parts = [tuple(same) for _, same in groupby(cells, lambda cell: cell.phi)]
            # One φ is split only if its optimum is cheap, since each half solves it again.
            if len(parts) == 1 and shared_seconds(scenario, 1, limit) < 0.05:
                parts = [cells[: len(cells) // 2], cells[len(cells) // 2 :]]
            if len(parts) > 1:
                return [piece for part in parts for piece in self._pieces(scenario, part)]
        return [(cells, estimate)]


def _gaps(
    plan: Plan, done: dict[Cell, NDArray[np.bool_]]
) -> Iterator[tuple[range, tuple[Cell, ...]]]:
    """Yield each longest range of replicates that lack the same cells, and those cells by φ."""
    cells = sorted(plan, key=lambda cell: cell.phi)
    changes = {0, *plan.values()}
    for stored in done.values():
        changes.update(np.flatnonzero(np.diff(stored, prepend=False, append=False)).tolist())
    for start, stop in pairwise(sorted(changes)):
        lacking = tuple(
            cell
            for cell in cells
            if start < plan[cell] and not done.get(cell, _NOTHING)[start : start + 1].any()
        )
        if lacking:
            yield range(start, stop), lacking


class MissingTrials:
    def __init__(self, grid: Grid, run: Path) -> None:
        self.grid, self.counts = grid, Ledger(parts(run / "results")).trial_counts()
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


def missing_claims(run: Path | None, seed: int) -> list[ClaimUnit]:
    tables = readable_parts(run / "claims", ["number"]) if run else ()
    stored = {number for table in tables for number in table["number"].to_pylist()}
    return [ClaimUnit(number, seed) for number in range(1, len(CLAIMS) + 1) if number not in stored]
