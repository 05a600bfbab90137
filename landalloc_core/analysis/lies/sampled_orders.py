"""Look for a false list that pays under a mechanism of promises, in sampled orders of the agents.

The order alone decides every promise. Her true utility is at least her promise, less the weights
that she made up. So one order in which that beats honesty is proof, and no alarm is ever false.
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import chain, cycle, islice
from random import Random

from ...errors import UnsupportedError
from ...instance import TOLERANCE, Instance, has_one_friend_each
from ...mechanisms.base import Mechanism
from ...mechanisms.run import allocate
from ...seeds import derive_seed
from ...solver.every_allocation import friend_lists
from ...waits import WAITS
from .manipulation import Manipulation
from .reports import Report, claims_to_confirm, hidden_friends, random_pairs

SECONDS, SECONDS_WITH_SEVERAL_FRIENDS = 10, 30
"""No further lie is begun after this long."""
MAX_TRIES, _TRIES_IN_AN_ORDER, _LISTS_WITH_STRANGERS = 2000, 10, 300
_NAMES = (1, 3, 2, 5)
_TOKEN_WEIGHT = 0.001
"""A name counts as fully at this weight, and costs her next to nothing."""


def sure_lies(
    instance: Instance, rules: Mechanism, ties: str, about: str, seed: int
) -> tuple[dict[Report, Manipulation], int, int]:
    """Return the reports that paid, the best first, and the numbers of lies and orders tried.

    `about` is as in `sample_lies`, but not "values".
    """
    chance = Random(derive_seed("orders", seed))
    kinds = _kinds_of_lie(instance, rules, about, seed, chance)
    told = [[one for one in kind if one.can_be_told(rules, instance)] for kind in kinds]
    in_turn = chain.from_iterable(zip(*(cycle(kind) for kind in told if kind)))
    seconds = SECONDS if has_one_friend_each(instance) else SECONDS_WITH_SEVERAL_FRIENDS
    WAITS.info(f"Trying false lists on {rules.name} for up to {seconds} s, and finishing the last.")
    deadline, tried, orders = time.monotonic() + seconds, set(), set()

    @cache
    def utilities(reported: Instance, order: tuple[int, ...]) -> tuple[float, ...]:
        return allocate(reported, rules, seed, ties, order).utilities

    paid: list[tuple[float, Report, Manipulation]] = []
    for number, report in enumerate(islice(in_turn, MAX_TRIES)):
        if number % _TRIES_IN_AN_ORDER == 0:
            order = tuple(chance.sample(range(instance.n), instance.n))
        agent = report.agent
        hope = instance.values[agent].max() + sum(friend_lists(instance)[agent].values())
        sure = truthful = utilities(report.if_honest(instance), order)[agent]
        with suppress(UnsupportedError):  # A list that stops the draw counts as not tried.
            if hope > truthful + TOLERANCE:
                promised = utilities(report.seen_by(instance), order)[agent]
                sure = promised - _TOKEN_WEIGHT * len(report.names)
            tried.add(report)
            orders.add(order)
        if sure > truthful + 2 * TOLERANCE:
            found = report.manipulation(instance, truthful, sure, order)
            paid.append((sure - truthful, report, found))
        if time.monotonic() > deadline:
            break
    best: dict[Report, Manipulation] = {}
    for _, report, found in sorted(paid, key=lambda one: -one[0]):
        best.setdefault(report, found)
    return best, len(tried), len(orders)


def _kinds_of_lie(
    instance: Instance, rules: Mechanism, about: str, seed: int, chance: Random
) -> Iterator[list[Report]]:
    def some(reports: Iterator[Report]) -> list[Report]:
        listed = list(reports)
        chosen = chance.sample(listed, min(len(listed), MAX_TRIES))
        return [one._replace(weight=_TOKEN_WEIGHT) for one in chosen]

    if about != "lists":
        claims = claims_to_confirm(instance, rules, random_pairs(instance, seed, MAX_TRIES // 2))
        yield some(claims if about == "claims" else hidden_friends(instance))
        return
    lists = friend_lists(instance)
    wishes = [(i, j) for i, hers in enumerate(lists) for j, phi in hers.items() if phi]
    yield some(Report(i, hidden=j) for i, j in wishes)
    yield some(Report(j, names=(i,)) for i, j in wishes if i not in lists[j])
    yield some(_with_strangers(instance, chance))


def _with_strangers(instance: Instance, chance: Random) -> Iterator[Report]:
    for count in islice(cycle(_NAMES), _LISTS_WITH_STRANGERS):
        agent = chance.randrange(instance.n)
        hers = friend_lists(instance)[agent]
        if strangers := [other for other in range(instance.n) if other not in (agent, *hers)]:
            names = sorted(chance.sample(strangers, min(count, len(strangers))))
            hidden = chance.choice([None, *(friend for friend, phi in hers.items() if phi)])
            yield Report(agent, hidden=hidden, names=tuple(names))
