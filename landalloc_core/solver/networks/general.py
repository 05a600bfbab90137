"""A mixed-integer model for any friendship graph."""

from typing import Any

import numpy as np

from ...errors import UnsupportedError
from ...instance import Floats, Instance, Ints, adjacency_bits, edge_array
from ..highs import maximise
from ..links import components, friends_of
from ..progress import Progress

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

    The first n rows give each agent one plot, and the next m give each plot at most one agent. Each
    other row holds a sum of y to at most one x[agent, u]. There are two families of these:

    - One friend has only one plot: the sum is over one friendship's y on all borders of u.
    - One plot next door has only one owner: it is over all her friendships' y on one border of u.
      Without these rows, the relaxation lets her live beside all her friends at once.
    """
    from scipy.sparse import coo_matrix

    n, m, edges = instance.n, instance.m, edge_array(instance)
    arcs = np.concatenate([edges, edges[:, ::-1]])
    x = np.arange(n * m).reshape(n, m)
    y = n * m + np.arange(len(pairs) * len(arcs))
    sociable = (np.bincount(pairs.ravel(), minlength=n) > 1).nonzero()[0]
    by_friend = n + m + np.arange(2 * len(pairs) * m).reshape(len(pairs), 2, m)
    first = n + m + by_friend.size
    by_border = np.full((n, len(arcs)), -1)  # an agent with one friend needs no such row
    by_border[sociable] = first + np.arange(len(sociable) * len(arcs)).reshape(
        len(sociable), len(arcs)
    )
    entries: list[tuple[Any, Any, float]] = [(x // m, x, 1.0), (n + x % m, x, 1.0)]
    entries.append((by_border[sociable], x[sociable][:, arcs[:, 0]], -1.0))
    for end in (0, 1):
        entries.append((by_friend[:, end, arcs[:, end]], y, 1.0))
        entries.append((by_friend[:, end], x[pairs[:, end]], -1.0))
        # The second friend sees each arc from its other end, and that arc is half a list away.
        seen = np.roll(by_border[pairs[:, end]], end * len(edges), axis=1).ravel()
        entries.append((seen[seen >= 0], y[seen >= 0], 1.0))
    rows = np.concatenate([entry[0].ravel() for entry in entries])
    columns = np.concatenate([entry[1].ravel() for entry in entries])
    data = np.concatenate([np.full(entry[0].size, entry[2]) for entry in entries])
    links = by_friend.size + len(sociable) * len(arcs)
    return (
        coo_matrix((data, (rows, columns))),
        np.repeat([1.0, -np.inf], [n, m + links]),
        np.repeat([1.0, 0.0], [n + m, links]),
    )


def room_for_friendships(progress: Progress) -> list[float]:
    """Return weights whose sum is an upper bound on what friendships add to any allocation.

    A circle is a set of agents connected by friendships. A circle of k agents can house at most
    k - 1 of its friendships on a forest, and k²/4 on a map without triangles (Mantel's theorem).
    """
    instance, edges = progress.instance, edge_array(progress.instance)
    is_forest = len(edges) == instance.m - (components(edges, instance.m).max() + 1)
    bits = adjacency_bits(instance)
    has_triangle = any((bits[u] & bits[v]).any() for u, v in instance.edges[:_MAX_EDGES_TO_CHECK])
    no_triangle = not has_triangle and len(edges) <= _MAX_EDGES_TO_CHECK
    circle = friends_of(instance).circles
    sizes = np.bincount(circle)
    room = (sizes - 1 if is_forest else sizes**2 // (4 if no_triangle else 1)).tolist()
    weights, labels = progress.weights.tolist(), circle[progress.pairs[:, 0]].tolist()
    housed = []
    for weight, label in sorted(zip(weights, labels), reverse=True):
        if room[label]:
            room[label] -= 1
            housed.append(weight)
    return housed[: len(edges)]


def model_gains(progress: Progress) -> Floats:
    """What each variable of `assignment_model` adds to welfare."""
    rewards = np.repeat(progress.weights, 2 * len(progress.instance.edges))
    return np.concatenate([progress.instance.values.ravel(), rewards])


def solve_general(progress: Progress) -> None:
    """Give the whole model to HiGHS, and record its allocation and its bound."""
    instance, gains = progress.instance, model_gains(progress)
    model = assignment_model(instance, progress.pairs)
    # Once x is whole, the best y is whole too. Declaring y to be integer as well would make HiGHS
    # overrun a time limit by seconds.
    integer = np.arange(len(gains)) < instance.values.size
    solution = maximise(
        gains, *model, integer, progress.seconds_left(), start=_as_variables(progress)
    )
    if solution.x is not None:
        progress.offer(solution.x[: instance.values.size].reshape(instance.n, -1).argmax(axis=1))
    progress.tighten_bound(progress.welfare if solution.finished else solution.bound)


def _as_variables(progress: Progress) -> Floats:
    """The best allocation so far, as the model's x and y."""
    instance, plots, edges = progress.instance, progress.plots, edge_array(progress.instance)
    arcs = np.concatenate([edges, edges[:, ::-1]])
    x, y = plots[:, None] == np.arange(instance.m), plots[progress.pairs][:, None] == arcs
    return np.append(x, y.all(axis=2)).astype(np.float64)
