"""The paper's claims as units of work."""

from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

from landalloc_core.analysis import CLAIMS

from ..storage.ledger import readable_parts
from .checkpoints import Guard
from .unit import Row


class ClaimCheck(NamedTuple):
    number: int
    seed: int
    table: str = "claims"
    size: int = 1
    estimate: float = 2.0

    @property
    def kind(self) -> Hashable:
        return self.number

    def run(self, guard: Guard) -> list[Row]:
        guard.begin("claim")
        finding = CLAIMS[self.number - 1](self.seed)
        return [
            finding._asdict()
            | {"number": self.number, "seed": self.seed, "agrees": bool(finding.agrees)}
        ]


def pending_claims(run: Path, seed: int) -> list[ClaimCheck]:
    stored = {
        n for t in readable_parts(run / "claims", ["number"]) for n in t["number"].to_pylist()
    }
    return [
        ClaimCheck(number, seed) for number in range(1, len(CLAIMS) + 1) if number not in stored
    ]
