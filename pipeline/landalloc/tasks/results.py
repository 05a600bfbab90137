"""The unit that makes rows of results: some cells, on a range of replicates of one scenario."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from ..model.optima import KnownOptima
from ..model.specs import Cell, Options, Scenario
from ..storage.rows import MetricRow, ResultRow
from ..storage.schema import TableName
from .awake import awake_seconds
from .replicate import Replicate
from .unit import Made
from .watchdog import Watchdog


@dataclass(frozen=True)
class ResultsUnit:
    scenario: Scenario
    replicates: range
    cells: tuple[Cell, ...]  # by rising φ, the order in which the solver shares most work
    known: KnownOptima
    options: Options
    seconds_each: float  # the estimate for one replicate

    @property
    def table(self) -> TableName:
        return "results"

    @property
    def label(self) -> str:
        return self.scenario.label

    @property
    def size(self) -> int:
        return len(self.replicates) * len(self.cells)

    @property
    def estimate(self) -> float:
        return len(self.replicates) * self.seconds_each

    @property
    def kind(self) -> Hashable:
        parts = tuple(part.name for part in self.scenario.components().values())
        return parts, self.scenario.n, self.cells[0].mechanism.name, len(self.cells)

    def cut(self, share: float) -> tuple["ResultsUnit", "ResultsUnit | None"]:
        count = max(1, int(min(share, 1) * len(self.replicates) + 1e-6))
        first, others = self.replicates[:count], self.replicates[count:]
        return self._on(first), self._on(others) if others else None

    def halves(self) -> list["ResultsUnit"]:
        middle = len(self.cells) // 2
        if len(self.replicates) == 1 and middle:
            return [self._with(self.cells[:middle]), self._with(self.cells[middle:])]
        return [half for half in self.cut(1 / 2) if half]

    def run(self, watchdog: Watchdog) -> Made:
        rows: list[ResultRow] = []
        values: list[MetricRow] = []
        for place, number in enumerate(self.replicates):
            started = awake_seconds()
            replicate = Replicate(
                self.scenario, number, self.options, watchdog, self.known.of(number)
            )
            made = replicate.rows(self.cells)
            rows += made
            values += replicate.values
            if len(made) < len(self.cells) or watchdog.time_is_up():
                pace = (awake_seconds() - started) / len(made)
                unfinished = replace(
                    self,
                    replicates=range(number, number + 1),
                    known=KnownOptima.single(number, replicate.solved),
                )
                rest = list(
                    unfinished._spread(self.cells[len(made) :], watchdog.seconds / max(pace, 1e-9))
                )
                if later := self.replicates[place + 1 :]:
                    rest.append(self._on(later))
                return Made(rows, rest, values)
        return Made(rows, (), values)

    def _on(self, replicates: range) -> "ResultsUnit":
        return replace(self, replicates=replicates, known=self.known.within(replicates))

    def _with(self, cells: tuple[Cell, ...]) -> "ResultsUnit":
        return replace(
            self, cells=cells, seconds_each=self.seconds_each * len(cells) / len(self.cells)
        )

    def _spread(self, cells: tuple[Cell, ...], at_most: float) -> Iterator["ResultsUnit"]:
        """Split a slow replicate's remaining cells into small units for idle workers to share.

        The cells of a φ stay together until its optimum is known, so that it is solved only once.
        """
        solved = self.known.of(self.replicates[0])
        piece: tuple[Cell, ...] = ()
        for phi, same_phi in groupby(cells, lambda cell: cell.phi):
            together = tuple(same_phi)
            for group in [(cell,) for cell in together] if phi in solved else [together]:
                if piece and len(piece) + len(group) > at_most:
                    yield self._with(piece)
                    piece = ()
                piece += group
        if piece:
            yield self._with(piece)
