"""The eight lotteries that scale, in plain Python."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import assert_never

from ...instance import TOLERANCE, Instance
from ..base import Lie, Lies, Mechanism
from ..games.endings import courses_of, lottery_of
from ..games.exact import expectation_of, require_size
from ..games.game import Game, Ranking, Turn, evenly
from ..results import Expectation, Order, Outcome, Player
from ..steps import Courses
from .choices import Drawn, Lead

MAX_EXACT_PLOTS = 12
MAX_EXACT_PLOTS_WITH_FRIENDS_APART = 10
MAX_EXACT_PLOTS_UNDER_RANKING = 7
MAX_PLOTS_FOR_LIES_AT_A_TURN, MAX_PLOTS_FOR_LIES_BEFOREHAND = 7, 6


@dataclass(frozen=True)
class Lottery(Mechanism):
    """Agents are drawn one by one, and pick without looking beyond a friend's reply."""

    drawn: Drawn = Drawn.ANYONE
    lead: Lead = Lead.NEVER
    friends_first: bool = False  # whether pairs are drawn first, while there is room side by side

    def __post_init__(self) -> None:
        if not isinstance(self.drawn, Drawn) or not isinstance(self.lead, Lead):
            raise TypeError(
                f"{self.name} needs a Drawn and a Lead, not {self.drawn!r} and {self.lead!r}"
            )
        if self.friends_first and self.lead == Lead.NEVER:
            raise ValueError(f"{self.name} draws pairs first, so it must say how they lead")

    @property
    def takes_many_friends(self) -> bool:
        return self.lead == Lead.NEVER

    @property
    def treats_agents_alike(self) -> bool:
        return True

    @property
    def has_kernel(self) -> bool:
        return True

    @property
    def lies(self) -> Lies:
        if self.lead == Lead.NEVER:
            return Lies(Lie.NONE, MAX_PLOTS_FOR_LIES_BEFOREHAND)
        if self.friends_first:
            return Lies(Lie.BEFOREHAND, MAX_PLOTS_FOR_LIES_BEFOREHAND)
        return Lies(Lie.AT_HER_TURN, MAX_PLOTS_FOR_LIES_AT_A_TURN)

    def tie_rule(self, ties: str) -> str:
        return ties

    def game(self, instance: Instance, ranking: Ranking) -> "LotteryGame":
        return LotteryGame(self, instance, ranking)

    def player(self, instance: Instance, ties: str, seed: int, order: Order, trials: int) -> Player:
        from .kernel.play import lottery_player  # numba takes a while to import

        return lottery_player(
            instance, self.drawn, self.lead, self.friends_first, ties, seed, order
        )

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        self._require_small(instance, ties)
        return expectation_of(self.game, instance, ties, order)

    def lottery(self, instance: Instance, ties: str, order: Order) -> list[Outcome]:
        self._require_small(instance, ties)
        return lottery_of(self.game, instance, ties, order)

    def courses(self, instance: Instance, ties: str, order: Order) -> Courses:
        self._require_small(instance, ties)
        return courses_of(self.game, instance, ties, order)

    def check_size(self, instance: Instance, ties: str, trials: int | None) -> None:
        if trials is None:
            self._require_small(instance, ties)

    def _require_small(self, instance: Instance, ties: str) -> None:
        task = f"the exact expectation of {self.name}"
        if ties == "ranking":
            require_size(f"{task} under ties=ranking", instance, MAX_EXACT_PLOTS_UNDER_RANKING)
        elif instance.friends and self.lead == Lead.NEVER:
            require_size(f"{task} with friends", instance, MAX_EXACT_PLOTS_WITH_FRIENDS_APART)
        require_size(task, instance, MAX_EXACT_PLOTS)

    def seconds(self, n: int, trials: int | None) -> float:
        if trials is None:
            return 2e-5 * 3.0**n if n <= MAX_EXACT_PLOTS else 1e-4
        return 2e-4 + trials * n * 4.5e-8

    def exact_is_affordable(self, n: int, ties: str, once: bool = False) -> bool:
        at_every_step, for_the_winner = (3, 6) if ties == "ranking" else (6, 9)
        return n <= (for_the_winner if once else at_every_step)


class LotteryGame(Game):
    def __init__(self, rules: Lottery, instance: Instance, ranking: Ranking) -> None:
        super().__init__(instance, ranking)
        self.rules = rules
        self._liked = [
            sum(1 << plot for plot, value in enumerate(row) if value > TOLERANCE)
            for row in self.board.values
        ]

    def view(self, agent: int) -> int:
        board = self.board
        friends = sum(1 << board.m + link.friend for link in board.links[agent])
        return board.all_plots | board.agent_bits[agent] | friends

    def eligible(self, state: int) -> Sequence[int]:
        rules, waiting = self.rules, self.board.waiting(state)
        if rules.friends_first and self.board.has_open_plot(state):
            paired = [agent for agent in waiting if self.waiting_friend(state, agent) is not None]
            if paired:
                return paired
        match rules.drawn:
            case Drawn.ANYONE:
                preferred = []
            case Drawn.KEEN:
                preferred = [agent for agent in waiting if state & self._liked[agent]]
            case Drawn.KEEN_OR_PAIRED:
                preferred = [
                    agent
                    for agent in waiting
                    if state & self._liked[agent] or self.waiting_friend(state, agent) is not None
                ]
            case other:
                assert_never(other)
        return preferred or waiting

    def invitee(self, state: int, agent: int) -> int | None:
        if self.rules.lead == Lead.NEVER:
            return None
        if self.rules.friends_first and not self.board.has_open_plot(state):
            return None
        return self.waiting_friend(state, agent)

    def decide(self, state: int, agent: int) -> list[Turn]:
        free, friend = self.board.free(state), self.invitee(state, agent)
        if friend is None:
            plots = self.pick_alone(state, agent, free)
            return [self.turn(1 / len(plots), state, (agent, plot)) for plot in plots]
        outcomes = {plot: self.declare(state, agent, plot, friend) for plot in free}
        foreseen = {
            plot: sum(turn.probability * turn.gains[agent] for turn in turns)
            for plot, turns in outcomes.items()
        }

        def to_her_friend(plot: int) -> float:
            return sum(turn.probability * turn.gains.get(friend, 0) for turn in outcomes[plot])

        return evenly([outcomes[plot] for plot in self.best(foreseen, to_her_friend)])

    def declare(self, state: int, agent: int, plot: int, named: int | None) -> list[Turn]:
        if named is not None:
            after = self.board.place(state, agent, plot)
            if offered := self._offered(after, plot):
                replies = self.pick_alone(after, named, offered)
                share = 1 / len(replies)
                return [self.turn(share, state, (agent, plot), (named, to)) for to in replies]
        return [self.turn(1.0, state, (agent, plot))]

    def _offered(self, state: int, plot: int) -> Sequence[int]:
        """What a friend may pick from once the leader has taken `plot`; empty if not invited."""
        match self.rules.lead:
            case Lead.NEVER:
                return ()
            case Lead.TOGETHER:
                return self.board.free(state)
            case Lead.ADJACENT:
                return self.board.free_neighbours(state, plot) or self.board.free(state)
            case Lead.ADJACENT_IF_OPEN:
                return self.board.free_neighbours(state, plot)
            case other:
                assert_never(other)
