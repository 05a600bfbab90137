"""The mechanisms whose agents look ahead to the end, solved by memoised backward induction."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations
from typing import Literal

from ...errors import UnsupportedError
from ...instance import TOLERANCE, Instance, has_one_friend_each
from ...seeds import derive_seed
from ..base import Lie, Lies, Mechanism
from ..games.endings import courses_of, lottery_of
from ..games.exact import expectation_of, require_size
from ..games.game import Game, Outlook, Ranking, Turn, evenly, rankings
from ..results import ALONE, DECLINED, INVITED, LEADER, Draws, Expectation, Order, Outcome, Player
from ..steps import Courses

MAX_PLOTS_FOR_ALL_ORDERS = 7
MAX_PLOTS_FOR_ONE_ORDER = 10
MAX_PLOTS_FOR_ONE_ORDER_WITH_MANY_FRIENDS = 9
MAX_PLOTS_FOR_ALL_RANKINGS = 5
MAX_PLOTS_FOR_ONE_ORDER_AND_ALL_RANKINGS = 6
MAX_PLOTS_FOR_LIES = 6


@dataclass(frozen=True)
class Strategic(Mechanism):
    """A picking order in which every agent plans to the end of the draw."""

    announced: bool  # whether the agents know the order
    # What becomes of a friend who declines an invitation; None if nobody is invited.
    declining: Literal["stays", "goes_last"] | None = None

    def __post_init__(self) -> None:
        if self.declining not in (None, "stays", "goes_last"):
            raise ValueError(f"{self.name} has the unknown rule declining={self.declining!r}")

    @property
    def takes_many_friends(self) -> bool:
        return self.declining is None

    @property
    def treats_agents_alike(self) -> bool:
        return True

    @property
    def lies(self) -> Lies:
        kind = Lie.NONE if self.declining is None else Lie.AT_HER_TURN
        return Lies(kind, MAX_PLOTS_FOR_LIES, self.announced, agents_look_ahead=True)

    def seconds(self, n: int, trials: int | None) -> float:
        if n > MAX_PLOTS_FOR_ALL_ORDERS:
            return 1e-4  # so large an instance is refused at once
        return 1e-5 * 6.5**n + (trials or 0) * n * 1e-5

    def exact_is_affordable(self, n: int, ties: str, once: bool = False) -> bool:
        return True  # sampling would solve the same game first

    def tie_rule(self, ties: str) -> str:
        if ties == "friend":
            raise UnsupportedError(
                f"{self.name} looks ahead to the end, where ties=friend is not defined; "
                "use ties=random"
            )
        return ties

    def game(self, instance: Instance, ranking: Ranking) -> "StrategicGame":
        return StrategicGame(self, instance, ranking)

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        self._require_solvable(instance, order is not None, ties == "ranking")
        return expectation_of(self.game, instance, ties, order)

    def lottery(self, instance: Instance, ties: str, order: Order) -> list[Outcome]:
        self._require_solvable(instance, order is not None, ties == "ranking")
        return lottery_of(self.game, instance, ties, order)

    def courses(self, instance: Instance, ties: str, order: Order) -> Courses:
        self._require_solvable(instance, order is not None, ties == "ranking")
        return courses_of(self.game, instance, ties, order)

    def player(self, instance: Instance, ties: str, seed: int, order: Order, trials: int) -> Player:
        self.check_size(instance, ties, trials, order)
        games: dict[Ranking, StrategicGame] = {}

        def play(first: int, count: int) -> Draws:
            draws = Draws.blank(count, instance.n)
            for row in range(count):
                chance = random.Random(derive_seed(seed, first + row))
                ranking = next(rankings(ties, instance.m))
                if ties == "ranking":
                    ranking = _shuffled(instance.m, chance)
                if ranking not in games:
                    games[ranking] = self.game(instance, ranking)
                draws.plots[row], draws.steps[row] = games[ranking].play(order, chance)
            return draws

        return play

    def check_size(
        self, instance: Instance, ties: str, trials: int | None, order: Order = None
    ) -> None:
        once = trials == 1
        self._require_solvable(instance, once or order is not None, ties == "ranking" and not once)

    def _require_solvable(self, instance: Instance, one_order: bool, all_rankings: bool) -> None:
        if one_order and self.announced:
            task, limit = f"{self.name} for one order", MAX_PLOTS_FOR_ONE_ORDER
            if not has_one_friend_each(instance):
                task, limit = f"{task} with many friends", MAX_PLOTS_FOR_ONE_ORDER_WITH_MANY_FRIENDS
            if all_rankings:
                limit = MAX_PLOTS_FOR_ONE_ORDER_AND_ALL_RANKINGS
        else:
            task = f"{self.name} over all orders"
            limit = MAX_PLOTS_FOR_ALL_RANKINGS if all_rankings else MAX_PLOTS_FOR_ALL_ORDERS
        if all_rankings:
            task += " under ties=ranking"
        require_size(task, instance, limit, "use a smaller one, or a mechanism without look-ahead")


def _shuffled(count: int, chance: random.Random) -> tuple[int, ...]:
    """Shuffle range(count) with random() alone, the one method whose stream Python keeps fixed."""
    return tuple(sorted(range(count), key=lambda _: chance.random()))


@cache
def _unpacked(queue: int) -> tuple[int, ...]:
    """The agents of a queue, from its front."""
    return ((queue & 15) - 1, *_unpacked(queue >> 4)) if queue else ()


def _packed(agents: Sequence[int]) -> int:
    """A queue as one integer: four bits hold each agent's number plus 1, the front lowest."""
    return sum(agent + 1 << 4 * place for place, agent in enumerate(agents))


