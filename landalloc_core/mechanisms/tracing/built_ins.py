"""A built-in mechanism's draw inside a user's function, as a fork among its outcomes."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import astuple
from functools import cached_property
from typing import Protocol, TypeVar

from ...allocation import Allocation, Pick, evaluate
from ...errors import UnsupportedError
from ...instance import Instance
from ..results import Order, Outcome
from ..steps import Courses, picks_of
from .stand_in import StandIn

_LOTTERIES_TO_KEEP = 1000
T = TypeVar("T")


class Listing(Protocol):
    """The part of a mechanism that lists how its draw can go."""

    def lottery(self, instance: Instance, ties: str, order: Order) -> Sequence[Outcome]: ...

    def courses(self, instance: Instance, ties: str, order: Order) -> Courses: ...


class _Followed(Allocation):
    """An allocation whose picks are drawn only if they are read.

    Many orders end in the same plots, so a function that reads only those has far fewer branches.
    """

    draw_picks: Callable[[], tuple[Pick, ...]]

    @cached_property
    def picks(self) -> tuple[Pick, ...]:
        return self.draw_picks()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Allocation) and astuple(self) == astuple(other)

    __hash__ = Allocation.__hash__


class _Lottery:
    """What a walk keeps of one mechanism's lottery on one instance."""

    def __init__(self, rules: Listing, instance: Instance, ties: str, order: Order) -> None:
        self.rules, self.instance, self.ties, self.order = rules, instance, ties, order
        self.outcomes = [one for one in rules.lottery(instance, ties, order) if one.probability]
        self.weights = _shares([outcome.probability for outcome in self.outcomes])
        self.allocations: dict[int, Allocation] = {}

    @cached_property
    def steps(self) -> dict[tuple[int, ...], tuple[tuple[float, ...], list[tuple[int, ...]]]]:
        """For each allocation, the chances of the ways to reach it, and the steps of each."""
        ways = defaultdict[tuple[int, ...], dict[tuple[int, ...], float]](dict)
        for (plots, steps), chance in self.rules.courses(
            self.instance, self.ties, self.order
        ).items():
            ways[plots][steps] = chance
        return {plots: (_shares([*its.values()]), [*its]) for plots, its in ways.items()}


def follow_lottery(
    rng: StandIn, rules: Listing, instance: Instance, ties: str, order: Order
) -> Allocation:
    key = rules, instance, ties, order
    if (lottery := rng.lotteries.get(key)) is None:
        if len(rng.lotteries) == _LOTTERIES_TO_KEEP:
            del rng.lotteries[next(iter(rng.lotteries))]
        lottery = rng.lotteries[key] = _or_refuse(rng, lambda: _Lottery(*key))
    number = rng.path.answer(len(lottery.weights), lottery.weights)
    if number not in lottery.allocations:
        lottery.allocations[number] = evaluate(instance, lottery.outcomes[number].plots)
    drawn = lottery.allocations[number]

    def draw_picks() -> tuple[Pick, ...]:
        weights, steps = _or_refuse(rng, lambda: lottery.steps)[drawn.plots]
        return picks_of(drawn.plots, steps[rng.path.answer(len(weights), weights)])

    followed = _Followed(drawn.plots, drawn.utilities, drawn.welfare)
    del vars(followed)["picks"]
    vars(followed)["draw_picks"] = draw_picks
    return followed


def _or_refuse(rng: StandIn, compute: Callable[[], T]) -> T:
    """A sampled run may not meet this size limit, so the function must not get to catch it."""
    try:
        return compute()
    except UnsupportedError as error:
        rng.path.refuse(str(error).split(";")[0], "use a smaller instance")


def _shares(chances: Sequence[float]) -> tuple[float, ...]:
    total = math.fsum(chances)
    return tuple(chance / total for chance in chances)
