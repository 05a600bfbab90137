"""Search a small instance for an agent who gains by lying about friendship."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

from ..errors import UnsupportedError, unknown
from ..instance import TOLERANCE, Instance, agent_name, plot_name
from ..mechanisms.base import Lead, Mechanism, Order, require_one_friend_each
from ..mechanisms.exact import require_size
from ..mechanisms.game import Game, Outlook, Ranking, rankings
from ..mechanisms.registry import find_mechanism
from ..mechanisms.rules import Lottery
from ..mechanisms.run import checked_ties
from ..mechanisms.strategic import Strategic
from ..mechanisms.two_approx import TwoApprox, two_approx

SENSES = ("any", "universal", "expected")
MAX_PLOTS, MAX_PLOTS_FOR_ONLINE_LOTTERIES, MAX_PLOTS_UNDER_RANKING = 6, 7, 5
MAX_PLOTS_FOR_TWO_APPROX = 200
History = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Manipulation:
    """A profitable lie. Both utilities are expected over whatever is still left to chance."""

    agent: int
    truthful_utility: float
    lying_utility: float
    lie: str  # in words
    named: int | None  # the stranger whom she calls a friend; None if she only hides her own
    plot: int | None  # her pick with the lie; None if she lies before the draw
    order: tuple[int, ...] | None  # the draws that she knows; None if she expects uniform ones
    history: History = ()  # the (agent, plot) picks made before she lies
    ranking: tuple[int, ...] | None = None  # under ties=ranking, the plots from first to last


def find_manipulation(
    instance: Instance, mechanism: str | Mechanism, ties: str = "random", *, sense: str = "any"
) -> Manipulation | None:
    """A lie about friendship that pays while everyone else is truthful, or None.

    In the `universal` sense the liar knows the order of draws, and in the `expected` sense she does
    not. A lie that pays in expectation pays under some order, so `any` finds one whenever
    `universal` does; it prefers the expected sense for mechanisms that keep the order hidden from
    agents who look ahead.
    """
    rules, ties = find_mechanism(mechanism), checked_ties(ties)
    if sense not in SENSES:
        raise unknown("sense", sense, SENSES)
    if isinstance(rules, TwoApprox):
        return _hiding_from_two_approx(instance)
    if not isinstance(rules, Lottery | Strategic):
        raise UnsupportedError(f"{rules.name} has no turns to audit; choose a built-in mechanism")
    if not takes_reports(rules):
        return None
    rules.check(instance)
    upfront = isinstance(rules, Lottery) and rules.friends_first
    limit = MAX_PLOTS if upfront or isinstance(rules, Strategic) else MAX_PLOTS_FOR_ONLINE_LOTTERIES
    task = f"the search for lies under {rules.name}"
    if ties == "ranking":
        task, limit = f"{task} with ties=ranking", MAX_PLOTS_UNDER_RANKING
    require_size(task, instance, limit, "use a smaller instance")
    for orders in _orders_to_try(rules, instance.n, sense):
        for ranking in rankings(ties, instance.m):
            search = _Search(instance, rules, ranking, ties)
            found = search.before_the_draw(orders) if upfront else search.at_a_turn(orders)
            if found:
                return found
            if not any(game.met_tie for game in search.games):
                break
    return None


def takes_reports(mechanism: Mechanism) -> bool:
    """Whether the mechanism asks anyone who her friend is."""
    if isinstance(mechanism, Strategic):
        return mechanism.declining is not None
    return not isinstance(mechanism, Lottery) or mechanism.lead != Lead.NEVER


def _orders_to_try(rules: Lottery | Strategic, n: int, sense: str) -> list[list[Order]]:
    every: list[Order] = list(permutations(range(n)))
    if isinstance(rules, Strategic) and rules.announced:
        return [every]  # she knows the order in either sense
    if sense == "expected":
        return [[None]]
    return [[None], every] if sense == "any" and isinstance(rules, Strategic) else [every]


class _Search:
    def __init__(
        self, instance: Instance, rules: Lottery | Strategic, ranking: Ranking, ties: str
    ) -> None:
        self.instance, self.rules, self.ranking = instance, rules, ranking
        self.games: list[Game] = []
        self.game = self._game()
        self.plots_in_rank = None
        if ties == "ranking" and ranking is not None:
            self.plots_in_rank = tuple(sorted(range(instance.m), key=ranking.__getitem__))

    def _game(self, silent: tuple[int, ...] = (), pair: tuple[int, int] | None = None) -> Game:
        """The game in which these agents deny their friends, and this pair claim each other."""
        game = self.rules.game(self.instance, self.ranking)
        for agent in silent:
            if (friend := game.declared[agent]) is not None:
                game.declared[agent] = game.declared[friend] = None
        if pair:
            game.declared[pair[0]], game.declared[pair[1]] = pair[1], pair[0]
        self.games.append(game)
        return game

    def at_a_turn(self, orders: list[Order]) -> Manipulation | None:
        for order in orders:
            outlook = Outlook(self.game, order)
            for state, agent, history in self._reachable(order):
                truthful = outlook.from_turns(self.game.turns(state, agent), agent)
                best, lie = truthful, None
                for plot, named in self._lies(state, agent, truthful):
                    utility = outlook.from_turns(
                        self.game.declare(state, agent, plot, named), agent
                    )
                    if utility > best + TOLERANCE:
                        best, lie = utility, (named, plot)
                if lie:
                    words = _told(self.instance, agent, *lie)
                    found = agent, truthful, best, words, *lie, order, history, self.plots_in_rank
                    return Manipulation(*found)
        return None

    def _reachable(self, order: Order) -> Iterator[tuple[int, int, History]]:
        """Every turn that truthful play can come to, earliest first."""
        histories: dict[int, History] = dict.fromkeys(self.game.starts(order), ())
        states = list(histories)
        for state in states:
            for agent in self.game.drawn(state, order):
                yield state, agent, histories[state]
                for turn in self.game.turns(state, agent):
                    if turn.after not in histories:
                        histories[turn.after] = histories[state] + turn.picks
                        states.append(turn.after)

    def _lies(self, state: int, agent: int, truthful: float) -> Iterator[tuple[int, int | None]]:
        board, friend = self.game.board, self.game.invitee(state, agent)
        hope = 0.0 if friend is None else board.links[agent][0].gain
        for plot in board.free(state):
            at_most = board.utility_now(state, agent, plot)
            at_most += hope if board.free_neighbours(state, plot) else 0
            if at_most > truthful + TOLERANCE:
                others = (other for other in board.waiting(state) if other != agent)
                yield from ((plot, named) for named in (None, *others) if named != friend)

    def before_the_draw(self, orders: list[Order]) -> Manipulation | None:
        """A pair needs both reports, so naming a stranger matters only if she names the liar."""
        agents, friends = range(self.instance.n), self.game.declared
        lies: list[tuple[int, int | None]] = [(a, None) for a in agents if friends[a] is not None]
        lies += [(a, b) for a in agents for b in agents if b not in (a, friends[a])]
        for agent, claimant in lies:
            if claimant is None:
                honest, lying = self.game, self._game((agent,))
            else:
                honest = self._game((claimant,))
                lying = self._game((agent, claimant), (agent, claimant))
            start = honest.board.start
            for order in orders:
                truthful = Outlook(honest, order).from_state(start, agent)
                utility = _BestPicks(lying, order).from_state(start, agent)
                if utility > truthful + TOLERANCE:
                    words = _told(self.instance, agent, claimant, None)
                    found = agent, truthful, utility, words, claimant, None, order
                    return Manipulation(*found, ranking=self.plots_in_rank)
        return None


class _BestPicks(Outlook):
    """The outlook of a liar, who takes whichever plot serves her best in the end."""

    def from_draw(self, state: int, drawn: int, agent: int) -> float:
        game, free = self.game, self.game.board.free(state)
        if drawn == agent:
            invited = game.invitee(state, agent)
            return max(self.from_turns(game.declare(state, agent, p, invited), agent) for p in free)
        total = 0.0
        for turn in game.turns(state, drawn):
            options = [turn]
            if turn.picks[-1][0] == agent:
                first, others = turn.picks[0], (p for p in free if p != turn.picks[0][1])
                options = [game.turn(turn.probability, state, first, (agent, p)) for p in others]
            total += max(self.from_turns([option], agent) for option in options)
        return total


def _hiding_from_two_approx(instance: Instance) -> Manipulation | None:
    require_one_friend_each("two_approx", instance)
    task = "the search for lies under two_approx"
    require_size(task, instance, MAX_PLOTS_FOR_TWO_APPROX, "use a smaller instance")
    truthful = instance.utilities(two_approx(instance)).tolist()
    for hidden in instance.friends:
        reported = instance.with_friends(f for f in instance.friends if f != hidden)
        lying = instance.utilities(two_approx(reported)).tolist()
        for agent in (hidden.i, hidden.j):
            if lying[agent] > truthful[agent] + TOLERANCE:
                words = _told(instance, agent, None, None)
                return Manipulation(agent, truthful[agent], lying[agent], words, None, None, None)
    return None


def _told(instance: Instance, agent: int, named: int | None, plot: int | None) -> str:
    liar = agent_name(instance, agent)
    takes = "" if plot is None else f" takes plot {plot_name(instance, plot)} and"
    if named is None:
        return f"{liar}{takes} says that she has no friend"
    stranger = agent_name(instance, named)
    if plot is None:
        return f"{liar} confirms a false claim by {stranger} to be her friend"
    return f"{liar}{takes} falsely names {stranger} as her friend"
