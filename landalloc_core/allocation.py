"""An allocation of plots to agents, and the picks that led to it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from numpy.typing import ArrayLike

from .instance import Instance, checked_plots

Role = Literal["alone", "leader", "invited", "declined"]


class Pick(NamedTuple):
    """One step of a trial: an agent takes a plot.

    Attributes
    ----------
    agent : int
        The agent who picks.
    plot : int
        The plot that she takes.
    role : {"alone", "leader", "invited", "declined"}
        How she came to pick. A "leader" invites her friend, who picks next as "invited". An agent
        marked "declined" turned an invitation down and picked for herself later. Everyone else
        picks "alone", including an agent whose invitation was turned down.

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.Instance([[1, 0], [0, 1]], edges=[(0, 1)], friends=[(0, 1, 0.5)])
    >>> la.allocate(instance, "on_ca_rsd", order=[1, 0]).picks
    (Pick(agent=1, plot=1, role='leader'), Pick(agent=0, plot=0, role='invited'))
    """

    agent: int
    plot: int
    role: Role


@dataclass(frozen=True)
class Allocation:
    """A plot for each agent, with the utilities that result.

    It can be indexed and iterated like `plots`, and passed wherever a list of plots is expected.

    Attributes
    ----------
    plots : tuple of int
        Agent i lives on plots[i].
    utilities : tuple of float
        Each agent's utility.
    welfare : float
        The sum of the utilities.
    picks : tuple of Pick
        The picks in the order in which they were made. It is empty if the allocation did not come
        from agents picking in turn.

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.Instance([[0, 1], [1, 0]], edges=[(0, 1)], friends=[(0, 1, 0.5)])
    >>> allocation = la.allocate(instance, "rsd", seed=0)
    >>> allocation.plots, allocation.utilities, allocation.welfare
    ((1, 0), (1.5, 1.5), 3.0)
    >>> allocation[0]
    1
    """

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
    """Check that agent i can live on plots[i], and return that allocation with its utilities."""
    homes = checked_plots(instance, plots)
    utilities = instance.utilities(homes)
    return Allocation(
        tuple(homes.tolist()), tuple(utilities.tolist()), float(utilities.sum()), picks
    )
