"""Rows that tighten the general model where the map has triangles or squares.

The relaxation likes to put a friendship on every border of a square of plots, even if the network
has no four friends in a ring. In an allocation, a ring of plots is fully used only when a ring of
friends lives on it, and the other way round. A new variable z[ring of plots, ring of friends] says
which. Rings of five or six tighten the bound no further.
"""

from itertools import islice
from typing import Any

import numpy as np

from ...instance import Floats, Ints, edge_array
from ..progress import Progress

MAX_RINGS = 3000
"""A length of ring is skipped if the map or the network has more rings than this up to it."""


def with_ring_rows(
    progress: Progress, gains: Floats, matrix: Any, lower: Floats, upper: Floats
) -> tuple[Floats, Any, Floats, Floats]:
    """Add the rows for rings of three and of four to `assignment_model`.

    A length is skipped if it would add more than twice the entries of the plain model.
    """
    from scipy.sparse import coo_matrix, vstack

    edges, pairs, most = edge_array(progress.instance), progress.pairs, 2 * matrix.nnz
    # y[friendship, edge] holds the positions of its two variables, one for each direction.
    y = np.arange(progress.instance.values.size, len(gains)).reshape(len(pairs), 2, -1)
    y = y.transpose(0, 2, 1)
    for length in (3, 4):
        land, network = _rings(edges, length), _rings(pairs, length)
        if land is None or network is None:
            continue
        per_ring = 2 * length * (len(land) * len(pairs) + len(network) * len(edges))
        if not 0 < per_ring + len(land) * len(network) * (2 * length + 1) ** 2 <= most:
            continue
        z = len(gains) + np.arange(len(land) * len(network)).reshape(len(land), len(network))
        gains = np.append(gains, np.zeros(z.size))
        matrix = coo_matrix((matrix.data, (matrix.row, matrix.col)), (len(upper), len(gains)))
        blocks = [matrix]
        for plus, minus, limit in _rows(y, z, land, network):
            columns = np.hstack((plus, minus))
            signs = np.tile(np.repeat([1.0, -1.0], [plus.shape[1], minus.shape[1]]), len(columns))
            rows = np.arange(len(columns)).repeat(columns.shape[1])
            blocks.append(coo_matrix((signs, (rows, columns.ravel())), (len(columns), len(gains))))
            upper = np.append(upper, np.full(len(columns), limit))
        matrix = vstack(blocks, format="coo")
    return gains, matrix, np.append(lower, np.full(len(upper) - len(lower), -np.inf)), upper


def _rows(y: Ints, z: Ints, land: Ints, network: Ints) -> list[tuple[Ints, Ints, int]]:
    """Families of rows, each as the variables added, those subtracted, and the upper limit."""
    length = land.shape[1]
    on_land = y[:, land].transpose(1, 0, 2, 3).reshape(len(land), 2 * length * len(y))
    of_friends = y[network].reshape(len(network), 2 * length * y.shape[1])
    families = [(on_land, z, length - 1), (of_friends, z.T, length - 1), (z.T, z.T[:, :0], 1)]
    # Where z is 1, each border of the ring holds one of these friendships, and the reverse.
    both = y[network[None, :, :, None], land[:, None, None, :]]
    each_z = z.reshape(-1, 1).repeat(length, axis=0)
    for used in (both, both.swapaxes(2, 3)):
        families.append((each_z, used.reshape(len(each_z), 2 * length), 0))
    return families


def _rings(links: Ints, length: int) -> Ints | None:
    """The cycles of this length, as positions in `links`, or None if there are too many."""
    import networkx as nx

    graph = nx.Graph((u, v, {"at": at}) for at, (u, v) in enumerate(links.tolist()))
    cycles = list(islice(nx.simple_cycles(graph, length_bound=length), MAX_RINGS + 1))
    if len(cycles) > MAX_RINGS:
        return None
    rings = [
        [graph[c[k - 1]][c[k]]["at"] for k in range(length)] for c in cycles if len(c) == length
    ]
    return np.array(rings, np.int64).reshape(-1, length)
