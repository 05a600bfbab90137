"""Friendships. Each is f(n, fraction, rng), with weights around 1 that φ then multiplies."""

from collections.abc import Callable
from itertools import combinations
from typing import Annotated

import numpy as np
from numpy.random import Generator

from ..instance import Floats, Friendship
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
    count = int(fraction * n / size + 1e-9)
    members = rng.permutation(n)[: count * size].reshape(count, size).tolist()
    links = [link for group in members for link in combinations(group, 2)]
    weights = (1 + asymmetry * rng.uniform(-1, 1, (len(links), 2))).tolist()
    return [Friendship(i, j, *both) for (i, j), both in zip(links, weights)]


def make_alike(
    values: Floats, friends: list[Friendship], similarity: float, rng: Generator
) -> None:
    """Each agent takes over each value of her first-listed friend with this chance."""
    for follower, model in {f.j: f.i for f in reversed(friends)}.items():
        copied = np.less(rng.random(values.shape[1]), similarity)
        gains = np.flatnonzero((values[model] == 1) & (values[follower] == 0))
        losses = np.flatnonzero((values[model] == 0) & (values[follower] == 1))
        if len(gains) == len(losses):  # trade one like for another, so that she still has k
            copied[rng.permutation(losses)] = copied[gains]
        values[follower, copied] = values[model, copied]


FRIENDSHIPS: dict[str, Callable[..., list[Friendship]]] = {"pairs": pairs, "groups": groups}
