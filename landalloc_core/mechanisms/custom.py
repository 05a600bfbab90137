"""A mechanism written by the user as a plain function."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import UnsupportedError
from ..instance import Instance, checked_plots
from .base import Draws, Expectation, Order, Player


@dataclass(frozen=True)
class Custom:
    """`function(instance, rng, **params)` returns each agent's plot. It may also take `ties`."""

    name: str
    function: Callable[..., Any]
    params: dict[str, Any] = field(default_factory=dict)
    on_trial: Callable[[], None] = lambda: None
    summary: str = "your own"

    @property
    def title(self) -> str:
        return self.name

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
                self.on_trial()
            return draws

        return play

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        raise UnsupportedError(f"{self.name} is a plain function, so it can only be sampled")
