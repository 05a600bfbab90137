"""The values that each setting takes. A grid is every combination of them."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from ..model.specs import GROUPS, Component


class Axes(NamedTuple):
    family: Sequence[Component]
    graph: Sequence[Component]
    valuation: Sequence[Component]
    friendship: Sequence[Component]
    mechanism: Sequence[Component]
    n: Sequence[int]
    spare_plots: Sequence[int]
    friend_fraction: Sequence[float | None]  # None for a whole instance, which fixes it
    phi: Sequence[float]
    ties: Sequence[str]
    instances: Sequence[int]
    trials: Sequence[int]
    precision: Sequence[float]
    max_trials: Sequence[int]
    seed: Sequence[int]

    @classmethod
    def joined(cls, blocks: Sequence["Axes"]) -> "Axes":
        """Every value that any of the blocks has."""
        return cls._make(list(dict.fromkeys(chain(*values))) for values in zip(*blocks))

    def of(self, key: str) -> Sequence[Any]:
        values: Sequence[Any] = getattr(self, key)
        return values

    def components(self) -> Iterator[Component]:
        return (part for group in GROUPS for part in self.of(group))
