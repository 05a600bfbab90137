"""A mechanism written by the user as a plain function."""

import copy
import inspect
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from operator import attrgetter, is_
from typing import Any, cast

import numpy as np

from ..allocation import Allocation, evaluate
from ..errors import UnsupportedError
from ..instance import Instance
from .base import Lie, Lies, Mechanism
from .direct import expectation_over
from .results import Draws, Expectation, Order, Outcome, Player
from .returns import checked_lottery, one_of
from .tracing.own_chance import generators_near
from .tracing.stand_in import StandIn
from .tracing.walk import Answer, Walk

MAX_PLOTS_FOR_LIES = 12
_RNG_AT_HAND: ContextVar[object] = ContextVar("the rng of the function that runs", default=None)
_FIELDS = attrgetter("values", "edges", "friends", "n", "m", "agents", "plots", "coordinates")


@dataclass(frozen=True, kw_only=True)
class Custom(Mechanism):
    """A mechanism that calls the user's function once for each trial, or for each of its branches.

    `function(instance, rng, **params)` returns each agent's plot, or a list of
    (probability, plots). It may also take `ties`.
    """

    function: Callable[..., Any]
    params: dict[str, Any]

    @classmethod
    def of(
        cls, name: str, function: Callable[..., Any], params: dict[str, Any] | None = None
    ) -> "Custom":
        return cls(name, name, "your own", function=function, params=params or {})

    @property
    def is_traced(self) -> bool:
        return True

    @property
    def lies(self) -> Lies:
        return Lies(Lie.IN_HER_WEIGHTS, MAX_PLOTS_FOR_LIES)

    def tie_rule(self, ties: str) -> str:
        """Treat ties=friend as random, so that the function need know only the other three."""
        return "random" if ties == "friend" else ties

    def player(self, instance: Instance, ties: str, seed: int, order: Order, trials: int) -> Player:
        run = self._runner(instance, ties, order)

        def play(first: int, count: int) -> Draws:
            draws = Draws.blank(count, instance.n)
            for row in range(count):
                rng = np.random.default_rng([seed, first + row])
                draws.plots[row] = one_of(run(rng), rng)
            return draws

        return play

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        chances, allocations = zip(*self.lottery(instance, ties, order))
        return expectation_over(instance, np.array(chances), np.array(allocations))

    def lottery(self, instance: Instance, ties: str, order: Order) -> list[Outcome]:
        chances = self._walk(instance, ties, order).chances()
        return list(map(Outcome, chances.values(), np.array(list(chances))))

    def branches(self, instance: Instance, ties: str) -> float:
        return self._walk(instance, ties, None).branches()

    def follow(self, rng: StandIn, instance: Instance, ties: str, order: Order) -> Allocation:
        lottery = self._runner(instance, ties, order)(rng)
        return evaluate(instance, one_of(lottery, cast(np.random.Generator, rng)))

    def _walk(self, instance: Instance, ties: str, order: Order) -> Walk:
        run = self._runner(instance, ties, order)
        return Walk(self.name, run, generators_near(self.function, self.params))

    def _runner(self, instance: Instance, ties: str, order: Order) -> Callable[[Any], Answer]:
        """Return a function that calls the user's with an `rng`, and checks what it returns."""
        if order is not None:
            raise UnsupportedError(f"{self.name} makes its own draws; leave out the order")
        wants_ties = "ties" in inspect.signature(self.function).parameters
        params = self.params | ({"ties": ties} if wants_ties else {})
        lent = _to_lend(instance)
        as_lent = _FIELDS(lent)

        def run(rng: Any) -> Answer:
            nonlocal lent, as_lent
            if not all(map(is_, _FIELDS(lent), as_lent)):
                lent = _to_lend(instance)
                as_lent = _FIELDS(lent)
            outer = _RNG_AT_HAND.set(rng)
            try:
                return checked_lottery(instance, self.function(lent, rng, **params))
            finally:
                _RNG_AT_HAND.reset(outer)

        return run


def notice_a_forgotten_rng(called: Mechanism) -> None:
    """Object if a user's function calls a lottery without a seed, and so gets one draw forever."""
    if (rng := _RNG_AT_HAND.get()) is not None and called.uses_chance:
        cause = f"it calls {called.name} without a seed, which gives the same draw every time"
        fix = "pass seed=rng to allocate, or seed=0 if you mean that"
        if type(rng) is StandIn:
            rng.path.refuse(cause, fix)
        warnings.warn(f"your mechanism may be wrong: {cause}; {fix}", stacklevel=3)


def _to_lend(instance: Instance) -> Instance:
    """A copy with caches of its own, so that what a function does to it harms nothing else."""
    lent = copy.copy(instance)
    lent._shared_cache, lent._own_cache = {}, {}
    lent.values = instance.values.view()  # A view of a read-only array cannot be made writable.
    lent.coordinates = None if instance.coordinates is None else instance.coordinates.view()
    return lent
