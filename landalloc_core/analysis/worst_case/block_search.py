"""Anneal over blocks at a modest size, and build the winner at the size that was asked for."""

import math
from functools import cache
from random import Random

from ...instance import Instance
from .blocks import Blocks, random_blocks, simpler_blocks, varied_blocks
from .problem import Problem

SIZE_TO_SEARCH = 48
_TEMPERATURE = 0.03
_FINALISTS = 5


def worst_blocks(problem: Problem, n: int, budget: int, seed: int) -> Instance:
    chance = Random(seed)

    @cache
    def at_size(blocks: Blocks, size: int, effort: int) -> float:
        return problem.ratio(blocks.instance(size, problem.phi), effort, seed)

    def ratio(blocks: Blocks, effort: int = 1) -> float:
        """Past the sizes that are tried, a ratio is taken to approach its limit as 1/n does."""
        if n <= 2 * SIZE_TO_SEARCH:
            return at_size(blocks, n, effort)
        small, large = (at_size(blocks, k * SIZE_TO_SEARCH, 4 * effort) for k in (1, 2))
        return max(large + (large - small) * (1 - 2 * SIZE_TO_SEARCH / n), large / 2)

    def is_plausible(tried: Blocks, current: Blocks) -> bool:
        """A first look at the smaller size spares most of the work at the larger."""
        if n <= 2 * SIZE_TO_SEARCH:
            return True
        first, second = (at_size(blocks, SIZE_TO_SEARCH, 4) for blocks in (tried, current))
        return first <= second + 0.08

    current = min((random_blocks(chance) for _ in range(1 + budget // 15)), key=ratio)
    visited, steps = {current: None}, budget - budget // 15
    for step in range(steps):
        tried = varied_blocks(current, chance)
        while chance.random() < 0.3:
            tried = varied_blocks(tried, chance)
        allowed = -math.log(1 - chance.random()) * _TEMPERATURE * (1 - step / steps) ** 2
        if is_plausible(tried, current) and ratio(tried) <= ratio(current) * (1 + allowed) + 1e-12:
            current = tried
            visited[current] = None
    # The best may owe something to luck, so fresh draws decide among those with distinct ratios.
    by_ratio = {ratio(blocks): blocks for blocks in visited}
    finalists = [by_ratio[key] for key in sorted(by_ratio)[:_FINALISTS]]
    best = min(finalists, key=lambda blocks: ratio(blocks, effort=10))
    enough = ratio(best, effort=10) + 1e-12
    while simpler := next((b for b in simpler_blocks(best) if ratio(b, effort=10) <= enough), None):
        best = simpler
    return best.instance(n, problem.phi)
