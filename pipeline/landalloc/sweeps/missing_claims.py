"""The claims that a run has not tried yet."""

from pathlib import Path

from landalloc_core.analysis import CLAIMS

from ..storage.parts import readable_parts
from ..tasks.claims import ClaimUnit


def missing_claims(run: Path, seed: int) -> list[ClaimUnit]:
    stored = {
        n for t in readable_parts(run / "claims", ["number"]) for n in t["number"].to_pylist()
    }
    return [ClaimUnit(number, seed) for number in range(1, len(CLAIMS) + 1) if number not in stored]
