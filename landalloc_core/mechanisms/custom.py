"""A mechanism written by the user as a plain function."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import UnsupportedError
from ..instance import Instance, checked_plots
from .base import Mechanism
from .guarantees import Floor, Guarantees
from .results import Draws, Expectation, Order, Player


@dataclass(frozen=True, kw_only=True)
class Custom(Mechanism):
    """A mechanism that calls the user's function once for each trial.

    `function(instance, rng, **params)` returns each agent's plot. It may also take `ties`.
    """

    function: Callable[..., Any]
    params: dict[str, Any]

    @classmethod
    def of(
        cls,
        name: str,
        function: Callable[..., Any],
        params: dict[str, Any] | None = None,
        floor: float | None = None,
    ) -> "Custom":
        """Wrap a function. `floor` is the user's conjecture, and is judged on every instance."""
        claimed = Guarantees(None if floor is None else Floor(floor))
        return cls(
            name,
            name,
            "your own",
            guarantees=claimed,
            function=function,
            params=params or {},
        )

    def tie_rule(self, ties: str) -> str:
        """Treat ties=friend as random, so that the function need know only the other three."""
        return "random" if ties == "friend" else ties

    def player(self, instance: Instance, ties: str, seed: int, order: Order, trials: int) -> Player:
        if order is not None:
            raise UnsupportedError(f"{self.name} makes its own draws; leave out the order")
        wants_ties = "ties" in inspect.signature(self.function).parameters
        params = self.params | ({"ties": ties} if wants_ties else {})

        def play(first: int, count: int) -> Draws:
            draws = Draws.blank(count, instance.n)
            for row in range(count):
                rng = np.random.default_rng([seed, first + row])
                draws.plots[row] = checked_plots(instance, self.function(instance, rng, **params))
            return draws

        return play

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        raise UnsupportedError(f"{self.name} is a plain function, so it can only be sampled")
