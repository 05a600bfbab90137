"""The best allocation and the best bound so far, which every method works to bring together."""

import math
import time
from functools import cached_property

import numpy as np

from ..instance import TOLERANCE, Floats, Instance, Ints, edge_set, is_binary
from .matchings import maximum_matching, value_assignment

ROUNDING = 1e-15
"""The relative error allowed for in a sum of doubles."""


class Progress:
    """`pairs` and `weights` list the friendships that count, each with both its φ summed."""

    def __init__(self, instance: Instance, time_limit: float = math.inf) -> None:
        self.instance = instance
        self.start_clock(time_limit)
        self._friends = [(i, j, a + b) for i, j, a, b in instance.friends if a + b > 0]
        self.pairs = np.array([f[:2] for f in self._friends], dtype=np.int64).reshape(-1, 2)
        self.weights = np.array([f[2] for f in self._friends], dtype=np.float64)
        self.one_friend_each = len({i for f in self._friends for i in f[:2]}) == self.pairs.size
        self._agents = np.arange(instance.n)
        self.plots = self._agents
        self.welfare = -math.inf
        self.bound = math.inf
        self.threshold = -math.inf
        """Whatever is bounded by this holds no better allocation."""

    @property
    def proven(self) -> bool:
        return self.bound <= self.threshold

    @property
    def over(self) -> bool:
        return self.proven or self.seconds_left() <= 0

    def start_clock(self, time_limit: float) -> None:
        """Aim to stop a little early, since the step under way has to finish."""
        self.deadline = time.monotonic() + 0.97 * time_limit

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def housed_weights(self, plots: Ints) -> list[float]:
        """The weights of the friendships that live side by side."""
        edges, home = edge_set(self.instance), plots.tolist()
        return [
            weight
            for i, j, weight in self._friends
            if (home[i], home[j]) in edges or (home[j], home[i]) in edges
        ]

    def welfare_of(self, plots: Ints) -> float:
        values = self.instance.values[self._agents, plots].tolist()
        return math.fsum(values + self.housed_weights(plots))

    def offer(self, plots: Ints) -> None:
        """Keep this allocation if it is the best so far."""
        welfare = self.welfare_of(plots)
        if welfare > self.welfare:
            self.plots, self.welfare = plots, welfare
            self.threshold = welfare + TOLERANCE + ROUNDING * welfare
            if self.bound > self.threshold and self._friendship_totals is not None:
                self.threshold = max(self.threshold, self._next_welfare(self._friendship_totals))

    def cap(self, bound: float) -> None:
        """Note that no allocation exceeds both this and the best so far."""
        if bound < self.bound:
            self.bound = float(bound)

    @cached_property
    def most_value(self) -> float:
        plots = value_assignment(self.instance)
        return math.fsum(self.instance.values[self._agents, plots].tolist())

    @cached_property
    def heaviest_weights(self) -> list[float]:
        """No allocation houses more friendships than these, or heavier ones."""
        room = maximum_matching(self.instance) if self.one_friend_each else self.instance.edges
        return sorted(self.weights.tolist(), reverse=True)[: len(room)]

    @cached_property
    def _friendship_totals(self) -> Floats | None:
        """All that friendships can add up to, where values are whole and the totals are few."""
        if not self._friends or not is_binary(self.instance):
            return None
        weights, counts = np.unique(self.weights, return_counts=True)
        if len(weights) == 1:
            return weights[0] * np.arange(len(self.heaviest_weights) + 1)
        totals = np.zeros(1)
        for weight, count in zip(weights, counts):
            totals = np.unique(totals[:, None] + weight * np.arange(count + 1))
            if len(totals) > 2000:
                return None
        return totals

    def _next_welfare(self, totals: Floats) -> float:
        """Just under the least welfare above the threshold that an allocation could have."""
        values = np.maximum(np.floor(self.threshold - totals) + 1, 0)
        reachable = (values + totals)[values <= self.most_value]
        return float(reachable.min(initial=math.inf)) * (1 - 1e-12) - 1e-7
