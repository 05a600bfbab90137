"""Friendships. Each is f(n, fraction, rng), with weights around 1 that φ then multiplies."""

from collections.abc import Callable
from itertools import combinations, pairwise
from typing import Annotated

import numpy as np
from numpy.random import Generator

from ..instance import MAX_PLOTS, Floats, Friendship
from .parameters import Parameter

Asymmetry = Annotated[float, Parameter(float, "each weight is uniform in φ × (1 ± this)")]
Similarity = Annotated[float, Parameter(float, "chance that friends share a plot's value")]


def pairs(
    n: int, fraction: float, rng: Generator, *, asymmetry: Asymmetry = 0, similarity: Similarity = 0
) -> list[Friendship]:
    """One friend each."""
    return groups(n, fraction, rng, size=2, asymmetry=asymmetry)


def groups(
    n: int,
    fraction: float,
    rng: Generator,
    *,
    size: Annotated[int, Parameter(int, "agents in a group", 2, 20)] = 3,
    asymmetry: Asymmetry = 0,
    similarity: Similarity = 0,
) -> list[Friendship]:
    """Groups in which all are friends with one another."""
    links = [link for group in _split(n, fraction, rng, size) for link in combinations(group, 2)]
    return _weighted(links, asymmetry, rng)


def chain(
    n: int,
    fraction: float,
    rng: Generator,
    *,
    size: Annotated[
        int | None, Parameter(int, "agents in a chain; unset for one long chain", 2, MAX_PLOTS)
    ] = None,
    asymmetry: Asymmetry = 0,
    similarity: Similarity = 0,
) -> list[Friendship]:
    """Chains in which each is friends with the one before her and the one after."""
    chains = _split(n, fraction, rng, size or max(sociable_count(n, fraction), 2))
    return _weighted([link for one in chains for link in pairwise(one)], asymmetry, rng)


def small_world(
    n: int,
    fraction: float,
    rng: Generator,
    *,
    reach: Annotated[int, Parameter(int, "friends on each side of her in the ring", 1, 50)] = 2,
    rewired: Annotated[float, Parameter(float, "chance that a friend is a random one")] = 0.1,
    asymmetry: Asymmetry = 0,
    similarity: Similarity = 0,
) -> list[Friendship]:
    """One network: a ring of near friends, with a few far ones (Watts and Strogatz)."""
    members = rng.permutation(n)[: sociable_count(n, fraction)].tolist()
    count = len(members)
    ring = {
        frozenset((one, (one + step) % count)): one
        for step in range(1, min(reach, count // 2) + 1)
        for one in range(count)
    }
    taken, links = set(ring), []
    for link, one in ring.items():
        (other,) = link - {one}
        if rng.random() < rewired:
            strangers = [k for k in range(count) if k != one and frozenset((one, k)) not in taken]
            other = strangers[rng.integers(len(strangers))] if strangers else other
            taken.remove(link)
            taken.add(frozenset((one, other)))
        links.append((members[one], members[other]))
    return _weighted(links, asymmetry, rng)


def sociable_count(n: int, fraction: float) -> int:
    """Return how many agents are to have friends."""
    return int(fraction * n + 1e-9)


def _split(n: int, fraction: float, rng: Generator, size: int) -> list[list[int]]:
    """Return as many random groups of `size` agents as `fraction` allows."""
    count = int(fraction * n / size + 1e-9)
    return rng.permutation(n)[: count * size].reshape(count, size).tolist()


def _weighted(links: list[tuple[int, int]], asymmetry: float, rng: Generator) -> list[Friendship]:
    weights = (1 + asymmetry * rng.uniform(-1, 1, (len(links), 2))).tolist()
    return [Friendship(i, j, *both) for (i, j), both in zip(links, weights)]


def make_alike(
    values: Floats, friends: list[Friendship], similarity: float, rng: Generator
) -> None:
    """Make friends' values alike, in place.

    The second agent of a friendship copies each value of the first with chance `similarity`. If she
    is second in several friendships, only the earliest of them counts.
    """
    for follower, model in {f.j: f.i for f in reversed(friends)}.items():
        copied = np.less(rng.random(values.shape[1]), similarity)
        gains = np.flatnonzero((values[model] == 1) & (values[follower] == 0))
        losses = np.flatnonzero((values[model] == 0) & (values[follower] == 1))
        # She trades one liked plot for another, so that she still likes as many.
        if len(gains) == len(losses):
            copied[rng.permutation(losses)] = copied[gains]
        values[follower, copied] = values[model, copied]


FRIENDSHIPS: dict[str, Callable[..., list[Friendship]]] = {
    "pairs": pairs,
    "groups": groups,
    "chain": chain,
    "small_world": small_world,
}
