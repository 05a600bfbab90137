"""What a mechanism hands back: its draws, its outcomes, its promises and its expectation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..equality import EqualByContent
from ..instance import Floats, Ints

ALONE, LEADER, INVITED, DECLINED = range(4)
"""The roles of `allocation.Role`, as `Draws.steps` stores them."""
NO_INVITATIONS = (0.0, 0.0, 0.0, 0.0)
"""How many were invited, the leaders' total utility, that of the invited, and how many led."""
Order = tuple[int, ...] | None
"""The caller's order of the agents, or None if they are drawn at random."""


class Draws(NamedTuple):
    """Some trials, as two arrays of trials × agents.

    `plots` holds each agent's plot, and `steps` holds 4 × her place in the draw + her role.

    A mechanism in which nobody takes turns leaves `steps` at 0.
    """

    plots: NDArray[np.int32]
    steps: NDArray[np.int32]

    @classmethod
    def blank(cls, trials: int, agents: int) -> "Draws":
        return cls(np.empty((trials, agents), np.int32), np.zeros((trials, agents), np.int32))


Player = Callable[[int, int], Draws]
"""Plays `count` trials starting from number `first`. A trial depends on its number alone."""


class Promise(NamedTuple):
    """What an agent was promised, and why it was no more."""

    agent: int
    utility: float
    # The agents whose promises rule out more. It is empty if no allocation gives her more.
    obstacles: tuple[int, ...]


class Outcome(NamedTuple):
    """An allocation, and the chance that the mechanism ends in it."""

    probability: float
    plots: Ints


@dataclass(frozen=True, eq=False)
class Expectation(EqualByContent):
    """What a mechanism gives on average, computed without sampling. `expectation` returns it.

    Attributes
    ----------
    welfare : float
        The expected sum of the utilities.
    utilities : numpy.ndarray, shape (n,)
        Each agent's expected utility.
    probabilities : numpy.ndarray, shape (n, m)
        Each agent's chance of getting each plot.

    Examples
    --------
    >>> import landalloc_core as la
    >>> rivals = la.Instance([[1, 0], [1, 0]])
    >>> exact = la.expectation(rivals, "rsd")
    >>> exact.probabilities.tolist()
    [[0.5, 0.5], [0.5, 0.5]]
    >>> exact == la.expectation(rivals, "on_ca_rsd")
    True
    """

    welfare: float
    utilities: Floats
    probabilities: Floats
    _neighbouring_pairs: float = field(repr=False)
    _invitations: Floats = field(repr=False)  # as in NO_INVITATIONS
