"""Search a small instance for an agent who gains by lying about friendship."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import assert_never

import numpy as np

from ..errors import UnsupportedError, unknown
from ..instance import TOLERANCE, Instance, agent_name, plot_name
from ..mechanisms.base import Lie, Lies, Mechanism, Order
from ..mechanisms.exact import require_size
from ..mechanisms.game import Game, Outlook, Ranking, rankings
from ..mechanisms.registry import find_mechanism
from ..mechanisms.run import checked_ties

SENSES = ("any", "universal", "expected")
MAX_PLOTS_UNDER_RANKING = 5
History = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Manipulation:
    """A lie that pays. `find_manipulation` returns it.

    Attributes
    ----------
    agent : int
        The liar.
    truthful_utility, lying_utility : float
        Her true utility if she is honest and if she lies, expected over all that is still left
        to chance.
    lie : str
        The lie, in words.
    named : int or None
        The stranger whom she calls her friend; None if she only hides her own friend.
    plot : int or None
        The plot that she takes as she lies; None if she lies before the draw.
    order : tuple of int or None
        The order of draws, if she needs to know it.
    history : tuple of (int, int)
        The agents who picked before she lies, each with her plot.
    ranking : tuple of int or None
        Under ``ties="ranking"``, the plots from first to last.

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.Instance([[1, 0.9, 0], [1, 0, 0.4], [1, 0.1, 0]], [(1, 2)], [(0, 1, 0.5)])
    >>> found = la.find_manipulation(instance, "on_ct_rsd")
    >>> found.agent, found.named, found.truthful_utility, round(found.lying_utility, 2)
    (0, 2, 1.0, 1.4)
    """

    agent: int
    truthful_utility: float
    lying_utility: float
    lie: str
    named: int | None
    plot: int | None
    order: tuple[int, ...] | None
    history: History = ()
    ranking: tuple[int, ...] | None = None


def find_manipulation(
    instance: Instance, mechanism: str | Mechanism, ties: str = "random", *, sense: str = "any"
) -> Manipulation | None:
    """Look for a lie about friendship that pays while everyone else is truthful.

    Parameters
    ----------
    instance : Instance
        The agents' values, the map and the friendships.
    mechanism : str
        A name from `MECHANISMS`.
    ties : {"random", "ranking", "first"}
        Which of her best plots an agent takes: any with equal chance, the earliest in a ranking
        that is drawn once a trial, or the one with the lowest index.
    sense : {"any", "universal", "expected"}
        What the liar knows. In the "universal" sense she knows the order of draws, and in the
        "expected" sense she does not. A lie that pays in expectation pays under some order, so
        "any" finds one whenever "universal" does. It tries the expected sense first where agents
        look ahead under a hidden order.

    Returns
    -------
    Manipulation or None
        The first such lie found, or None if there is none.

    Raises
    ------
    UnsupportedError
        If the instance is too large, as most are from 7 plots (see docs/mechanisms.md).

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.Instance([[1, 0.9, 0], [1, 0, 0.4], [1, 0.1, 0]], [(1, 2)], [(0, 1, 0.5)])
    >>> la.find_manipulation(instance, "on_ct_rsd").lie
    'agent 0 takes plot 1 and falsely names agent 2 as her friend'
    >>> la.find_manipulation(instance, "on_ca_rsd") is None
    True
    """
    rules, ties = find_mechanism(mechanism), checked_ties(ties)
    if sense not in SENSES:
        raise unknown("sense", sense, SENSES)
    match rules.lies.kind:
        case Lie.NONE:
            return None
        case Lie.UNKNOWN:
            raise UnsupportedError(f"{rules.name} has no turns to audit; choose another mechanism")
        case Lie.HIDING:
            _require_searchable(instance, rules)
            return _hiding_a_friend(instance, rules)
        case Lie.AT_HER_TURN:
            return _in_any_game(instance, rules, ties, sense, _Search.at_a_turn)
        case Lie.BEFOREHAND:
            return _in_any_game(instance, rules, ties, sense, _Search.before_the_draw)
        case other:
            assert_never(other)


def _require_searchable(instance: Instance, rules: Mechanism, all_rankings: bool = False) -> None:
    rules.check(instance)
    task, limit = f"the search for lies under {rules.name}", rules.lies.max_plots
    if all_rankings:
        task, limit = f"{task} with ties=ranking", min(limit, MAX_PLOTS_UNDER_RANKING)
    require_size(task, instance, limit, "use a smaller instance")


def _in_any_game(
    instance: Instance,
    rules: Mechanism,
    ties: str,
    sense: str,
    look: Callable[["_Search", list[Order]], Manipulation | None],
) -> Manipulation | None:
    _require_searchable(instance, rules, ties == "ranking")
    for orders in _orders_to_try(rules.lies, instance.n, sense):
        for ranking in rankings(ties, instance.m):
            search = _Search(instance, rules, ranking, ties)
            if found := look(search, orders):
                return found
            if not any(game.met_tie for game in search.games):
                break  # every ranking would play out alike
    return None


def _orders_to_try(lies: Lies, n: int, sense: str) -> list[list[Order]]:
    """One list of orders for each pass of the search. None stands for an order she cannot see."""
    every: list[Order] = list(permutations(range(n)))
    if lies.order_is_announced:
        return [every]  # she knows the order in either sense
    if sense == "expected":
        return [[None]]
    return [[None], every] if sense == "any" and lies.agents_look_ahead else [every]


class _Search:
    """The lies of a mechanism with turns, under one ranking of the plots."""

    def __init__(self, instance: Instance, rules: Mechanism, ranking: Ranking, ties: str) -> None:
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
        """Each plot and name that could beat the truth, even if her friend were sure to follow."""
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


def _hiding_a_friend(instance: Instance, rules: Mechanism) -> Manipulation | None:
    def true_utilities(reported: Instance) -> list[float]:
        shares = [chance * instance.utilities(plots) for chance, plots in rules.outcomes(reported)]
        return np.sum(shares, axis=0).tolist()

    truthful = true_utilities(instance)
    for hidden in instance.friends:
        lying = true_utilities(instance.with_friends(f for f in instance.friends if f != hidden))
        for agent in (hidden.i, hidden.j):
            if lying[agent] > truthful[agent] + TOLERANCE:
                words = _told(instance, agent, None, None)
                if sum(agent in friendship[:2] for friendship in instance.friends) > 1:
                    friend = agent_name(instance, hidden.i + hidden.j - agent)
                    words = f"{agent_name(instance, agent)} denies that {friend} is her friend"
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
