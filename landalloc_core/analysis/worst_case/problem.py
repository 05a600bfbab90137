"""What a search keeps fixed, and how it scores an instance."""

from collections.abc import Callable
from typing import NamedTuple

from ...instance import Instance
from ...mechanisms.base import Mechanism
from ...mechanisms.run import expectation, simulate
from ...seeds import derive_seed
from ...solver import optimum
from .candidate import Edges

_SECONDS_FOR_AN_OPTIMUM = 10


class Problem(NamedTuple):
    mechanism: Mechanism
    ties: str
    phi: float
    held_map: Callable[[int], Edges] | None = None  # the edges for a size; None searches them too
    on_progress: Callable[[], None] = lambda: None

    def is_exact(self, n: int) -> bool:
        return self.mechanism.exact_is_affordable(n, self.ties)

    def ratio(self, instance: Instance, effort: int, seed: int) -> float:
        """Exact where that is affordable, and otherwise from `effort` times the usual trials.

        Instances of equal effort are sampled with one seed, so most luck cancels between them.
        """
        self.on_progress()
        mechanism, ties = self.mechanism, self.ties
        if self.is_exact(instance.n):
            welfare = expectation(instance, mechanism, ties).welfare
        else:
            trials = effort * (500 if mechanism.has_kernel else 60)
            seed = derive_seed("search", seed, effort)
            welfare = float(simulate(instance, mechanism, trials, seed, ties).welfare.mean())
        best = optimum(instance, _SECONDS_FOR_AN_OPTIMUM).welfare
        return welfare / best if best else 1.0
