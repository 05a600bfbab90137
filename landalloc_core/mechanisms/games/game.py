"""A mechanism's rules on one instance, as a game of turns that analyses can walk."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from itertools import permutations
from typing import NamedTuple

from ...instance import TOLERANCE, Instance
from ..results import Order
from .board import Board


class Tie(Enum):
    FOR_FRIENDS = auto()  # she takes a plot that is best for her friends, and then one at random


Ranking = Sequence[int] | Tie | None
"""Each plot's place in the order that breaks ties; None breaks them at random."""


class Turn(NamedTuple):
    """One way that a drawn agent's turn can end."""

    probability: float
    picks: tuple[tuple[int, int], ...]  # (agent, plot): hers, then the invited agent's
    gains: dict[int, float]  # the utility added, by agent; friends placed earlier can gain too
    neighbouring_pairs: int  # how many pairs of friends these picks make neighbours
    after: int  # the state that follows


class Game(ABC):
    """A mechanism's rules on one instance, under one way of breaking ties.

    A state is an integer laid out as `board.py` describes. A turn that involves chance is a list of
    `Turn`, whose probabilities sum to 1.

    Attributes
    ----------
    board : Board
        Reads and advances the states.
    ranking : Ranking
        How ties are broken.
    met_tie : bool
        Whether any choice so far was tied. If none was, other rankings need not be tried.
    declared : list of (int or None)
        The friend whom the mechanism believes each agent has. An audit changes it to try a lie.
    """

    friends_may_decline = False

    def __init__(self, instance: Instance, ranking: Ranking) -> None:
        self.board = Board(instance)
        self.ranking = ranking
        self.met_tie = False
        self.declared = [links[0].friend if links else None for links in self.board.links]
        self._turns: dict[tuple[int, int], list[Turn]] = {}

    @abstractmethod
    def eligible(self, state: int) -> Sequence[int]:
        """The agents who may be drawn next."""

    @abstractmethod
    def invitee(self, state: int, agent: int) -> int | None:
        """The friend whom the drawn agent truthfully invites, if any."""

    @abstractmethod
    def decide(self, state: int, agent: int) -> list[Turn]:
        """Work out the drawn agent's truthful turn. Callers use `turns`, which caches this."""

    @abstractmethod
    def declare(self, state: int, agent: int, plot: int, named: int | None) -> list[Turn]:
        """What follows when she takes this plot and names this waiting agent, or nobody."""

    def starts(self, order: Order) -> list[int]:
        """The equally likely states before the first draw."""
        return [self.board.start]

    def view(self, agent: int) -> int:
        """The mask of the bits of a state that her turn depends on; -1 stands for all of them.

        States that agree on these bits can share one computation of her turn.
        """
        return -1

    def drawn(self, state: int, order: Order) -> Sequence[int]:
        """The agents equally likely to be drawn: all the eligible, or the earliest in `order`."""
        eligible = self.eligible(state)
        return eligible if order is None or not eligible else (min(eligible, key=order.index),)

    def turns(self, state: int, agent: int) -> list[Turn]:
        """The ways in which the drawn agent's truthful turn can end."""
        turns = self._turns.get((state, agent))
        if turns is None:
            turns = self._turns[state, agent] = self.decide(state, agent)
        return turns

    def waiting_friend(self, state: int, agent: int) -> int | None:
        """Her declared friend if that friend is still waiting, and otherwise None."""
        friend = self.declared[agent]
        return friend if friend is not None and self.board.is_waiting(state, friend) else None

    def best(
        self, utilities: dict[int, float], to_friends: Callable[[int], float] = lambda plot: 0
    ) -> list[int]:
        """Return the equally likely plots that the tie rule leaves among those of most utility.

        `to_friends` is what a plot brings those of her friends who have one after her turn.
        """
        enough = max(utilities.values()) - TOLERANCE
        tied = [plot for plot, utility in utilities.items() if utility >= enough]
        if len(tied) > 1:
            self.met_tie = True
            if isinstance(self.ranking, Tie):
                enough = max(map(to_friends, tied)) - TOLERANCE
                return [plot for plot in tied if to_friends(plot) >= enough]
            if self.ranking is not None:
                return [min(tied, key=self.ranking.__getitem__)]
        return tied

    def pick_alone(self, state: int, agent: int, among: Sequence[int]) -> list[int]:
        """Her equally likely picks `among` these plots, counting only friends already placed."""
        links = self.board.links[agent]
        return self.best(
            {plot: self.board.utility_now(state, agent, plot) for plot in among},
            lambda plot: sum(link.friend_gain for link in links if state >> link.shift + plot & 1),
        )

    def place(self, state: int, agent: int, plot: int) -> int:
        return self.board.place(state, agent, plot)

    def turn(self, probability: float, state: int, *picks: tuple[int, int]) -> Turn:
        """Play these (agent, plot) picks in order from `state`, and record what they lead to."""
        board, pairs = self.board, 0
        gains: dict[int, float] = {}
        for agent, plot in picks:
            gains[agent] = board.utility_now(state, agent, plot)
            for link in board.links[agent]:
                if state >> link.shift + plot & 1:
                    gains[link.friend] = gains.get(link.friend, 0.0) + link.friend_gain
                    pairs += 1
            state = self.place(state, agent, plot)
        return Turn(probability, picks, gains, pairs, state)


def evenly(options: list[list[Turn]]) -> list[Turn]:
    """Merge equally likely options, each a list of turns, into one list of turns."""
    if len(options) == 1:
        return options[0]
    return [Turn(t.probability / len(options), *t[1:]) for turns in options for t in turns]


def rankings(ties: str, plots: int) -> Iterator[Ranking]:
    """The equally likely rankings under a tie rule."""
    if ties == "ranking":
        return permutations(range(plots))
    if ties == "friend":
        return iter([Tie.FOR_FRIENDS])
    return iter([range(plots) if ties == "first" else None])


class Outlook:
    """The utility that an agent can still expect to gain, on top of what she already has.

    Agents are drawn in `order`, or uniformly if there is none.
    """

    def __init__(self, game: Game, order: Order = None) -> None:
        self.game, self.order = game, order
        self._known: list[dict[int, float]] = [{} for _ in range(game.board.n)]

    def from_state(self, state: int, agent: int) -> float:
        """What the agent can expect in this state, before the next agent is drawn."""
        if not state & self.game.board.agent_bits[agent]:
            return 0.0  # she is placed, and no friend can still move in next to her
        value = self._known[agent].get(state)
        if value is None:
            drawn = self.game.drawn(state, self.order)
            total = 0.0
            for other in drawn:
                total += self.from_draw(state, other, agent)
            value = self._known[agent][state] = total / len(drawn)
        return value

    def from_draw(self, state: int, drawn: int, agent: int) -> float:
        """What the agent can expect once it is known that `drawn` picks next."""
        return self.from_turns(self.game.turns(state, drawn), agent)

    def from_turns(self, turns: list[Turn], agent: int) -> float:
        """What the agent can expect if the next turn ends in one of these ways."""
        total = 0.0
        for probability, _, gains, _, after in turns:
            total += probability * (gains.get(agent, 0.0) + self.from_state(after, agent))
        return total
