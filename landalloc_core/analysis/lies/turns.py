"""Every lie about friendship under a mechanism in which agents take turns to pick."""

from collections.abc import Iterator, Sequence

from ...instance import TOLERANCE, Instance
from ...mechanisms.base import Mechanism
from ...mechanisms.games.game import Game, Outlook, Ranking
from ...mechanisms.results import Order
from .manipulation import History, Manipulation, told


class TurnSearch:
    """The lies of a mechanism with turns, under one ranking of the plots."""

    def __init__(self, instance: Instance, rules: Mechanism, ranking: Ranking, ties: str) -> None:
        self.instance, self.rules, self.ranking = instance, rules, ranking
        self.games: list[Game] = []
        self.game = self._game()
        self.plots_in_rank = None
        if ties == "ranking" and isinstance(ranking, Sequence):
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
                    words = told(self.instance, agent, *lie)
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
        """Yield each plot and name that could beat the truth if her friend were sure to follow."""
        board, friend = self.game.board, self.game.invitee(state, agent)
        hope = 0.0 if friend is None else board.links[agent][0].gain
        for plot in board.free(state):
            at_most = board.utility_now(state, agent, plot)
            at_most += hope if board.free_neighbours(state, plot) else 0
            if at_most > truthful + TOLERANCE:
                others = (other for other in board.waiting(state) if other != agent)
                yield from ((plot, named) for named in (None, *others) if named != friend)

    def before_the_draw(self, orders: list[Order]) -> Manipulation | None:
        """Look for a gain from hiding a friend, or confirming a false claim, before the draw.

        A pair needs both reports, so naming a stranger matters only if she names the liar too.
        """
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
                    words = told(self.instance, agent, claimant, None)
                    found = agent, truthful, utility, words, claimant, None, order
                    return Manipulation(*found, ranking=self.plots_in_rank, both_confirm=True)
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
