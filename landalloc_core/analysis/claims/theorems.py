"""The theorems on hardness, Pareto optimality and truthfulness, tried on random instances."""

from collections.abc import Iterable, Sequence
from itertools import permutations

import numpy as np

from ...generators import with_phi
from ...generators.families import from_coloured_path, proper_colouring, subgraph_isomorphism
from ...instance import Instance
from ...mechanisms.run import allocate, expectation
from ...seeds import stream
from ...solver import optimum
from ..lies import find_manipulation
from ..pareto import find_dominating
from .finding import Finding, close, sample

ABOVE_ONE, BELOW_ONE = (1.01, 1.5, 4), (0.1, 0.3, 0.7)
ANY_PHI = (*BELOW_ONE, 1, *ABOVE_ONE)
GENERIC, ANY_VALUES = ("uniform",), ("uniform", "binary")
COUNT = 140


def subgraph_reduction(seed: int) -> Finding:
    import networkx as nx

    rng, count, fits, wrong = stream("subgraph", seed), 60, 0, 0
    for _ in range(count):
        instance = subgraph_isomorphism(7, rng)
        plots, friends = nx.Graph(instance.edges), nx.Graph([f[:2] for f in instance.friends])
        embeds = nx.isomorphism.GraphMatcher(plots, friends).subgraph_is_monomorphic()
        fits += embeds
        wrong += embeds != close(optimum(instance).welfare, 7 + 2 * len(instance.friends))
    return Finding(
        "Hardness: all friends can be housed together only if their graph fits the map",
        f"the optimum and a subgraph search differ on {wrong}; {fits} fit",
        count,
        not wrong,
    )


def largest_rainbow_matching(colouring: Sequence[int], used: frozenset[int] = frozenset()) -> int:
    if not colouring:
        return 0
    without = largest_rainbow_matching(colouring[1:], used)
    if colouring[0] in used:
        return without
    return max(without, 1 + largest_rainbow_matching(colouring[2:], used | {colouring[0]}))


def rainbow_reduction(seed: int) -> Finding:
    rng, count, wrong = stream("rainbow", seed), 60, 0
    for _ in range(count):
        colours = int(rng.integers(2, 7))
        colouring = proper_colouring(int(rng.integers(1, 13)), colours, rng)
        best = optimum(with_phi(from_coloured_path(colouring, colours), 0.1)).welfare
        wrong += not close(best, 2 * colours + 0.2 * largest_rainbow_matching(colouring))
    return Finding(
        "Hardness on a path: the optimum is 2q + 2φk for a rainbow matching of size k",
        f"the optimum and a direct search differ on {wrong}",
        count,
        not wrong,
        "agent 2i's values are garbled",
    )


def _dominated(instances: Iterable[Instance], mechanism: str) -> int:
    """How many instances have a dominated outcome under some order."""
    count = 0
    for instance in instances:
        orders = permutations(range(instance.n))
        outcomes = {allocate(instance, mechanism, order=order).plots for order in orders}
        count += any(find_dominating(instance, plots) is not None for plots in outcomes)
    return count


def _manipulable(instances: Iterable[Instance], *mechanisms: str) -> int:
    return sum(any(find_manipulation(one, name) for name in mechanisms) for one in instances)


def _small(seed: int, phis: Sequence[float], valuations: Sequence[str]) -> list[Instance]:
    return list(sample(seed, COUNT, (3, 4, 5), phis, valuations))


def _never(claim: str, what: str, count: int) -> Finding:
    return Finding(claim, f"{count} {what} under some order, n ≤ 5", COUNT, count == 0)


def together_is_pareto_optimal(seed: int) -> Finding:
    count = _dominated(_small(seed, ABOVE_ONE, GENERIC), "on_ct_rsd")
    return _never("On-CT-RSD is Pareto optimal on generic instances with φ > 1", "dominated", count)


def together_is_truthful(seed: int) -> Finding:
    count = _manipulable(_small(seed, ABOVE_ONE, ANY_VALUES), "on_ct_rsd")
    return _never("On-CT-RSD is truthful about friendship when φ > 1", "manipulable", count)


def together_fails_below_one(seed: int) -> Finding:
    instances = _small(seed, BELOW_ONE, GENERIC)
    dominated, lies = _dominated(instances, "on_ct_rsd"), _manipulable(instances, "on_ct_rsd")
    return Finding(
        "Below φ = 1, On-CT-RSD can be dominated and manipulated",
        f"{dominated} dominated and {lies} manipulable under some order",
        COUNT,
        dominated > 0 and lies > 0,
    )


def together_equals_adjacent(seed: int) -> Finding:
    gap = 0.0
    for instance in sample(seed, COUNT, (4, 6, 7), ABOVE_ONE, ANY_VALUES):
        one, other = (expectation(instance, name) for name in ("on_ct_rsd", "on_ca_rsd"))
        gap = max(gap, np.abs(one.probabilities - other.probabilities).max())
    return Finding(
        "On-CT-RSD and On-CA-RSD are the same mechanism when φ > 1",
        f"largest difference in anyone's chance of any plot: {gap:.1g}",
        COUNT,
        close(gap, 0),
    )


def adjacent_is_pareto_optimal(seed: int) -> Finding:
    count = _dominated(_small(seed, ANY_PHI, GENERIC), "on_ca_rsd")
    return _never("On-CA-RSD is Pareto optimal on generic instances with φ > 0", "dominated", count)


def adjacent_is_truthful(seed: int) -> Finding:
    variants = ("on_ca_rsd", "on_ca_rsd_open_only", "on_ca_rsd_star")
    count = _manipulable(_small(seed, ANY_PHI, ANY_VALUES), *variants)
    return _never(
        "On-CA-RSD and its two variants are truthful about friendship", "manipulable", count
    )


def friends_first_is_manipulable(seed: int) -> Finding:
    count = _manipulable(_small(seed, ANY_PHI, ANY_VALUES), "ff_ct_rsd_star")
    computed = f"{count} manipulable under some order, n ≤ 5"
    return Finding("FF-CT-RSD* is not truthful about friendship", computed, COUNT, count > 0)
