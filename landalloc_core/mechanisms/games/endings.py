"""Every way in which a game can end, with its chance.

This is the walk of `exact.py`, in which each state also keeps the picks that led to it. A *record*
of picks is one integer, with a byte for each agent's plot and then a byte for each agent's step.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ...errors import UnsupportedError
from ...instance import Instance
from ...waits import give_a_sign_of_life
from ..results import DECLINED, INVITED, LEADER, Order, Outcome
from ..steps import Courses
from .exact import Move
from .game import Game, Ranking, Turn, rankings

MAX_RECORDS = 1_000_000
"""The most unfinished draws to keep apart at one time. Eight plots never need more."""

MakeGame = Callable[[Instance, Ranking], Game]


def lottery_of(make_game: MakeGame, instance: Instance, ties: str, order: Order) -> list[Outcome]:
    chances = _over_rankings(make_game, instance, ties, order, with_steps=False)
    records = b"".join(record.to_bytes(instance.n, "little") for record in chances)
    table = np.frombuffer(records, np.uint8).reshape(-1, instance.n).astype(np.int64)
    return list(map(Outcome, chances.values(), table))


def courses_of(make_game: MakeGame, instance: Instance, ties: str, order: Order) -> Courses:
    n, chances = instance.n, _over_rankings(make_game, instance, ties, order, with_steps=True)
    records = (tuple(record.to_bytes(2 * n, "little")) for record in chances)
    return {(both[:n], both[n:]): chance for both, chance in zip(records, chances.values())}


def _over_rankings(
    make_game: MakeGame, instance: Instance, ties: str, order: Order, with_steps: bool
) -> dict[int, float]:
    totals, games = defaultdict[int, float](float), 0
    for ranking in rankings(ties, instance.m):
        game = make_game(instance, ranking)
        for records in _last_stage(game, order, with_steps).values():
            for record, chance in records.items():
                totals[record] += chance
        _require_few(len(totals))
        games += 1
        if not game.met_tie:
            break  # Then every ranking plays out alike.
    return {record: chance / games for record, chance in totals.items()}


def _last_stage(game: Game, order: Order, with_steps: bool) -> dict[int, dict[int, float]]:
    """For each state in which everyone has a plot, the chance of each record that leads to it."""
    n, starts = game.board.n, game.starts(order)
    stages: list[dict[int, dict[int, float]]] = [defaultdict(dict) for _ in range(n + 1)]
    stages[0].update({start: {0: 1 / len(starts)} for start in starts})
    views, sizes = [game.view(agent) for agent in range(n)], [0] * (n + 1)
    for placed in range(n):
        moves: dict[tuple[int, int], tuple[Move, list[int]]] = {}
        for state, records in stages[placed].items():
            drawn = game.drawn(state, order)
            for agent in drawn:
                key = state & views[agent], agent
                if key not in moves:
                    move = Move(game, *key, views[agent])
                    moves[key] = (
                        move,
                        [_entry(game, state, t, placed, with_steps) for t in move.turns],
                    )
                move, entries = moves[key]
                for (share, picks, kept, changed), entry in zip(move.effects, entries):
                    later = stages[placed + picks][state & kept | changed]
                    weight, before = share / len(drawn), len(later)
                    for record, chance in records.items():
                        later[record | entry] = later.get(record | entry, 0.0) + chance * weight
                    sizes[placed + picks] += len(later) - before
            _require_few(max(sizes))
            give_a_sign_of_life()
        stages[placed].clear()
    return stages[n]


def _entry(game: Game, state: int, turn: Turn, placed: int, with_steps: bool) -> int:
    """The bits that a turn adds to a record."""
    entry = sum(plot << 8 * agent for agent, plot in turn.picks)
    if with_steps:
        (drawn, _), *invited = turn.picks
        steps = {drawn: 4 * placed}
        if invited:
            steps = {drawn: 4 * placed + LEADER, invited[0][0]: 4 * (placed + 1) + INVITED}
        elif game.friends_may_decline and (friend := game.invitee(state, drawn)) is not None:
            steps[friend] = DECLINED  # Her place is added when she picks.
        entry |= sum(step << 8 * (game.board.n + agent) for agent, step in steps.items())
    return entry


def _require_few(records: int) -> None:
    if records > MAX_RECORDS:
        raise UnsupportedError(
            f"the draw can go in more than {MAX_RECORDS:,} ways, which are too many to list; "
            "use a smaller instance, or sample with trials"
        )
