"""The map and the friendships as flat adjacency lists, which compiled code can read."""

from typing import Any, NamedTuple

import numpy as np

from ..compiled import inlined
from ..instance import (
    Floats,
    Instance,
    Ints,
    cached_across_friendships,
    cached_per_instance,
    edge_array,
)


class Neighbours(NamedTuple):
    """The plots beside plot u are others[starts[u] : starts[u + 1]]."""

    starts: Ints
    others: Ints


class Friends(NamedTuple):
    """Each agent's friends, laid out like `Neighbours`. Friendships of weight 0 are left out."""

    starts: Ints
    others: Ints
    her_gains: Floats  # what she gains from living beside that friend
    weights: Floats  # what the two gain together
    circles: Ints  # for each agent, a label that she shares with all whom friendships link her to


@cached_across_friendships
def neighbours_of(instance: Instance) -> Neighbours:
    return Neighbours(*_both_ways(edge_array(instance), instance.m)[:2])


@cached_per_instance
def friends_of(instance: Instance) -> Friends:
    table = np.array([f for f in instance.friends if f.phi_ij + f.phi_ji > 0]).reshape(-1, 4)
    pairs, gains = table[:, :2].astype(np.int64), table[:, 2:]
    starts, others, order = _both_ways(pairs, instance.n)
    hers, both = gains.T.ravel()[order], np.tile(gains.sum(axis=1), 2)[order]
    return Friends(starts, others, hers, both, components(pairs, instance.n))


def components(pairs: Ints, count: int) -> Ints:
    """Label each of a graph's vertices with its connected component, counting from 0."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    graph = coo_matrix((np.ones(len(pairs)), pairs.T), (count, count))
    labels: Ints = connected_components(graph, directed=False)[1].astype(np.int64)
    return labels


def _both_ways(pairs: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """Turn pairs into adjacency lists that hold each pair in both directions.

    Returns `starts`, `others`, and where each entry stood among the pairs and their reverses.
    """
    one, other = np.concatenate((pairs, pairs[:, ::-1])).T
    order = np.argsort(one, kind="stable")
    return np.searchsorted(one[order], np.arange(count + 1)), other[order], order


@inlined
def borders(adjacent: Any, plot: int, other: int) -> int:
    """1 if the two plots are adjacent and 0 if not, read from `instance.adjacency_bits`."""
    return (adjacent[plot, other >> 3] >> (other & 7)) & 1  # type: ignore[no-any-return]
