"""Lies that are handed in before the draw: a false row of values, or a false list of friends.

The mechanism runs on what is reported, and the liar's gain is counted in her true utility.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from ...errors import UnsupportedError
from ...instance import (
    Floats,
    Instance,
    Ints,
    agent_name,
    edge_set,
    has_one_friend_each,
    is_binary,
    plot_name,
)
from ...mechanisms.base import Lie, Mechanism
from ...mechanisms.games.game import Game, rankings
from ...mechanisms.results import Order
from ...mechanisms.tracing.path import UntraceableError
from ...seeds import stream
from ...solver.every_allocation import FriendLists, friend_lists
from .manipulation import Manipulation, told

_PLOTS_TO_NAME = 6
T = TypeVar("T")


class FailedOnALieError(UnsupportedError):
    """A user's function raised an error on a false report, so its audit has no answer."""


class Report(NamedTuple):
    """What one agent hands in. The fields from `values` on say how it differs from the truth."""

    agent: int
    values: tuple[float, ...] | None = None
    hidden: int | None = None  # a friend whom she leaves out
    names: tuple[int, ...] = ()  # the strangers whom she adds
    both_confirm: bool = False  # whether a friendship counts only if both list it
    is_claimed: bool = False  # whether the stranger falsely names her, whatever she says
    weight: float | None = None  # of each stranger; by default her largest, or 1

    def if_honest(self, truth: Instance) -> Instance:
        """The instance that the mechanism sees if she tells the truth.

        Where both must confirm, a claimant has named her in place of his friends.
        """
        if not self.is_claimed:
            return truth
        (claimant,) = self.names
        if self.both_confirm:
            return truth.with_friends(f for f in truth.friends if claimant not in f[:2])
        return truth.with_friends([*truth.friends, (claimant, self.agent, 1, 0)])

    def instance(self, truth: Instance) -> Instance:
        """The instance as the mechanism sees it. One-sided changes to a list are in `lists`."""
        if self.values is not None:
            values = truth.values.copy()
            values[self.agent] = self.values
            return Instance(values, truth.edges, truth.friends)
        if not self.both_confirm:
            return self.if_honest(truth)
        kept = [f for f in self.if_honest(truth).friends if {f.i, f.j} != {self.agent, self.hidden}]
        confirmed = ((self.agent, other, self._weight(truth), 1) for other in self.names)
        return truth.with_friends([*kept, *confirmed])

    def _weight(self, truth: Instance) -> float:
        return self.weight or max(friend_lists(truth)[self.agent].values(), default=0) or 1.0

    def lists(self, truth: Instance) -> FriendLists:
        lists = list(friend_lists(self.instance(truth)))
        hers = {friend: phi for friend, phi in lists[self.agent].items() if friend != self.hidden}
        lists[self.agent] = hers | dict.fromkeys(self.names, self._weight(truth))
        return lists

    def seen_by(self, truth: Instance) -> Instance:
        """Like `instance`, but with her list in the weights."""
        reported = self.instance(truth)
        changed = [other for other in (self.hidden, *self.names) if other is not None]
        if self.both_confirm or not changed:
            return reported
        lists = self.lists(truth)
        kept = [f for f in reported.friends if {f.i, f.j}.difference(changed) != {self.agent}]
        hers = (
            (self.agent, other, lists[self.agent].get(other, 0), lists[other].get(self.agent, 0))
            for other in changed
        )
        return truth.with_friends([*kept, *(one for one in hers if any(one[2:]))])

    def can_be_told(self, rules: Mechanism, truth: Instance) -> bool:
        """Whether it is a lie at all, and one that the mechanism does not refuse."""
        is_listed = self.hidden is None or self.hidden in friend_lists(truth)[self.agent]
        if rules.lies.kind is Lie.IN_HER_LIST and not is_listed:
            return False
        return rules.takes_many_friends or has_one_friend_each(self.seen_by(truth))

    def outcome(self, rules: Mechanism, truth: Instance, run: Callable[[], T]) -> T | None:
        """Return what `run` makes of this lie, or None if a user's function does not accept it.

        A function that fails on a second friend, where nobody has one, is taken to be for pairs.
        """
        try:
            return run()
        except Exception as error:
            if not rules.is_traced or isinstance(error, UntraceableError):
                raise
            breaks_pairs = not has_one_friend_each(self.seen_by(truth))
            if isinstance(error, UnsupportedError) or (breaks_pairs and has_one_friend_each(truth)):
                return None
            raise FailedOnALieError(
                f"{rules.name} raises {type(error).__name__} ({error}) if {self._words(truth)}; "
                "handle that, or raise UnsupportedError to reject such a report"
            ) from error

    def manipulation(
        self, truth: Instance, truthful: float, lying: float, order: Order = None
    ) -> Manipulation:
        return Manipulation(
            self.agent,
            truthful,
            lying,
            self._words(truth),
            self.names[0] if self.names else None,
            None,
            order,
            about="friendship" if self.values is None else "values",
            reported_values=self.values,
            both_confirm=self.both_confirm,
        )

    def _words(self, truth: Instance) -> str:
        liar = agent_name(truth, self.agent)
        if self.values is not None:
            return f"{liar} reports {_false_values(truth, self.agent, np.array(self.values))}"
        if self.names:
            *others, last = (agent_name(truth, other) for other in self.names)
            lie = f"{liar} falsely names {last} as her friend"
            if others:
                lie = f"{liar} falsely names {', '.join(others)} and {last} as her friends"
            elif self.is_claimed:
                lie = told(truth, self.agent, self.names[0], None)
            elif self.agent in friend_lists(truth)[self.names[0]]:
                lie = f"{liar} falsely confirms a one-sided wish by {last} to be her friend"
            if self.hidden is not None:
                lie += f", in place of {agent_name(truth, self.hidden)}"
            return f"{lie}, with a weight of {self.weight:g}" if self.weight else lie
        if self.hidden is not None and len(friend_lists(truth)[self.agent]) > 1:
            return f"{liar} denies that {agent_name(truth, self.hidden)} is her friend"
        return told(truth, self.agent, None, None)


