"""Optima that have been found already, so that a wider sweep need not solve them again."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Solved(NamedTuple):
    """An instance's optimum, as it is stored."""

    optimum: float
    optimum_upper: float
    optimum_proven: bool
    instance_hash: str


SOLVED_RECORD = np.dtype(list(zip(Solved._fields, ("f8", "f8", "?", "S16"))))
"""`Solved` as an entry of an array. An empty hash marks one that is not known."""


@dataclass(frozen=True)
class KnownOptima:
    """One scenario's known optima: for each φ, an array over the replicates from `first` on."""

    by_phi: dict[float, NDArray[Any]] = field(default_factory=dict)
    first: int = 0

    @classmethod
    def single(cls, replicate: int, solved: dict[float, Solved]) -> "KnownOptima":
        return cls(
            {phi: np.array([tuple(one)], SOLVED_RECORD) for phi, one in solved.items()}, replicate
        )

    def within(self, replicates: range) -> "KnownOptima":
        wanted = slice(replicates.start - self.first, replicates.stop - self.first)
        return KnownOptima(
            {phi: array[wanted] for phi, array in self.by_phi.items()}, replicates.start
        )

    def of(self, replicate: int) -> dict[float, Solved]:
        place = replicate - self.first
        records = {
            phi: array[place].item() for phi, array in self.by_phi.items() if place < len(array)
        }
        return {
            phi: Solved(best, upper, proven, instance_hash.decode())
            for phi, (best, upper, proven, instance_hash) in records.items()
            if instance_hash
        }