class StrategicGame(Game):
    """The game of a mechanism whose agents look ahead.

    Under an announced order, a state also holds the packed queue, above the board's bits.
    """

    friends_may_decline = True

    def __init__(self, rules: Strategic, instance: Instance, ranking: Ranking) -> None:
        super().__init__(instance, ranking)
        self.rules = rules
        self.beliefs = Outlook(self)

    def starts(self, order: Order) -> list[int]:
        if not self.rules.announced:
            return [self.board.start]
        queues = permutations(range(self.board.n)) if order is None else [order]
        return [self.board.start | _packed(queue) << self.board.width for queue in queues]

    def eligible(self, state: int) -> Sequence[int]:
        if self.rules.announced:
            return _unpacked(state >> self.board.width & 15)
        return self.board.waiting(state)

    def invitee(self, state: int, agent: int) -> int | None:
        return self.waiting_friend(state, agent) if self.rules.declining else None

    def decide(self, state: int, agent: int) -> list[Turn]:
        board, friend = self.board, self.invitee(state, agent)
        if not any(board.is_waiting(state, link.friend) for link in board.links[agent]):
            plots = self.pick_alone(state, agent, board.free(state))  # nothing later affects her
            return [self.turn(1 / len(plots), state, (agent, plot)) for plot in plots]
        outcomes = {plot: self.declare(state, agent, plot, friend) for plot in board.free(state)}
        foreseen = {plot: self.beliefs.from_turns(turns, agent) for plot, turns in outcomes.items()}
        return evenly([outcomes[plot] for plot in self.best(foreseen)])

    def declare(self, state: int, agent: int, plot: int, named: int | None) -> list[Turn]:
        alone = self.turn(1.0, state, (agent, plot))
        if named is None:
            return [alone]
        if self.rules.declining == "goes_last":
            alone = alone._replace(after=self._requeued(alone.after, {named}, last=(named,)))
        among = self.board.free_neighbours(state, plot) or self.board.free(alone.after)
        replies = {to: [self.turn(1.0, state, (agent, plot), (named, to))] for to in among}
        foreseen = {to: self.beliefs.from_turns(turns, named) for to, turns in replies.items()}
        if max(foreseen.values()) < self.beliefs.from_turns([alone], named) - TOLERANCE:
            return [alone]
        return evenly([replies[to] for to in self.best(foreseen)])

    def place(self, state: int, agent: int, plot: int) -> int:
        after = self.board.place(state, agent, plot)
        return self._requeued(after, {agent}) if self.rules.announced else after

    def _requeued(self, state: int, without: set[int], last: tuple[int, ...] = ()) -> int:
        width = self.board.width
        queue = state >> width
        if not last and (queue & 15) - 1 in without:
            changed = queue >> 4
        else:
            changed = _packed([*(a for a in _unpacked(queue) if a not in without), *last])
        return state ^ (queue ^ changed) << width

    def play(self, order: Order, chance: random.Random) -> tuple[list[int], list[int]]:
        """Play one draw, and return each agent's plot and her step, as in `Draws`."""
        n = self.board.n
        if self.rules.announced and order is None:
            order = _shuffled(n, chance)
        (state,) = self.starts(order)
        plots, steps, roles, placed = [0] * n, [0] * n, [ALONE] * n, 0
        while placed < n:
            drawn = self.drawn(state, order)
            agent = drawn[int(chance.random() * len(drawn))]
            turns = self.turns(state, agent)
            turn = chance.choices(turns, [turn.probability for turn in turns])[0]
            if (friend := self.invitee(state, agent)) is not None:
                accepted = len(turn.picks) == 2
                roles[agent], roles[friend] = (LEADER, INVITED) if accepted else (ALONE, DECLINED)
            for picker, plot in turn.picks:
                plots[picker], steps[picker] = plot, 4 * placed + roles[picker]
                placed += 1
            state = turn.after
        return plots, steps
