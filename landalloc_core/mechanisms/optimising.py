"""What the mechanisms that are built on the optimum have in common."""

from dataclasses import dataclass, field

from .base import solver_slowdown
from .direct import Direct
from .guarantees import ALWAYS, Guarantees


@dataclass(frozen=True)
class Optimising(Direct):
    """A mechanism that maximises something that rises with each utility, and so wastes nothing."""

    guarantees: Guarantees = field(default=Guarantees(pareto_optimal=ALWAYS), kw_only=True)

    @property
    def needs_the_optimum(self) -> bool:
        return True

    def slowdown(self, circle: int) -> float:
        return solver_slowdown(circle)
