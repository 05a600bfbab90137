"""Families of instances that each prove a point, such as a mechanism's worst case.

Each family is a function f(n, rng). Its friendships have weights of 1, which φ then scales.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Annotated

import numpy as np
from numpy.random import Generator

from ..errors import UnsupportedError
from ..instance import Instance
from .parameters import Parameter

MAX_SUBGRAPH_AGENTS = 30


def _require(family: str, n: int, least: int, even: bool = False) -> None:
    if n < least or (even and n % 2):
        raise UnsupportedError(f"{family} needs {'an even' if even else 'an'} n of {least} or more")


def _pairs(count: int) -> list[tuple[int, int, float]]:
    return [(2 * pair, 2 * pair + 1, 1.0) for pair in range(count)]


def single_edge(n: int, rng: Generator) -> Instance:
    """One edge and one pair; everyone values one end of it."""
    _require("single_edge", n, 2)
    values = np.zeros((n, n))
    values[:, 0] = 1
    return Instance(values, [(0, 1)], _pairs(1))


def double_star(n: int, rng: Generator) -> Instance:
    """Two joined stars, all paired; one pair values the centres."""
    _require("double_star", n, 4, even=True)
    half = n // 2
    values = np.zeros((n, n))
    values[:2, [0, half]] = 1
    spokes = [(centre, centre + leaf) for centre in (0, half) for leaf in range(1, half)]
    return Instance(values, [(0, half), *spokes], _pairs(half))


def star_truthful(n: int, rng: Generator) -> Instance:
    """A star, all paired; one agent values the centre."""
    _require("star_truthful", n, 2, even=True)
    values = np.zeros((n, n))
    values[1, 0] = 1
    return Instance(values, [(0, leaf) for leaf in range(1, n)], _pairs(n // 2))


def forced_neighbour(n: int, rng: Generator) -> Instance:
    """One edge and one pair; only one end of it is worthless."""
    _require("forced_neighbour", n, 2)
    values = np.ones((n, n))
    values[:, 1] = 0
    return Instance(values, [(0, 1)], _pairs(1))


def crowded_half(n: int, rng: Generator) -> Instance:
    """No friends; half the agents also want the others' plots."""
    _require("crowded_half", n, 2, even=True)
    values = np.eye(n)
    values[: n // 2, n // 2 :] = 1
    return Instance(values)


def pendant_bipartite(n: int, rng: Generator) -> Instance:
    """Ours: two fully joined sides, and a pendant on each of their plots."""
    if n % 4:
        raise UnsupportedError("pendant_bipartite needs an n that is a multiple of 4")
    side, core = n // 4, np.arange(n // 2)
    values = np.zeros((n, n))
    values[:, :side] = values[2 * core, core] = values[2 * core + 1, 2 * side + core] = 1
    across = [(left, side + right) for left in range(side) for right in range(side)]
    return Instance(
        values, [*across, *((plot, 2 * side + plot) for plot in range(n // 2))], _pairs(n // 2)
    )


def crowded_edge(n: int, rng: Generator) -> Instance:
    """Ours: one edge, all paired; one pair values an end each."""
    _require("crowded_edge", n, 2, even=True)
    values = np.zeros((n, n))
    values[[0, 1], [0, 1]] = 1
    return Instance(values, [(0, 1)], _pairs(n // 2))


def one_sided_wish(n: int, rng: Generator) -> Instance:
    """Ours: all value both ends of one edge; one wish is not returned."""
    _require("one_sided_wish", n, 2)
    values = np.zeros((n, n))
    values[:, :2] = 1
    return Instance(values, [(0, 1)], [(0, 1, 1.0, 0.0)])


def subgraph_isomorphism(
    n: int,
    rng: Generator,
    *,
    plot_density: Annotated[float, Parameter(float, "chance that two plots are adjacent")] = 0.4,
    friend_density: Annotated[float, Parameter(float, "chance that two agents are friends")] = 0.25,
) -> Instance:
    """Equal values; can the friendship graph fit in the map?"""
    if n > MAX_SUBGRAPH_AGENTS:
        raise UnsupportedError(f"subgraph_isomorphism takes an n of at most {MAX_SUBGRAPH_AGENTS}")
    edges, friends = (
        [pair for pair in combinations(range(n), 2) if rng.random() < density]
        for density in (plot_density, friend_density)
    )
    return Instance(np.ones((n, n)), edges, [(*pair, 1.0) for pair in friends])


def rainbow_matching(
    n: int,
    rng: Generator,
    *,
    colours: Annotated[int, Parameter(int, "colours of the path's edges", 2, 4000)] = 3,
) -> Instance:
    """A pair for each colour of a randomly coloured path."""
    _require(f"rainbow_matching with {colours} colours", n, 2 * colours + 2)
    return from_coloured_path(proper_colouring(n - 2 * colours - 1, colours, rng), colours)


def proper_colouring(edges: int, colours: int, rng: Generator) -> list[int]:
    """Return a random colour for each edge of a path, never the same twice running."""
    totals = rng.integers(colours) + rng.integers(1, colours, edges).cumsum()
    colouring: list[int] = (totals % colours).tolist()
    return colouring


def from_coloured_path(colouring: Sequence[int], colours: int) -> Instance:
    """Return the instance that encodes a coloured path, with a pair of friends for each colour.

    For φ < ½ the optimum is 2 × colours + 2φk, where k is the size of the largest rainbow matching.
    """
    path = len(colouring) + 1
    values = np.zeros((path + 2 * colours,) * 2)
    values[range(2 * colours), range(path, path + 2 * colours)] = 1
    met = [0] * colours
    for left, colour in enumerate(colouring):
        # Ends alternate, so that a pair cannot both be content on an edge of another colour.
        on_left = met[colour] % 2
        values[2 * colour + on_left, left] = values[2 * colour + 1 - on_left, left + 1] = 1
        met[colour] += 1
    return Instance(values, [(plot, plot + 1) for plot in range(path - 1)], _pairs(colours))


FAMILIES: dict[str, Callable[..., Instance]] = {
    "single_edge": single_edge,
    "double_star": double_star,
    "star_truthful": star_truthful,
    "forced_neighbour": forced_neighbour,
    "crowded_half": crowded_half,
    "subgraph_isomorphism": subgraph_isomorphism,
    "rainbow_matching": rainbow_matching,
    "pendant_bipartite": pendant_bipartite,
    "crowded_edge": crowded_edge,
    "one_sided_wish": one_sided_wish,
}
