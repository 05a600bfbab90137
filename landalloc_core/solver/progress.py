"""The best allocation and the best upper bound so far, which every method brings closer."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from ..instance import TOLERANCE, Floats, Instance, Ints, edge_set, is_binary
from .matchings import maximum_matching, value_assignment

ROUNDING = 1e-15
"""The relative error allowed for in a sum of doubles."""


class Progress:
    """The state of the search for one instance's optimum.

    Attributes
    ----------
    pairs : ndarray of shape (friendships, 2)
        The two agents of each friendship, leaving out those of weight 0.
    weights : ndarray of shape (friendships,)
        What each adds to welfare when it is housed, that is, when its agents are neighbours. This
        is the sum of its two φ.
    one_friend_each : bool
        Whether no agent appears twice in `pairs`.
    plots, welfare
        The best allocation so far, and its welfare.
    bound : float
        An upper bound on the welfare of any allocation that beats the best so far.
    cutoff : float
        An allocation must exceed this welfare to count as better, so a part of the search whose
        upper bound is no higher can be skipped. It lies a tolerance above `welfare`. With binary
        values only certain welfares can occur, and it lies just below the next of them.
    bar, slack : float
        With a `slack` above 0, the optimum itself is not wanted; see `solve.above`.
    deadline : float
        When to stop, on the clock of `time.monotonic`.
    """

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
        self.cutoff = -math.inf
        self.bar, self.slack = -math.inf, 0.0

    @property
    def proven(self) -> bool:
        """Whether the best allocation so far is known to be optimal."""
        return self.bound <= self.cutoff

    @property
    def should_stop(self) -> bool:
        """Whether the optimum is proven or the time is up."""
        return self.proven or self.seconds_left() <= 0

    def start_clock(self, time_limit: float) -> None:
        """Set the deadline a little early, since the step under way then has to finish."""
        self.deadline = time.monotonic() + 0.97 * time_limit

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """Stop the clock, so that compiling after an install does not make an answer worse."""
        stopped = time.monotonic()
        yield
        self.deadline += time.monotonic() - stopped

    @contextmanager
    def using(self, share: float) -> Iterator[None]:
        """Bring the deadline forward for a while, to leave only this share of the time left."""
        deadline = self.deadline
        if deadline < math.inf:
            self.deadline -= (1 - share) * max(self.seconds_left(), 0)
        try:
            yield
        finally:
            self.deadline = deadline

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def housed_weights(self, plots: Ints) -> list[float]:
        """The weights of the friendships whose agents are neighbours in this allocation."""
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
        """Keep this allocation if it is the best so far. It is not copied, so do not change it."""
        welfare = self.welfare_of(plots)
        if welfare > self.welfare:
            self.plots, self.welfare = plots, welfare
            self.cutoff = welfare + TOLERANCE + ROUNDING * welfare
            if self.slack:
                self.cutoff = max(
                    self.cutoff, self.bar, welfare + self.slack * (welfare - self.bar)
                )
            if self.bound > self.cutoff and self._friendship_totals is not None:
                self.cutoff = max(
                    self.cutoff, self._just_below_next_welfare(self._friendship_totals)
                )

    def tighten_bound(self, bound: float) -> None:
        """Record that any allocation that beats the best so far has at most this welfare."""
        if bound < self.bound:
            self.bound = float(bound)

    @cached_property
    def most_value(self) -> float:
        """The greatest total of plot values that an allocation can have, friendships aside."""
        plots = value_assignment(self.instance)
        return math.fsum(self.instance.values[self._agents, plots].tolist())

    @cached_property
    def heaviest_weights(self) -> list[float]:
        """The largest weights, as many as the map has room to house at once.

        Their sum is an upper bound on what friendships add to any allocation.
        """
        room = maximum_matching(self.instance) if self.one_friend_each else self.instance.edges
        return sorted(self.weights.tolist(), reverse=True)[: len(room)]

    @cached_property
    def _friendship_totals(self) -> Floats | None:
        """Every total that the housed friendships might add to welfare.

        It is None unless the values are binary and the totals are few enough to list.
        """
        if not self._friends or not is_binary(self.instance):
            return None
        weights, counts = np.unique(self.weights, return_counts=True)
        if len(weights) == 1:
            multiples: Floats = weights[0] * np.arange(len(self.heaviest_weights) + 1)
            return multiples
        totals = np.zeros(1)
        for weight, count in zip(weights, counts):
            totals = np.unique(totals[:, None] + weight * np.arange(count + 1))
            if len(totals) > 2000:
                return None
        return totals

    def _just_below_next_welfare(self, totals: Floats) -> float:
        """Return slightly less than the next welfare above the cutoff that could occur.

        With binary values, every welfare is a whole number plus one of these `totals`.
        """
        # For each total of friendships, take the least whole total of values that passes the
        # cutoff.
        values = np.maximum(np.floor(self.cutoff - totals) + 1, 0)
        reachable = (values + totals)[values <= self.most_value]
        return float(reachable.min(initial=math.inf)) * (1 - 1e-12) - 1e-7
