"""The paper's claims as units of work."""

from collections.abc import Hashable
from dataclasses import dataclass

from landalloc_core.analysis import CLAIMS

from ..storage.rows import ClaimRow
from ..storage.schema import TableName
from .unit import Indivisible, Made
from .watchdog import Watchdog


@dataclass(frozen=True)
class ClaimUnit(Indivisible):
    number: int
    seed: int
    table: TableName = "claims"
    size: int = 1
    estimate: float = 2.0
    label: str = "claims of the paper"

    @property
    def kind(self) -> Hashable:
        return self.number

    def run(self, watchdog: Watchdog) -> Made:
        watchdog.begin("claim")
        finding = CLAIMS[self.number - 1](self.seed)
        row = ClaimRow(
            number=self.number,
            claim=finding.claim,
            computed=finding.computed,
            instances=finding.instances,
            agrees=bool(finding.agrees),
            printed=finding.printed,
            seed=self.seed,
        )
        return Made([row])
