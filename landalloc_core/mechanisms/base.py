"""The interface: what every mechanism says of itself, and what can be asked of it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..allocation import Allocation
from ..errors import UnsupportedError
from ..instance import TOLERANCE, Instance, agent_name, has_one_friend_each
from ..solver.every_allocation import FriendLists
from .games.game import Game, Ranking
from .guarantees import Guarantees
from .results import Expectation, Order, Outcome, Player, Promise
from .steps import Courses
from .tracing.built_ins import follow_lottery
from .tracing.stand_in import StandIn

TIE_RULES = ("random", "ranking", "first", "friend")


class Lie(Enum):
    """How an agent can misreport her friendship, and so how the audit looks for a gain."""

    NONE = auto()  # the mechanism never asks about friends; needs `game`
    AT_HER_TURN = auto()  # she picks any plot and names anyone or nobody; needs `game`
    BEFOREHAND = auto()  # she hides her friend or confirms a false claim; needs `game`
    HIDING = auto()  # she leaves a friendship off the list; needs `lottery`
    IN_HER_LIST = auto()  # she drops a friend or adds a stranger; needs `outcomes_of_lists`
    IN_HER_WEIGHTS = auto()  # she gives a friend the weight 0, or a stranger more; needs `lottery`
    UNKNOWN = auto()  # the audit has no way to try


class Lies(NamedTuple):
    """The lies that can be told to a mechanism, and the most plots on which to try them all."""

    kind: Lie
    max_plots: int = 0
    order_is_announced: bool = False
    agents_look_ahead: bool = False
    least_gain: float = TOLERANCE  # a smaller gain may be only an error of computation

    @property
    def has_an_order(self) -> bool:
        """Whether there is an order of draws that a search can fix, and a liar can know."""
        return self.kind not in (Lie.HIDING, Lie.IN_HER_WEIGHTS)


@dataclass(frozen=True)
class Mechanism(ABC):
    """Everything that the rest of landalloc may ask of a mechanism.

    Only `player` is required. Each other default is the cautious answer, so that a mechanism
    which keeps it is sampled and timed, claims nothing, and is reported as not checked for lies.
    """

    name: str
    title: str  # as a paper prints it
    summary: str
    guarantees: Guarantees = field(default_factory=Guarantees, kw_only=True)
    is_the_papers: bool = field(default=False, kw_only=True)
    # Raise this when its rules or its floor change, so that the stored rows are looked at again.
    revision: int = field(default=0, kw_only=True)

    @property
    def uses_chance(self) -> bool:
        """Whether chance plays a part. If not, it needs `exact`, and is never sampled."""
        return True

    @property
    def takes_many_friends(self) -> bool:
        """Whether an agent may have more than one friend."""
        return True

    @property
    def treats_agents_alike(self) -> bool:
        """Whether renumbering the agents, or under random ties the plots, keeps its ratio."""
        return False

    @property
    def has_kernel(self) -> bool:
        """Whether its trials are compiled, so that a search can afford many of them."""
        return False

    @property
    def lists_outcomes(self) -> bool:
        """Whether `outcomes` lists its whole lottery, so that nothing needs to be sampled."""
        return False

    @property
    def is_traced(self) -> bool:
        """Whether it is a user's function, which is run once for each of its `branches`."""
        return False

    @property
    def makes_promises(self) -> bool:
        """Whether a turn ends in a promise, and the plots are settled later; see `promises`."""
        return False

    @property
    def needs_the_optimum(self) -> bool:
        """Whether it solves for a proven optimum, and so may run for ever where that is hard."""
        return False

    @property
    def lies(self) -> Lies:
        return Lies(Lie.UNKNOWN)

    def check(self, instance: Instance) -> None:
        """Raise UnsupportedError for an instance of a kind that it cannot take."""
        if not self.takes_many_friends and not has_one_friend_each(instance):
            counts = np.bincount([agent for f in instance.friends for agent in f[:2]])
            raise UnsupportedError(
                f"{self.name} needs at most one friend each, but "
                f"{agent_name(instance, int(counts.argmax()))} has {counts.max()}; "
                "promise_rsd, nash_lottery, rsd and rsd_star take several"
            )

    def check_size(self, instance: Instance, ties: str, trials: int | None) -> None:
        """Raise the UnsupportedError that `player` would, or `exact` for None, if that is quick.

        This lets a sweep say beforehand what it will skip. `ties` is what `tie_rule` returned.
        """
        return

    def tie_rule(self, ties: str) -> str:
        """Return the tie rule that it follows when asked for `ties`, or raise UnsupportedError."""
        if ties == "friend":
            raise UnsupportedError(f"{self.name} has no rule for ties=friend; use ties=random")
        return ties

    def tie_note(self, ties: str) -> str | None:
        """What the user must be told if it follows another tie rule than the one she asked for."""
        with suppress(UnsupportedError):  # A refusal speaks for itself.
            if (followed := self.tie_rule(ties)) != ties:
                return f"{self.name} has no rule for ties={ties}, and follows ties={followed}"
        return None

    def check_optimum(self, is_proven: bool) -> None:
        """Raise UnsupportedError if it would have to prove an optimum that the caller could not."""
        if self.needs_the_optimum and not is_proven:
            raise UnsupportedError(
                f"{self.name} needs a proven optimum, and none was found within the time limit; "
                "raise the limit, or use a smaller instance"
            )

    def solve_ahead(self, instance: Instance, time_limit: float | None) -> None:
        """Do the work that all its draws share, or raise UnsupportedError once the time is up."""
        return

    def drew_otherwise(self, instance: Instance, revision: int) -> bool:
        """Whether an earlier revision of its rules could give other draws on this instance."""
        return False

    @abstractmethod
    def player(self, instance: Instance, ties: str, seed: int, order: Order, trials: int) -> Player:
        """Get ready for this many trials, or raise UnsupportedError at once.

        The caller has run `check`.
        """

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        """Compute the expectation without sampling, or raise UnsupportedError at once.

        The caller has run `check`.
        """
        raise UnsupportedError(f"{self.name} can only be sampled; give it a number of trials")

    def lottery(self, instance: Instance, ties: str, order: Order) -> Sequence[Outcome]:
        """Every allocation that it can end in, each once, or UnsupportedError if they are too many.

        The caller has run `check`, and `ties` is what `tie_rule` returned.
        """
        raise UnsupportedError(f"{self.name} can only be sampled; give it a number of trials")

    def branches(self, instance: Instance, ties: str) -> float:
        """About how many runs its `lottery` takes, or UnsupportedError if they cannot be made."""
        return 1

    def courses(self, instance: Instance, ties: str, order: Order) -> Courses:
        """Its `lottery`, told apart by who picked when. Only a mechanism with turns has to say."""
        outcomes = self.lottery(instance, ties, order)
        return {(tuple(plots.tolist()), (0,) * instance.n): chance for chance, plots in outcomes}

    def follow(self, rng: StandIn, instance: Instance, ties: str, order: Order) -> Allocation:
        """Draw once inside a user's function whose every draw is being followed."""
        return follow_lottery(rng, self, instance, ties, order)

    def game(self, instance: Instance, ranking: Ranking) -> Game:
        """Its rules as a game of turns, if agents take turns."""
        raise NotImplementedError(f"nobody takes turns under {self.name}")

    def outcomes(self, instance: Instance) -> Sequence[Outcome]:
        """Every allocation that it can end in, if they are few enough to list."""
        raise NotImplementedError(f"{self.name} does not list its outcomes")

    def outcomes_of_lists(
        self, instance: Instance, lists: FriendLists, ties: str, order: Order
    ) -> Sequence[Outcome]:
        """Every allocation that it can end in, if each agent hands in her own list of friends."""
        raise NotImplementedError(f"{self.name} takes no lists of friends")

    def promises(self, instance: Instance, allocation: Allocation) -> Sequence[Promise]:
        """What it promised on the way to this allocation, in turn, if it makes promises."""
        return ()

    def promised_neighbours(
        self, instance: Instance, plots: Sequence[int]
    ) -> Sequence[tuple[int, int]]:
        """The pairs whom it promised to be neighbours, before any other promise."""
        return ()

    def seconds(self, n: int, trials: int | None) -> float | None:
        """Roughly what it costs on n agents, if known; `trials` is None for the exact expectation.

        This plans tasks, and sets how many draws `compare` and `audit` make. Without it they time
        a few draws first, so their counts then depend on the machine.
        """
        return None

    def slowdown(self, circle: int) -> float:
        """How many times `seconds` it costs if friendships connect this many agents."""
        return 1.0

    def exact_is_affordable(self, n: int, ties: str, once: bool = False) -> bool:
        """Whether a search may call `exact` at every step or, with `once`, on its winner alone."""
        return False


def solver_slowdown(circle: int) -> float:
    """The factor by which a circle of this many agents slows the solver down.

    Each further friend in a circle multiplies the ways in which they can live together.
    """
    return 5.0 ** min(max(circle - 2, 0), 4)
