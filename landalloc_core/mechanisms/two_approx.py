"""The deterministic ½-approximation."""

from dataclasses import dataclass

import numpy as np

from ..instance import Instance, Ints, neighbouring_friends
from ..solver.matchings import complete, maximum_matching, value_assignment
from .base import Draws, Expectation, Order, Player, require_one_friend_each


def two_approx(instance: Instance) -> Ints:
    """The better of housing the most friendship, and of maximising plot values.

    The theorem leaves the rest open: each pair takes its edge the better way round, and the
    agents left over share the remaining plots by a maximum-value assignment.
    """
    values, plots = instance.values, np.full(instance.n, -1)
    heaviest_first = sorted(instance.friends, key=lambda f: -(f.phi_ij + f.phi_ji))
    for (i, j, _, _), (u, v) in zip(heaviest_first, maximum_matching(instance)):
        swap = values[i, v] + values[j, u] > values[i, u] + values[j, v]
        plots[i], plots[j] = (v, u) if swap else (u, v)
    return max(complete(instance, plots), value_assignment(instance), key=instance.welfare)


@dataclass(frozen=True)
class TwoApprox:
    name: str = "two_approx"
    title: str = "½-approximation"
    summary: str = "no lottery: the better of a pair matching and a value assignment"

    def player(self, instance: Instance, ties: str, seed: int, order: Order, trials: int) -> Player:
        require_one_friend_each(self.name, instance)
        plots = two_approx(instance)

        def play(first: int, count: int) -> Draws:
            draws = Draws.blank(count, instance.n)
            draws.plots[:] = plots
            return draws

        return play

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        require_one_friend_each(self.name, instance)
        plots = two_approx(instance)
        utilities = instance.utilities(plots)
        probabilities = np.zeros((instance.n, instance.m))
        probabilities[np.arange(instance.n), plots] = 1
        pairs = len(neighbouring_friends(instance, plots))
        return Expectation(float(utilities.sum()), utilities, probabilities, pairs, np.zeros(3))
