"""Look for a lie on an instance of any size, by playing draws with and without it.

Some likely lies are screened on a few draws, and the better ones on more. The best is then tried on
draws that played no part in choosing it, and counts only if its gain is beyond all luck there.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple

import numpy as np

from ...errors import UnsupportedError
from ...instance import Floats, Instance, edge_array, has_one_friend_each, largest_circle
from ...mechanisms.base import Lie, Mechanism
from ...mechanisms.run import prepare
from ...mechanisms.timing import Cost, cost_of, timed_cost
from ...mechanisms.tracing.path import UntraceableError
from ...seeds import derive_seed, stream
from ...solver.every_allocation import Table, friend_lists, her_utilities
from .manipulation import Manipulation
from .reports import (
    Report,
    best_report,
    claims_to_confirm,
    hidden_friends,
    random_pairs,
    simple_rows,
)
from .sampled_orders import sure_lies

SECONDS = 6
"""Roughly what a search may cost, which decides how many lies and draws it tries."""
MAX_LIES, MOST_TRIALS = 1000, 400_000
FALSE_ALARMS = 1e-4
"""The chance of reporting a lie that does not pay."""
_FIRST_TRIALS, _FINALISTS = 20, 3


class SampledSearch(NamedTuple):
    """The lie that was confirmed, if any, and how hard the search tried."""

    found: Manipulation | None
    lies: int
    # The number of fresh trials. It is 0 if the mechanism lists its outcomes, so none is sampled.
    trials: int
    orders: int = 0  # how many known orders of draws the lies were tried in, if any


def sample_lies(
    instance: Instance, rules: Mechanism, ties: str, about: str, seed: int, cost: Cost | None = None
) -> SampledSearch:
    """Search sampled draws for a lie that pays an agent who does not know the order.

    If `about` is "values", she reports a false row. If it is "friendship", she hides a friend
    beforehand. If it is "lists", she changes her own side of her friendships. If it is "claims",
    she confirms a stranger's false claim. A `cost` takes the place of the mechanism's own, which
    may have to be timed.

    Where the mechanism makes promises, a list that pays only in a known order is returned too.
    """
    rules.check(instance)
    if rules.makes_promises and about != "values":
        return _among_sure_lies(instance, rules, rules.tie_rule(ties), about, seed)
    if rules.makes_promises and not has_one_friend_each(instance):
        cost = cost or timed_cost(rules, instance, ties)  # No estimate holds for every network.
    cost, ties = cost or cost_of(rules, instance, ties), rules.tie_rule(ties)
    if rules.is_traced:  # A function that makes no draw gains nothing from being sampled.
        with suppress(UntraceableError):
            if rules.branches(instance, ties) == 1:
                return _search(instance, rules, ties, about, seed, cost, is_exact=True)
    return _search(instance, rules, ties, about, seed, cost, rules.lies.kind is Lie.HIDING)


def _among_sure_lies(
    instance: Instance, rules: Mechanism, ties: str, about: str, seed: int
) -> SampledSearch:
    """A lie that pays in expectation pays in some order, so only those are played on."""
    paid, lies, orders = sure_lies(instance, rules, ties, about, seed)
    quick = [report for report in paid if has_one_friend_each(report.seen_by(instance))]
    cost = cost_of(rules, instance, ties)
    if quick and has_one_friend_each(instance) and cost.of(10 * _FIRST_TRIALS) < SECONDS:
        unknowing = _search(instance, rules, ties, about, seed, cost, False, iter(quick))
        if unknowing.found:
            return unknowing._replace(lies=lies)
    return SampledSearch(next(iter(paid.values()), None), lies, 0, orders)


def _search(
    instance: Instance,
    rules: Mechanism,
    ties: str,
    about: str,
    seed: int,
    cost: Cost,
    is_exact: bool,
    likely: Iterator[Report] | None = None,
) -> SampledSearch:
    n, slowdown = instance.n, rules.slowdown(largest_circle(instance))
    # The search adds work of its own: making each false instance, and scoring each draw.
    setting_up = cost.setting_up + slowdown * 2e-8 * n * instance.m
    each_trial = cost.each_trial + slowdown * 5e-8 * n
    if (least := 2 * setting_up + 10 * _FIRST_TRIALS * each_trial) > 20 * SECONDS:
        raise UnsupportedError(
            f"even a sampled search under {rules.name} would take about {least / 60:.0f} minutes "
            "here; use a smaller instance"
        )
    share = SECONDS / 4  # for each of three rounds of screening, and for the fresh draws
    seconds = SECONDS if is_exact else share
    most = int(min(MAX_LIES, max(2, seconds / (setting_up + _FIRST_TRIALS * each_trial))))
    reports = list(islice(likely or _likely(instance, rules, ties, about, seed), most))
    if is_exact or not reports:
        return SampledSearch(best_report(instance, rules, ties, reports, [None]), len(reports), 0)

    left, trials = reports, 0
    for stage in range(3):
        trials = int(min(MOST_TRIALS / 8, max(_FIRST_TRIALS, share / len(left) / each_trial)))
        play = _playing(instance, rules, ties, derive_seed("screen", seed, stage), trials)
        left = sorted(left, key=lambda report: -float(np.subtract(*play(report)).mean()))
        left = left[: max(len(left) // 8, _FINALISTS) if stage < 2 else 1]
    trials = int(min(MOST_TRIALS, max(_FIRST_TRIALS, share / 2 / each_trial)))
    (best,) = left
    lying, honest = _playing(instance, rules, ties, derive_seed("confirm", seed), trials)(best)
    span = instance.values[best.agent].max() + sum(friend_lists(instance)[best.agent].values())
    found = None
    if (lying - honest).mean() > _luck(lying - honest, 2 * span):
        found = best.manipulation(instance, float(honest.mean()), float(lying.mean()))
    return SampledSearch(found, len(reports), trials)


def _luck(gains: Floats, width: float) -> float:
    """How far luck may lift the mean of these gains above the true mean.

    This is Maurer and Pontil's empirical Bernstein bound.
    """
    doubt, count = math.log(2 / FALSE_ALARMS), len(gains)
    return math.sqrt(2 * gains.var(ddof=1) * doubt / count) + 7 * width * doubt / (3 * (count - 1))


def _playing(
    instance: Instance, rules: Mechanism, ties: str, seed: int, trials: int
) -> Callable[[Report], tuple[Floats, Floats]]:
    """Return a function from a report to the liar's true utility in each draw.

    The function gives one array for lying and one for honesty. Both use the same random numbers.
    """

    @lru_cache(2)
    def plots(reported: Instance) -> Table:
        return prepare(reported, rules, trials, seed, ties)(0, trials).plots

    def play(report: Report) -> tuple[Floats, Floats]:
        run = partial(plots, report.if_honest(instance))
        honest = report.outcome(rules, instance, run) if report.is_claimed else run()
        lying = report.outcome(
            rules, instance, partial(plots.__wrapped__, report.seen_by(instance))
        )
        if honest is None or lying is None:  # A rejected lie gains nothing.
            honest = lying = plots(instance)
        lists = friend_lists(instance)
        return (
            her_utilities(instance, lying, report.agent, lists),
            her_utilities(instance, honest, report.agent, lists),
        )

    return play


def _likely(
    instance: Instance, rules: Mechanism, ties: str, about: str, seed: int
) -> Iterator[Report]:
    if about == "values":
        return _likely_values(instance, rules, ties, seed)
    if about == "claims":
        return claims_to_confirm(instance, rules, random_pairs(instance, seed, MAX_LIES))
    return _likely_lists(instance, seed) if about == "lists" else hidden_friends(instance)


def _likely_lists(instance: Instance, seed: int) -> Iterator[Report]:
    """Yield each friend hidden, and then lists with a stranger, drawn at random."""
    yield from (report._replace(both_confirm=False) for report in hidden_friends(instance))
    lists = friend_lists(instance)
    for agent, named in random_pairs(instance, seed, MAX_LIES):
        if named not in lists[agent]:
            yield from (Report(agent, None, hidden, (named,)) for hidden in (None, *lists[agent]))


def _likely_values(instance: Instance, rules: Mechanism, ties: str, seed: int) -> Iterator[Report]:
    """Yield the false rows of values that are most likely to pay.

    Each agent's most promising row comes before anyone's second, and the agents who are worst off
    come first.
    """
    trials = 200 if rules.has_kernel else _FIRST_TRIALS
    plots = prepare(instance, rules, trials, derive_seed("habits", seed), ties)(0, trials).plots
    lists, edges = friend_lists(instance), edge_array(instance)

    def hers(agent: int) -> Iterator[Report]:
        row, foreseen = instance.values[agent], instance.values[agent].copy()
        for friend, phi in lists[agent].items():
            habits = np.bincount(plots[:, friend], minlength=instance.m) / trials
            np.add.at(foreseen, edges.ravel(), phi * habits[edges[:, ::-1].ravel()])
        # She adds in where her friend tends to live, claims only her best, or claims to like all.
        rows = [
            foreseen / max(foreseen.max(), 1),
            foreseen == foreseen.max(),
            np.maximum(row, 0.01),
        ]
        others: Any = (
            stream("rows", seed, agent).permutation(simple_rows(row)) if len(row) <= 300 else []
        )
        distinct = dict.fromkeys(
            tuple(np.round(one * 1.0, 3).tolist()) for one in chain(rows, others)
        )
        return (Report(agent, one) for one in distinct if not np.allclose(one, row, atol=1e-3))

    def shortfall(agent: int) -> float:
        hope = instance.values[agent].max() + sum(lists[agent].values())
        return float(hope - her_utilities(instance, plots, agent, lists).mean())

    agents = sorted(range(instance.n), key=shortfall, reverse=True)[:100]
    return filter(None, chain.from_iterable(zip_longest(*map(hers, agents))))
