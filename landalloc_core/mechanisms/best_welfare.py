"""The optimum as a mechanism, so that its fairness can be set beside that of the lotteries."""

from dataclasses import dataclass

import numpy as np

from ..instance import Instance, cached_per_instance
from ..solver import optimum
from .base import Lie, Lies
from .optimising import Optimising
from .results import Outcome

MAX_PLOTS_FOR_LIES = 50


@dataclass(frozen=True)
class BestWelfare(Optimising):
    name: str = "optimum"
    title: str = "Optimum"
    summary: str = "no lottery: an allocation with the most welfare"

    @property
    def uses_chance(self) -> bool:
        return False

    @property
    def lies(self) -> Lies:
        return Lies(Lie.HIDING, MAX_PLOTS_FOR_LIES)

    def outcomes(self, instance: Instance) -> list[Outcome]:
        return _best_welfare(instance)

    def seconds(self, n: int, trials: int | None) -> float:
        return float(5e-4 + 3e-3 * (n / 35) ** 2.5)


@cached_per_instance
def _best_welfare(instance: Instance) -> list[Outcome]:
    return [Outcome(1.0, np.array(optimum(instance).plots))]
