"""A mixed-integer model for any friendship graph."""

from typing import Any

import numpy as np

from ..errors import UnsupportedError
from ..instance import Floats, Instance, Ints, adjacency_bits, edge_array
from .highs import maximise
from .progress import Progress

MAX_VARIABLES = 200_000
_EDGES_CHECKED = 50_000


def variable_count(instance: Instance, friendships: int) -> int:
    return instance.n * instance.m + 2 * friendships * len(instance.edges)


def check_size(instance: Instance, friendships: int) -> None:
    if (size := variable_count(instance, friendships)) > MAX_VARIABLES:
        raise UnsupportedError(
            f"with several friends to an agent, this needs {size:,} variables and "
            f"the limit is {MAX_VARIABLES:,}; use fewer plots or friendships"
        )


def assignment_model(instance: Instance, pairs: Ints) -> tuple[Any, Floats, Floats]:
    """The constraint matrix, with each row's lower and upper limit.

    x[agent, plot] assigns. y[friendship, u → v] follows it, and the y that leave u (or enter v)
    sum to at most the first (or second) friend's x there.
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
    """No allocation houses more friendships than these, or heavier ones.

    A circle of k friends has room for k - 1 on a forest, and for k²/4 on a map without triangles
    (Mantel's theorem).
    """
    instance, edges = progress.instance, edge_array(progress.instance)
    is_forest = len(edges) == instance.m - _components(edges, instance.m)[0]
    bits = adjacency_bits(instance)
    has_triangle = any((bits[u] & bits[v]).any() for u, v in instance.edges[:_EDGES_CHECKED])
    no_triangle = not has_triangle and len(edges) <= _EDGES_CHECKED
    circle = _components(progress.pairs, instance.n)[1]
    weights: list[float] = []
    for label, size in enumerate(np.bincount(circle).tolist()):
        own = sorted(progress.weights[circle[progress.pairs[:, 0]] == label], reverse=True)
        weights += own[: size - 1 if is_forest else size**2 // 4 if no_triangle else None]
    return sorted(weights, reverse=True)[: len(edges)]


def _components(pairs: Ints, count: int) -> tuple[int, Ints]:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    return connected_components(coo_matrix((np.ones(len(pairs)), pairs.T), (count, count)), False)


def solve_general(progress: Progress) -> None:
    instance = progress.instance
    rewards = np.repeat(progress.weights, 2 * len(instance.edges))
    gains = np.concatenate([instance.values.ravel(), rewards])
    model = assignment_model(instance, progress.pairs)
    # Whole x make y whole. Declaring y so too sends HiGHS seconds past a time limit.
    integer = np.arange(len(gains)) < instance.values.size
    solution = maximise(gains, *model, integer, progress.seconds_left())
    if solution.x is not None:
        progress.offer(solution.x[: instance.values.size].reshape(instance.n, -1).argmax(axis=1))
    progress.cap(progress.welfare if solution.finished else solution.bound)
