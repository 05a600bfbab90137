"""What every mechanism offers, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..errors import UnsupportedError
from ..instance import Floats, Instance, agent_name, has_one_friend_each

TIE_RULES = ("random", "ranking", "first")
ALONE, LEADER, INVITED, DECLINED = range(4)
Order = tuple[int, ...] | None


class Drawn(IntEnum):
    """Who a lottery draws from while any such agent is waiting."""

    ANYONE = 0
    KEEN = 1  # values some free plot
    KEEN_OR_PAIRED = 2  # or has a waiting friend


class Lead(IntEnum):
    """What a drawn agent does when her friend is waiting."""

    NEVER = 0
    TOGETHER = 1
    ADJACENT = 2
    ADJACENT_IF_OPEN = 3


class Draws(NamedTuple):
    """Trials × agents: each agent's plot, and 4 × her place in the draw + her role."""

    plots: NDArray[np.int32]
    steps: NDArray[np.int32]

    @classmethod
    def blank(cls, trials: int, agents: int) -> "Draws":
        return cls(np.empty((trials, agents), np.int32), np.zeros((trials, agents), np.int32))


Player = Callable[[int, int], Draws]
"""Plays `count` trials starting from number `first`. A trial depends on its number alone."""


@dataclass(frozen=True)
class Expectation:
    """Exact expected welfare, utilities (one an agent) and probabilities (agents × plots)."""

    welfare: float
    utilities: Floats
    probabilities: Floats
    _neighbouring_pairs: float = field(repr=False)
    _invitations: Floats = field(repr=False)  # how many, the leaders' total, their friends' total


class Mechanism(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def title(self) -> str:
        """The paper's name for it."""

    @property
    def summary(self) -> str: ...

    def player(self, instance: Instance, ties: str, seed: int, order: Order, trials: int) -> Player:
        """Get ready for this many trials, or raise UnsupportedError at once."""

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        """The expectation without sampling, or UnsupportedError at once."""


def require_one_friend_each(name: str, instance: Instance) -> None:
    if not has_one_friend_each(instance):
        counts = np.bincount([agent for f in instance.friends for agent in f[:2]])
        raise UnsupportedError(
            f"{name} needs at most one friend each, but "
            f"{agent_name(instance, int(counts.argmax()))} has {counts.max()}; "
            "rsd, rsd_star, sd_strategic and rsd_strategic take any friendships"
        )
