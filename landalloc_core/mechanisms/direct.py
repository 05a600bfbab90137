"""Mechanisms that compute their allocations outright, so that nobody takes turns."""

import random
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..instance import Instance, neighbouring_friends
from ..seeds import derive_seed
from .base import Draws, Expectation, Lie, Lies, Mechanism, Order, Outcome, Player

MAX_PLOTS_FOR_LIES = 200


@dataclass(frozen=True)
class Direct(Mechanism):
    """A subclass lists its `outcomes`. Trials, the expectation and the audits follow from them.

    There are no picks, so neither the tie rule nor an order of the agents plays a part.
    """

    @abstractmethod
    def outcomes(self, instance: Instance) -> Sequence[Outcome]: ...

    @property
    def lies(self) -> Lies:
        return Lies(Lie.HIDING, MAX_PLOTS_FOR_LIES)

    def player(self, instance: Instance, ties: str, seed: int, order: Order, trials: int) -> Player:
        outcomes = self.outcomes(instance)
        allocations = np.array([outcome.plots for outcome in outcomes])
        thresholds = np.cumsum([outcome.probability for outcome in outcomes])[:-1]

        def play(first: int, count: int) -> Draws:
            draws, chosen = Draws.blank(count, instance.n), np.zeros(count, np.int64)
            if len(outcomes) > 1:
                numbers = range(first, first + count)
                luck = [random.Random(derive_seed(seed, trial)).random() for trial in numbers]
                chosen = np.searchsorted(thresholds, luck, side="right")
            draws.plots[:] = allocations[chosen]
            return draws

        return play

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        utilities, probabilities = np.zeros(instance.n), np.zeros((instance.n, instance.m))
        pairs = 0.0
        for probability, plots in self.outcomes(instance):
            utilities += probability * instance.utilities(plots)
            probabilities[np.arange(instance.n), plots] += probability
            pairs += probability * len(neighbouring_friends(instance, plots))
        return Expectation(float(utilities.sum()), utilities, probabilities, pairs, np.zeros(3))

    def seconds(self, n: int, trials: int | None) -> float:
        """About the cost of an assignment problem, and of drawing from the list."""
        return 3e-4 + 1e-7 * n * n + 1e-5 * (trials or 0) * self.draws

    def exact_is_affordable(self, n: int, ties: str, once: bool = False) -> bool:
        return True
