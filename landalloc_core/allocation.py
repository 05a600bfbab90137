"""Who lives where."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from numpy.typing import ArrayLike

from .instance import Instance, checked_plots

Role = Literal["alone", "leader", "invited", "declined"]


class Pick(NamedTuple):
    """One step of a draw. A leader's friend picks next; 'declined' turned an invitation down."""

    agent: int
    plot: int
    role: Role


@dataclass(frozen=True)
class Allocation:
    """Agent i lives on plots[i]. `picks` is the draw in order, where there was one."""

    plots: tuple[int, ...]
    utilities: tuple[float, ...]
    welfare: float
    picks: tuple[Pick, ...] = ()

    def __iter__(self) -> Iterator[int]:
        return iter(self.plots)

    def __len__(self) -> int:
        return len(self.plots)

    def __getitem__(self, agent: Any) -> Any:
        return self.plots[agent]


def evaluate(instance: Instance, plots: ArrayLike, picks: tuple[Pick, ...] = ()) -> Allocation:
    homes = checked_plots(instance, plots)
    utilities = instance.utilities(homes)
    return Allocation(
        tuple(homes.tolist()), tuple(utilities.tolist()), float(utilities.sum()), picks
    )
