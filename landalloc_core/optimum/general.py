"""A mixed-integer model for any friendship graph."""

import numpy as np

from ..errors import UnsupportedError
from ..instance import Instance, Ints, edge_array
from .highs import maximise

MAX_VARIABLES = 300_000


def check_size(instance: Instance, friendships: int) -> None:
    variables = instance.n * instance.m + 2 * friendships * len(instance.edges)
    if variables > MAX_VARIABLES:
        raise UnsupportedError(
            f"with several friends to an agent, this optimum needs {variables:,} variables and "
            f"the limit is {MAX_VARIABLES:,}; use fewer plots or one friend each"
        )


def solve_general(
    instance: Instance, pairs: Ints, weights: np.ndarray, seconds: float
) -> tuple[Ints | None, float, bool]:
    """The best allocation found, an upper bound, and whether the search finished.

    x[agent, plot] assigns. y[friendship, u → v] earns the weight, and the y that leave u
    (or enter v) sum to at most the first (or second) friend's x there.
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
    solution = maximise(
        np.concatenate([instance.values.ravel(), np.repeat(weights, len(arcs))]),
        coo_matrix((data, (np.concatenate(rows), np.concatenate(columns)))),
        np.repeat([1.0, -np.inf], [n, m + links.size]),
        np.repeat([1.0, 0.0], [n + m, links.size]),
        seconds=seconds,
    )
    plots = None if solution.x is None else solution.x[x].reshape(n, m).argmax(axis=1)
    return plots, solution.bound, solution.finished