def _false_values(truth: Instance, agent: int, row: Floats) -> str:
    def listed(plots: Ints) -> str:
        return ", ".join(f"{row[p]:.3g} for plot {plot_name(truth, p)}" for p in plots.tolist())

    changed, liked = np.flatnonzero(row != truth.values[agent]), np.flatnonzero(row)
    if len(changed) <= _PLOTS_TO_NAME:
        return f"a false value of {listed(changed)}"
    if not len(liked):
        return "a value of 0 for every plot"
    if len(liked) <= _PLOTS_TO_NAME:
        return f"{listed(liked)}, and 0 for all other plots"
    best = np.argsort(-row, kind="stable")[:3]
    return f"false values for {len(changed)} plots, led by {listed(best)}"


def simple_rows(row: Floats) -> Floats:
    """The false rows that are tried where there are too many to try them all.

    They are: 1 for one plot alone; the truth with one plot raised to 1, or lowered to 0; and 1 for
    her k best plots alone, for every k from 0 up.
    """
    one = np.eye(len(row))
    places = np.argsort(np.argsort(-row, kind="stable"))
    best = places < np.arange(len(row) + 1)[:, None]
    return np.vstack((one, np.maximum(row, one), row * (1 - one), best))


def false_values(instance: Instance) -> Iterator[Report]:
    """Yield each agent's false rows of values, those that change the fewest plots first.

    They are every binary row on a binary instance, and `simple_rows` on any other.
    """
    for agent, row in enumerate(instance.values):
        rows = product((0.0, 1.0), repeat=instance.m) if is_binary(instance) else simple_rows(row)
        distinct = {tuple(map(float, one)): np.count_nonzero(one != row) for one in rows}
        yield from (
            Report(agent, one)
            for one in sorted(distinct, key=distinct.__getitem__)
            if distinct[one]
        )


def hidden_friends(instance: Instance) -> Iterator[Report]:
    for i, j, _, _ in instance.friends:
        yield from (Report(i, hidden=j, both_confirm=True), Report(j, hidden=i, both_confirm=True))


def false_lists(instance: Instance) -> Iterator[Report]:
    """Yield each report in which an agent drops a friend, adds a stranger, or does both.

    The other agents' lists stand as they are.
    """
    for agent, friends in enumerate(friend_lists(instance)):
        strangers = [other for other in range(instance.n) if other not in (agent, *friends)]
        changes = list(product((None, *friends), ((), *zip(strangers))))[1:]
        yield from (Report(agent, hidden=hidden, names=names) for hidden, names in changes)


def random_pairs(instance: Instance, seed: int, most: int) -> list[tuple[int, int]]:
    """Up to this many ordered pairs of two agents."""
    numbers = stream("lists", seed).choice(instance.n**2, min(instance.n**2, most), replace=False)
    return [(i, j) for i, j in (divmod(one, instance.n) for one in numbers.tolist()) if i != j]


