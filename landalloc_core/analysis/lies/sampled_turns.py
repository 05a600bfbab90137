"""Look for a lie at a leader's turn, in sampled draws on an instance too large to try them all.

It tries only *safe* lies: she takes a plot that alone is worth all that honesty would bring her,
and does not invite her friend. No later event can then leave her worse off. So a single fresh draw
in which the friend still moves in next door proves that the lie pays, and no alarm is ever false.
"""

from collections.abc import Iterator
from itertools import islice
from random import Random
from statistics import fmean
from typing import NamedTuple

from ...instance import TOLERANCE, Instance
from ...mechanisms.base import Mechanism
from ...mechanisms.games.exact import require_size
from ...mechanisms.games.game import Game, Turn, rankings
from ...seeds import derive_seed
from .manipulation import History, Manipulation, told
from .sampled import SampledSearch

MAX_PLOTS = 60
"""The search takes no more plots than this, because its draws are played in plain Python."""
HONEST_TRIALS, MAX_LIES, SCREENING_TRIALS, FRESH_TRIALS = 50, 60, 10, 400


class _SafeLie(NamedTuple):
    state: int
    history: History
    agent: int
    plot: int
    named: int | None
    truthful: float


def sample_turns(instance: Instance, rules: Mechanism, ties: str, seed: int) -> SampledSearch:
    """Search sampled draws for a safe lie that pays a leader who does not know the order.

    The mechanism must be a lottery whose leaders name a friend at their turn.
    """
    rules.check(instance)
    task = f"the sampled search for lies under {rules.name}"
    require_size(task, instance, MAX_PLOTS, "use a smaller instance")
    chance, ranking = Random(derive_seed("turns", seed)), next(rankings(ties, instance.m))
    plots_in_rank = None
    if ties == "ranking":
        plots_in_rank = tuple(chance.sample(range(instance.m), instance.m))
        ranking = [plots_in_rank.index(plot) for plot in range(instance.m)]
    game = rules.game(instance, ranking)
    lies = list(islice(_safe_lies(game, chance), MAX_LIES))
    if not lies:
        return SampledSearch(None, 0, HONEST_TRIALS)

    def lying(lie: _SafeLie, trials: int) -> float:
        return fmean(_play_out(game, lie, chance) for _ in range(trials))

    best = max(lies, key=lambda lie: lying(lie, SCREENING_TRIALS) - lie.truthful)
    found, utility = None, lying(best, FRESH_TRIALS)
    if utility > best.truthful + TOLERANCE:
        words = told(instance, best.agent, best.named, best.plot)
        facts = best.agent, best.truthful, utility, words, best.named, best.plot
        found = Manipulation(*facts, order=None, history=best.history, ranking=plots_in_rank)
    return SampledSearch(found, len(lies), FRESH_TRIALS)


def _one_of(turns: list[Turn], chance: Random) -> Turn:
    return chance.choices(turns, [turn.probability for turn in turns])[0]


def _safe_lies(game: Game, chance: Random) -> Iterator[_SafeLie]:
    """Yield the safe lies that could be told in some honest draws."""
    for _ in range(HONEST_TRIALS):
        state = game.board.start
        history: History = ()
        while eligible := game.eligible(state):
            agent = chance.choice(eligible)
            yield from _at_her_turn(game, state, history, agent)
            turn = _one_of(game.turns(state, agent), chance)
            state, history = turn.after, history + turn.picks


def _at_her_turn(game: Game, state: int, history: History, agent: int) -> Iterator[_SafeLie]:
    """Yield the safe lies that the agent can tell at this turn.

    She names nobody, or the stranger who is likeliest to take her friend's favourite plot.
    """
    board, friend = game.board, game.invitee(state, agent)
    if friend is None:
        return
    truthful = sum(turn.probability * turn.gains[agent] for turn in game.turns(state, agent))
    for plot in board.free(state):
        if board.values[agent][plot] >= truthful - 1e-12 and board.free_neighbours(state, plot):
            others = (other for other in board.free(state) if other != plot)
            favourite = max(others, key=board.values[friend].__getitem__)
            strangers = [other for other in board.waiting(state) if other not in (agent, friend)]
            rival = max(strangers, key=lambda other: board.values[other][favourite], default=None)
            for named in dict.fromkeys((None, rival)):
                yield _SafeLie(state, history, agent, plot, named, truthful)


def _play_out(game: Game, lie: _SafeLie, chance: Random) -> float:
    """Her true utility in one draw that goes on from the lie, until her friend has a plot."""
    turn = _one_of(game.declare(lie.state, lie.agent, lie.plot, lie.named), chance)
    utility = turn.gains[lie.agent]
    while game.waiting_friend(turn.after, lie.agent) is not None:
        turn = _one_of(game.turns(turn.after, chance.choice(game.eligible(turn.after))), chance)
        utility += turn.gains.get(lie.agent, 0.0)
    return utility
