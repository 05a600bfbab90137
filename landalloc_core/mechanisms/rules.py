"""The eight lotteries that scale, in plain Python."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..instance import TOLERANCE, Instance
from .base import Drawn, Expectation, Lead, Order, Player, require_one_friend_each
from .exact import expectation_of, require_size
from .game import Game, Ranking, Turn, evenly

MAX_EXACT_PLOTS = 12
MAX_EXACT_PLOTS_WITH_FRIENDS_APART = 10
MAX_EXACT_PLOTS_UNDER_RANKING = 7


@dataclass(frozen=True)
class Lottery:
    name: str
    title: str
    summary: str
    drawn: Drawn = Drawn.ANYONE
    lead: Lead = Lead.NEVER
    friends_first: bool = False

    def check(self, instance: Instance) -> None:
        if self.lead != Lead.NEVER:
            require_one_friend_each(self.name, instance)

    def game(self, instance: Instance, ranking: Ranking) -> "LotteryGame":
        return LotteryGame(self, instance, ranking)

    def player(self, instance: Instance, ties: str, seed: int, order: Order, trials: int) -> Player:
        from .kernel.play import lottery_player  # numba takes a while to import

        self.check(instance)
        return lottery_player(
            instance, self.drawn, self.lead, self.friends_first, ties, seed, order
        )

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        self.check(instance)
        task = f"the exact expectation of {self.name}"
        if ties == "ranking":
            require_size(f"{task} under ties=ranking", instance, MAX_EXACT_PLOTS_UNDER_RANKING)
        elif instance.friends and self.lead == Lead.NEVER:
            require_size(f"{task} with friends", instance, MAX_EXACT_PLOTS_WITH_FRIENDS_APART)
        require_size(task, instance, MAX_EXACT_PLOTS)
        return expectation_of(self.game, instance, ties, order)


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
        if rules.drawn == Drawn.ANYONE:
            return waiting
        friends_count = rules.drawn == Drawn.KEEN_OR_PAIRED
        preferred = [
            agent
            for agent in waiting
            if state & self._liked[agent]
            or (friends_count and self.waiting_friend(state, agent) is not None)
        ]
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
        return evenly([outcomes[plot] for plot in self.best(foreseen)])

    def declare(self, state: int, agent: int, plot: int, named: int | None) -> list[Turn]:
        next_door = self.board.free_neighbours(state, plot)
        if named is None or (self.rules.lead == Lead.ADJACENT_IF_OPEN and not next_door):
            return [self.turn(1.0, state, (agent, plot))]
        after = self.board.place(state, agent, plot)
        must_adjoin = next_door and self.rules.lead != Lead.TOGETHER
        replies = self.pick_alone(
            after, named, next_door if must_adjoin else self.board.free(after)
        )
        return [self.turn(1 / len(replies), state, (agent, plot), (named, to)) for to in replies]
