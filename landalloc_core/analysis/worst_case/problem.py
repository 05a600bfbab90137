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
    # Whether to follow every draw of a user's function. Its cost is unknown, so she has to ask.
    traces: bool = False

    def is_exact(self, n: int) -> bool:
        if self.traces and self.mechanism.is_traced:
            return True
        return self.mechanism.exact_is_affordable(n, self.ties)

    def welfare(self, instance: Instance, effort: int, seed: int) -> float:
        """The mechanism's expected welfare on this instance.

        It is exact where that is affordable, and otherwise from `effort` times the usual trials.
        Instances of equal effort are sampled with one seed, so most luck cancels between them.
        """
        self.on_progress()
        if self.is_exact(instance.n):
            return expectation(instance, self.mechanism, self.ties).welfare
        trials = effort * (500 if self.mechanism.has_kernel else 60)
        seed = derive_seed("search", seed, effort)
        return float(simulate(instance, self.mechanism, trials, seed, self.ties).welfare.mean())

    def ratio(self, instance: Instance, effort: int, seed: int) -> float:
        best = optimum(instance, _SECONDS_FOR_AN_OPTIMUM).welfare
        return self.welfare(instance, effort, seed) / best if best else 1.0
