"""Exact expectation: push probability forward through every position that a game can reach."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ...errors import UnsupportedError
from ...instance import Instance
from ..results import NO_INVITATIONS, Expectation, Order
from .game import Game, Ranking, Turn, rankings


def require_size(task: str, instance: Instance, limit: int, fix: str = "") -> None:
    if instance.m > limit:
        raise UnsupportedError(
            f"{task} takes at most {limit} plots, and this instance has {instance.m}; "
            + (fix or "use a smaller instance, or sample with trials")
        )


class _Totals:
    def __init__(self, instance: Instance) -> None:
        self.utilities = [0.0] * instance.n
        self.probabilities = [[0.0] * instance.m for _ in range(instance.n)]
        self.neighbouring_pairs = 0.0
        self.invitations = list(NO_INVITATIONS)

    def add(self, turn: Turn, reached: float) -> None:
        weight = reached * turn.probability
        for agent, plot in turn.picks:
            self.probabilities[agent][plot] += weight
        for agent, gain in turn.gains.items():
            self.utilities[agent] += weight * gain
        self.neighbouring_pairs += weight * turn.neighbouring_pairs
        if len(turn.picks) == 2:
            self.invitations[0] += weight
            self.invitations[3] += weight
            self.invitations[1] += weight * turn.gains[turn.picks[0][0]]
            self.invitations[2] += weight * turn.gains[turn.picks[1][0]]


def expectation_of(
    make_game: Callable[[Instance, Ranking], Game], instance: Instance, ties: str, order: Order
) -> Expectation:
    totals, games = _Totals(instance), 0
    for ranking in rankings(ties, instance.m):
        game = make_game(instance, ranking)
        _walk(game, order, totals)
        games += 1
        if not game.met_tie:
            break  # then every ranking plays out alike
    utilities = np.array(totals.utilities) / games
    return Expectation(
        float(utilities.sum()),
        utilities,
        np.array(totals.probabilities) / games,
        totals.neighbouring_pairs / games,
        np.array(totals.invitations) / games,
    )


class Move:
    """A turn as seen from every state that looks the same to the agent."""

    __slots__ = ("effects", "reached", "turns")

    def __init__(self, game: Game, seen: int, agent: int, view: int) -> None:
        board = game.board
        self.turns = game.turns(seen, agent)
        self.reached = 0.0
        # Outside her view, a turn only removes the plots taken from other friendships' fields.
        self.effects = [
            (
                turn.probability,
                len(turn.picks),
                ~view & ~sum(board.plot_bits[plot] for _, plot in turn.picks),
                turn.after,
            )
            for turn in self.turns
        ]


def _walk(game: Game, order: Order, totals: _Totals) -> None:
    n = game.board.n
    views = [game.view(agent) for agent in range(n)]
    draw_view = -1 if -1 in views else game.board.start
    starts = game.starts(order)
    by_placed: list[dict[int, float]] = [defaultdict(float) for _ in range(n + 1)]
    by_placed[0].update(dict.fromkeys(starts, 1 / len(starts)))
    for placed in range(n):
        moves: list[dict[int, Move]] = [{} for _ in range(n)]
        draws = {}
        later = by_placed[placed:]
        for state, probability in by_placed[placed].items():
            if state & draw_view not in draws:
                draws[state & draw_view] = game.drawn(state & draw_view, order)
            drawn = draws[state & draw_view]
            probability /= len(drawn)
            for agent in drawn:
                seen = state & views[agent]
                move = moves[agent].get(seen)
                if move is None:
                    move = moves[agent][seen] = Move(game, seen, agent, views[agent])
                move.reached += probability
                for share, picks, kept, changed in move.effects:
                    later[picks][state & kept | changed] += probability * share
        by_placed[placed].clear()
        for known in moves:
            for move in known.values():
                for turn in move.turns:
                    totals.add(turn, move.reached)
