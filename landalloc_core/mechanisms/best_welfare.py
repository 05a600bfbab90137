"""The optimum as a mechanism, so that its fairness can be set beside that of the lotteries."""

from dataclasses import dataclass, field

import numpy as np

from ..instance import Instance, cached_per_instance
from ..solver import optimum
from .base import Lie, Lies, Outcome, solver_slowdown
from .direct import Direct
from .guarantees import ALWAYS, Guarantees

MAX_PLOTS_FOR_LIES = 50


@dataclass(frozen=True)
class BestWelfare(Direct):
    name: str = "optimum"
    title: str = "Optimum"
    summary: str = "no lottery: an allocation with the most welfare"
    guarantees: Guarantees = field(default=Guarantees(pareto_optimal=ALWAYS), kw_only=True)
    is_the_papers: bool = field(default=False, kw_only=True)

    @property
    def draws(self) -> bool:
        return False

    @property
    def needs_the_optimum(self) -> bool:
        return True

    @property
    def lies(self) -> Lies:
        return Lies(Lie.HIDING, MAX_PLOTS_FOR_LIES)

    def outcomes(self, instance: Instance) -> list[Outcome]:
        return _best_welfare(instance)

    def slowdown(self, circle: int) -> float:
        return solver_slowdown(circle)

    def seconds(self, n: int, trials: int | None) -> float:
        return 5e-4 + 3e-3 * (n / 35) ** 2.5


@cached_per_instance
def _best_welfare(instance: Instance) -> list[Outcome]:
    return [Outcome(1.0, np.array(optimum(instance).plots))]
