"""Simulated annealing from a start, then a simplification of what it found."""

import math
from collections.abc import Iterator
from contextlib import suppress
from random import Random

from ...errors import InputError, UnsupportedError
from ...generators.families import FAMILIES
from ...instance import Instance
from ...mechanisms.base import Mechanism
from ...seeds import stream
from .block_search import worst_blocks
from .candidate import Candidate, grown, random_candidate, reduced, reductions, varied
from .exhaustive import every_candidate, every_instance
from .problem import Problem

STARTS = ("random", "families", "grown", "exhaustive")
MAX_AGENTS, MAX_AGENTS_IN_BLOCKS = 200, 2000
FEWEST_AGENTS_IN_BLOCKS = 12
_PAPERS = ("single_edge", "double_star", "star_truthful", "forced_neighbour", "crowded_half")
_TEMPERATURE = 0.03
"""At first, a step up by this share of the ratio is taken about a third of the time."""


def start_of(start: str, restart: int, n: int) -> str:
    """The kind of start that this restart uses.

    A mixed search takes the first three of STARTS in turn. Above MAX_AGENTS, it takes only the
    random one.
    """
    return start if start != "mixed" else "random" if n > MAX_AGENTS else STARTS[restart % 3]


def uses_blocks(n: int, start: str, free_map: bool) -> bool:
    return start in ("random", "mixed") and free_map and n >= FEWEST_AGENTS_IN_BLOCKS


def check_size(mechanism: Mechanism, n: int, ties: str, start: str, free_map: bool) -> None:
    if n > (MAX_AGENTS_IN_BLOCKS if uses_blocks(n, start, free_map) else MAX_AGENTS):
        raise InputError(
            f"the search takes an n of at most {MAX_AGENTS}, or {MAX_AGENTS_IN_BLOCKS:,} with "
            "start=random and graph=any"
        )
    if start == "exhaustive":
        if not mechanism.treats_agents_alike and not mechanism.is_traced:
            raise InputError(f"start=exhaustive needs a lottery, not {mechanism.name}")
        limit = 4 if ties in ("random", "friend") and not mechanism.is_traced else 3
        if n > limit:
            why = f"for {mechanism.name}" if mechanism.is_traced else f"with ties={ties}"
            raise InputError(f"start=exhaustive takes an n of at most {limit} {why}")


def find_worst(problem: Problem, n: int, budget: int, start: str, seed: int) -> Instance:
    """Search for an instance of n agents with a low ratio, trying about `budget` candidates.

    The winner may owe something to luck, so the caller should measure it again with fresh trials.
    """
    check_size(problem.mechanism, n, problem.ties, start, problem.held_map is None)
    if uses_blocks(n, start, problem.held_map is None):
        return worst_blocks(problem, n, budget, seed)
    search = _Search(problem, seed)
    if start == "exhaustive":
        held = problem.held_map(n) if problem.held_map else None
        if problem.mechanism.is_traced:
            return _worst_of(every_instance(n, held, problem.phi), problem._replace(traces=True))
        best = min(every_candidate(n, held, problem.ties != "first"), key=search.ratio)
    elif start == "grown":
        best = search.anneal(search.grow(n, budget // 2), budget - budget // 2)
    else:
        starts = list(search.families(n)) if start == "families" else []
        starts = starts or [random_candidate(n, search.chance) for _ in range(1 + budget // 20)]
        best = search.anneal(min(map(search.held, starts), key=search.ratio), budget - len(starts))
    return search.simplify(best).instance(problem.phi)


def _worst_of(instances: Iterator[Instance], problem: Problem) -> Instance:
    """The instance with the lowest ratio, and of those the one with the fewest parts."""

    def rank(one: Instance) -> tuple[float, float]:
        parts = one.values.sum() + len(one.edges) + len(one.friends)
        return round(problem.ratio(one, effort=1, seed=0), 12), parts

    return min(instances, key=rank)


class _Search:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.seed, self.chance = problem, seed, Random(seed)
        self.free_map = problem.held_map is None
        self._known: dict[tuple[Candidate, int], float] = {}

    def ratio(self, candidate: Candidate, effort: int = 1) -> float:
        key = candidate, 0 if self.problem.is_exact(len(candidate.likes)) else effort
        if key not in self._known:
            if len(self._known) > 100_000:
                self._known.clear()
            instance = candidate.instance(self.problem.phi)
            self._known[key] = self.problem.ratio(instance, effort, self.seed)
        return self._known[key]

    def held(self, candidate: Candidate) -> Candidate:
        """The candidate on the map that the search is held to, if there is one."""
        held_map = self.problem.held_map
        return candidate._replace(edges=held_map(len(candidate.likes))) if held_map else candidate

    def families(self, n: int) -> Iterator[Candidate]:
        for name in _PAPERS:
            for size in (n, n - 1):  # some need an even size
                with suppress(UnsupportedError):
                    found = Candidate.of(FAMILIES[name](size, stream(name)))
                    yield found._replace(likes=found.likes + (0,) * (n - size))
                    break

    def anneal(self, start: Candidate, steps: int) -> Candidate:
        current, records = start, [start]
        for step in range(steps):
            tried = varied(current, self.chance, self.free_map)
            while self.chance.random() < 0.3:
                tried = varied(tried, self.chance, self.free_map)
            allowed = -math.log(1 - self.chance.random()) * _TEMPERATURE * (1 - step / steps) ** 2
            if self.ratio(tried) <= self.ratio(current) * (1 + allowed) + 1e-12:
                current = tried
                if self.ratio(current) < self.ratio(records[-1]) - 1e-12:
                    records.append(current)
        # The last records may owe something to luck, so fresh draws decide among a spread of them.
        finalists = [*records[: -8 : max(1, len(records) // 8)], *records[-8:]]
        return min(finalists, key=lambda candidate: self.ratio(candidate, effort=20))

    def grow(self, n: int, budget: int) -> Candidate:
        """Find a record for a small size, and take it up to n a step at a time."""
        size = min(n, 5)
        starts = [random_candidate(size, self.chance) for _ in range(1 + budget // 40)]
        record = self.anneal(min(map(self.held, starts), key=self.ratio), budget // 2)
        for_a_step = budget // 2 // max(1, n - size)
        while len(record.likes) < n:
            # A new pair needs two agents, so steps are of two where there is room.
            larger = [grown(record, self.chance) for _ in range(max(12, for_a_step))]
            if len(record.likes) + 2 <= n:
                larger = [grown(candidate, self.chance) for candidate in larger]
            record = self.anneal(min(map(self.held, larger), key=self.ratio), for_a_step)
        return record

    def simplify(self, candidate: Candidate) -> Candidate:
        """Drop every like, edge and pair that the low ratio does not need."""
        n = len(candidate.likes)
        exact = self.problem.is_exact(n)
        lowest = self.ratio(candidate, effort=8)
        while True:
            before = candidate
            for reduction in reductions(n, self.free_map):
                simpler = reduced(candidate, *reduction)
                ratio = self.ratio(simpler, effort=8)
                if ratio <= lowest * (1 + (1e-12 if exact else 0.005)):
                    candidate, lowest = simpler, min(lowest, ratio)
            if candidate == before or not exact:
                return candidate
