"""Anneal over blocks at a modest size, and build the winner at the size that was asked for."""

import math
from collections.abc import Callable
from functools import cache
from random import Random

from ...instance import Instance
from ...solver import simple_bound
from .blocks import Blocks, few_plots, random_blocks, simpler_blocks, varied_blocks
from .problem import Problem

SIZE_TO_SEARCH = 48
_TEMPERATURE = 0.03
_FINALISTS, _FINAL_EFFORT = 6, 10


def worst_blocks(problem: Problem, n: int, budget: int, seed: int) -> Instance:
    """Search over blocks for an instance of n agents with a low ratio.

    Bad instances hinge either on a few plots or on large blocks, so each kind gets its own anneal.
    """
    search = _BlockSearch(problem, n, seed)
    finalists = search.anneal(few_plots, budget // 5)
    finalists += search.anneal(random_blocks, budget - budget // 5)
    # The best may owe something to luck, so fresh draws decide.
    finalists = sorted(finalists, key=search.ratio)[:_FINALISTS]
    best = min(finalists, key=lambda blocks: search.ratio(blocks, _FINAL_EFFORT))
    return search.simplified(best).instance(n, problem.phi)


class _BlockSearch:
    def __init__(self, problem: Problem, n: int, seed: int) -> None:
        self.problem, self.n, self.seed, self.chance = problem, n, seed, Random(seed)
        self.is_scaled = n > 2 * SIZE_TO_SEARCH
        self.at_size, self.least_ratio = cache(self._at_size), cache(self._least_ratio)

    def _at_size(self, blocks: Blocks, size: int, effort: int) -> float:
        return self.problem.ratio(blocks.instance(size, self.problem.phi), effort, self.seed)

    def _least_ratio(self, blocks: Blocks) -> float:
        """The ratio against a simple bound on the optimum, which is far cheaper to compute."""
        instance = blocks.instance(SIZE_TO_SEARCH if self.is_scaled else self.n, self.problem.phi)
        most = simple_bound(instance)
        return self.problem.welfare(instance, 1, self.seed) / most if most else 1.0

    def ratio(self, blocks: Blocks, effort: int = 1) -> float:
        """The ratio of these blocks with n agents.

        A large n is extrapolated from two smaller sizes, on the assumption that the ratio
        approaches its limit as 1/n does.
        """
        if not self.is_scaled:
            return self.at_size(blocks, self.n, effort)
        small, large = (self.at_size(blocks, k * SIZE_TO_SEARCH, 4 * effort) for k in (1, 2))
        return max(large + (large - small) * (1 - 2 * SIZE_TO_SEARCH / self.n), large / 2)

    def is_within(self, tried: Blocks, current: Blocks, share: float) -> bool:
        """Whether the ratio rises by at most this share. Most candidates fail at a first look."""
        if self.is_scaled:
            limit = self.at_size(current, SIZE_TO_SEARCH, 4) * (1 + share) + 0.02
        else:
            limit = self.ratio(current) * (1 + share) + 1e-12
        if self.least_ratio(tried) > limit:
            return False
        if self.is_scaled and self.at_size(tried, SIZE_TO_SEARCH, 4) > limit:
            return False
        return self.ratio(tried) <= self.ratio(current) * (1 + share) + 1e-12

    def anneal(self, start: Callable[[Random], Blocks], budget: int) -> list[Blocks]:
        """Anneal from the best of some starts, and return the blocks visited, one per ratio."""
        current, chance = start(self.chance), self.chance
        for tried in (start(chance) for _ in range(budget // 10)):
            current = tried if self.is_within(tried, current, 0) else current
        visited, steps = {self.ratio(current): current}, budget - budget // 10
        for step in range(steps):
            tried = varied_blocks(current, chance)
            while chance.random() < 0.3:
                tried = varied_blocks(tried, chance)
            allowed = -math.log(1 - chance.random()) * _TEMPERATURE * (1 - step / steps) ** 2
            if self.is_within(tried, current, allowed):
                current = visited[self.ratio(tried)] = tried
        return list(visited.values())

    def simplified(self, blocks: Blocks) -> Blocks:
        """Drop every relation that the low ratio does not need."""
        enough = self.ratio(blocks, _FINAL_EFFORT) + 1e-12
        while True:
            close = (one for one in simpler_blocks(blocks) if self.is_within(one, blocks, 0.05))
            simpler = next((one for one in close if self.ratio(one, _FINAL_EFFORT) <= enough), None)
            if simpler is None:
                return blocks
            blocks = simpler