def claims_to_confirm(
    instance: Instance,
    rules: Mechanism,
    pairs: Iterable[tuple[int, ...]],
    both_confirm: bool = False,
) -> Iterator[Report]:
    """Yield each report in which an agent confirms a stranger's false claim to be her friend.

    Each pair is an agent and a claimant. An unconfirmed claim is a one-sided wish, but it lapses if
    both must confirm, or if the mechanism takes no second friend.
    """
    lists, lapses = friend_lists(instance), both_confirm or not rules.takes_many_friends
    for agent, other in pairs:
        if other not in lists[agent] and agent not in lists[other]:
            for hidden in (None, *lists[agent]):
                yield Report(agent, None, hidden, (other,), lapses, is_claimed=True)


def best_report(
    instance: Instance, rules: Mechanism, ties: str, reports: Iterable[Report], orders: list[Order]
) -> Manipulation | None:
    """Return a lie among these reports that pays, or None.

    It is the one that gains most if the liar does not know the order, and otherwise the first
    report that gains.
    """
    honest = cache(lambda told, agent: cache(true_utility(told, rules, ties, Report(agent))))
    found, least_gain = None, rules.lies.least_gain
    for report in reports:
        lying, friends = true_utility(instance, rules, ties, report), friend_lists(instance)
        hope = instance.values[report.agent].max() + sum(friends[report.agent].values())
        if_honest = honest(report.if_honest(instance), report.agent)
        for order in orders:
            # A user's function may reject a false claim even before she confirms it.
            run = partial(if_honest, order)
            truthful = report.outcome(rules, instance, run) if report.is_claimed else run()
            if truthful is None or hope <= truthful + least_gain:
                continue
            utility = report.outcome(rules, instance, partial(lying, order))
            if utility is not None and utility > truthful + least_gain:
                found = report.manipulation(instance, truthful, utility, order)
                least_gain = utility - truthful + rules.lies.least_gain
        if found and orders != [None]:
            break
    return found


def true_utility(
    truth: Instance, rules: Mechanism, ties: str, report: Report
) -> Callable[[Order], float]:
    """Return a function from an order of draws, or None, to the liar's true expected utility."""
    agent, friends, edges = report.agent, friend_lists(truth)[report.agent], edge_set(truth)
    watched, reported = (agent, *friends), cache(lambda: report.seen_by(truth))
    lists = cache(lambda: report.lists(truth))
    games: dict[int, Game] = {}  # by ranking; each keeps its turns for the next order

    def utility(homes: Iterable[int]) -> float:
        hers, *theirs = homes
        beside = ((min(hers, plot), max(hers, plot)) in edges for plot in theirs)
        return truth.values.item(agent, hers) + sum(
            phi for phi, is_beside in zip(friends.values(), beside) if is_beside
        )

    def expected(order: Order) -> float:
        if rules.lies.kind is Lie.IN_HER_LIST or not rules.lies.has_an_order:
            outcomes = (
                rules.outcomes_of_lists(reported(), lists(), ties, order)
                if rules.lies.has_an_order
                else rules.lottery(reported(), ties, None)
            )
            return sum(chance * utility(plots[list(watched)]) for chance, plots in outcomes)
        if order is None and report.values is not None:  # this walk is quicker over all orders
            exact = rules.exact(reported(), ties, None)
            error = truth.values[agent] - report.values
            return float(exact.utilities[agent] + exact.probabilities[agent] @ error)
        totals = []
        for number, ranking in enumerate(rankings(ties, truth.m)):
            if number not in games:
                games[number] = rules.game(reported(), ranking)
            chances = _chances_of_homes(games[number], order, watched)
            totals.append(sum(chance * utility(homes) for homes, chance in chances.items()))
            if not games[number].met_tie:
                break  # then every ranking plays out alike
        return sum(totals) / len(totals)

    return expected


def _chances_of_homes(
    game: Game, order: Order, watched: tuple[int, ...]
) -> dict[tuple[int, ...], float]:
    """The joint chances of these agents' plots. Play is followed only until they all have one."""
    starts, found = game.starts(order), defaultdict[tuple[int, ...], float](float)
    stage = {(state, (-1,) * len(watched)): 1 / len(starts) for state in starts}
    while stage:
        later: dict[tuple[int, tuple[int, ...]], float] = defaultdict(float)
        for (state, homes), chance in stage.items():
            drawn = game.drawn(state, order)
            for turn in (turn for agent in drawn for turn in game.turns(state, agent)):
                picks, share = dict(turn.picks), chance * turn.probability / len(drawn)
                after = tuple(map(picks.get, watched, homes))
                if -1 in after:
                    later[turn.after, after] += share
                else:
                    found[after] += share
        stage = later
    return found
