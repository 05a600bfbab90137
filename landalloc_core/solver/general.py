"""A mixed-integer model for any friendship graph."""

from typing import Any

import numpy as np

from ..errors import UnsupportedError
from ..instance import Floats, Instance, Ints, adjacency_bits, edge_array
from .highs import maximise
from .progress import Progress

MAX_VARIABLES = 200_000
_MAX_EDGES_TO_CHECK = 50_000
"""A map with more edges than this is assumed to have triangles, which only weakens a bound."""


def variable_count(instance: Instance, friendships: int) -> int:
    return instance.n * instance.m + 2 * friendships * len(instance.edges)


def check_size(instance: Instance, friendships: int) -> None:
    if (size := variable_count(instance, friendships)) > MAX_VARIABLES:
        raise UnsupportedError(
            f"with several friends to an agent, this needs {size:,} variables and "
            f"the limit is {MAX_VARIABLES:,}; use fewer plots or friendships"
        )


def assignment_model(instance: Instance, pairs: Ints) -> tuple[Any, Floats, Floats]:
    """Return the constraint matrix, and each row's lower and upper limit.

    The variable x[agent, plot] is 1 if she lives there. After all the x come the variables
    y[friendship, u → v], one for each direction of each edge, which can be 1 only if the first
    friend lives on u and the second on v.

    The first n rows give each agent one plot, and the next m give each plot at most one agent. The
    rest tie y to x: a friendship's y that leave a plot sum to at most the first friend's x there,
    and those that enter it to at most the second friend's.
    """
    from scipy.sparse import coo_matrix

    n, m, edges = instance.n, instance.m, edge_array(instance)
    arcs = np.concatenate([edges, edges[:, ::-1]])
    x = np.arange(n * m)
    y = n * m + np.arange(len(pairs) * len(arcs))
    links = n + m + np.arange(2 * len(pairs) * m).reshape(len(pairs), 2, m)
    entries = [(x // m, x, 1.0), (n + x % m, x, 1.0)]
    for end in (0, 1):
        entries.append((links[:, end, arcs[:, end]].ravel(), y, 1.0))
        entries.append((links[:, end].ravel(), x.reshape(n, m)[pairs[:, end]].ravel(), -1.0))
    rows, columns, signs = zip(*entries)
    data = np.repeat(signs, [len(part) for part in rows])
    return (
        coo_matrix((data, (np.concatenate(rows), np.concatenate(columns)))),
        np.repeat([1.0, -np.inf], [n, m + links.size]),
        np.repeat([1.0, 0.0], [n + m, links.size]),
    )


def room_for_friendships(progress: Progress) -> list[float]:
    """Return weights whose sum is an upper bound on what friendships add to any allocation.

    A circle is a set of agents connected by friendships. A circle of k agents can house at most k -
    1 of its friendships on a forest, and k²/4 on a map without triangles (Mantel's theorem).
    """
    instance, edges = progress.instance, edge_array(progress.instance)
    is_forest = len(edges) == instance.m - _components(edges, instance.m)[0]
    bits = adjacency_bits(instance)
    has_triangle = any((bits[u] & bits[v]).any() for u, v in instance.edges[:_MAX_EDGES_TO_CHECK])
    no_triangle = not has_triangle and len(edges) <= _MAX_EDGES_TO_CHECK
    circle = _components(progress.pairs, instance.n)[1]
    weights: list[float] = []
    for label, size in enumerate(np.bincount(circle).tolist()):
        own = sorted(progress.weights[circle[progress.pairs[:, 0]] == label], reverse=True)
        weights += own[: size - 1 if is_forest else size**2 // 4 if no_triangle else None]
    return sorted(weights, reverse=True)[: len(edges)]


def _components(pairs: Ints, count: int) -> tuple[int, Ints]:
    """The number of connected components of a graph, and the component of each vertex."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    return connected_components(coo_matrix((np.ones(len(pairs)), pairs.T), (count, count)), False)


def solve_general(progress: Progress) -> None:
    """Give the whole model to HiGHS, and record its allocation and its bound."""
    instance = progress.instance
    rewards = np.repeat(progress.weights, 2 * len(instance.edges))
    gains = np.concatenate([instance.values.ravel(), rewards])
    model = assignment_model(instance, progress.pairs)
    # Once x is whole, the best y is whole too. Declaring y to be integer as well would make HiGHS
    # overrun a time limit by seconds.
    integer = np.arange(len(gains)) < instance.values.size
    solution = maximise(gains, *model, integer, progress.seconds_left())
    if solution.x is not None:
        progress.offer(solution.x[: instance.values.size].reshape(instance.n, -1).argmax(axis=1))
    progress.tighten_bound(progress.welfare if solution.finished else solution.bound)
