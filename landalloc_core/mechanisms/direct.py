"""Mechanisms that compute their allocations outright, so that nobody takes turns."""

import random
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..instance import Floats, Instance, Ints, adjacency_bits
from ..seeds import derive_seed
from .base import Lie, Lies, Mechanism
from .results import NO_INVITATIONS, Draws, Expectation, Order, Outcome, Player

MAX_PLOTS_FOR_LIES = 200


@dataclass(frozen=True)
class Direct(Mechanism):
    """A mechanism whose trials, expectation and audits all follow from its list of `outcomes`.

    There are no picks, so neither the tie rule nor an order of the agents plays a part.
    """

    @abstractmethod
    def outcomes(self, instance: Instance) -> Sequence[Outcome]: ...

    @property
    def lists_outcomes(self) -> bool:
        return True

    def tie_rule(self, ties: str) -> str:
        return ties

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
                luck = [lucky_number(seed, trial) for trial in range(first, first + count)]
                chosen = np.searchsorted(thresholds, luck, side="right")
            draws.plots[:] = allocations[chosen]
            return draws

        return play

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        chances, allocations = zip(*self.outcomes(instance))
        return expectation_over(instance, np.array(chances), np.array(allocations))

    def lottery(self, instance: Instance, ties: str, order: Order) -> list[Outcome]:
        chances: dict[tuple[int, ...], float] = defaultdict(float)
        for chance, plots in self.outcomes(instance):
            chances[tuple(plots.tolist())] += chance
        return [Outcome(chance, np.array(plots)) for plots, chance in chances.items() if chance]

    def exact_is_affordable(self, n: int, ties: str, once: bool = False) -> bool:
        return True


def lucky_number(seed: int, trial: int) -> float:
    """The random number, from 0 to 1, that chooses this trial's outcome.

    The draw takes the first outcome at which the chances add up to more than this number.
    """
    return random.Random(derive_seed(seed, trial)).random()


def expectation_over(
    instance: Instance, chances: Floats, allocations: Ints, invitations: ArrayLike = NO_INVITATIONS
) -> Expectation:
    """The expectation of a lottery that ends in each row of `allocations` with these `chances`."""
    probabilities, pairs, bits = np.zeros((instance.n, instance.m)), 0.0, adjacency_bits(instance)
    np.add.at(probabilities, (np.arange(instance.n), allocations), chances[:, None])
    utilities = (probabilities * instance.values).sum(axis=1)
    for i, j, phi_ij, phi_ji in instance.friends:
        hers, his = allocations[:, i], allocations[:, j]
        together = float(chances @ (bits[hers, his >> 3] >> (his & 7) & 1))
        utilities[[i, j]] += together * phi_ij, together * phi_ji
        pairs += together
    return Expectation(
        float(utilities.sum()), utilities, probabilities, pairs, np.array(invitations)
    )
