"""The columns of the packing model with each agent's own utility, for questions about individuals.

The optimum needs only the best arrangement of some agents on some plots. A question such as "can
she gain while nobody loses?" needs them all.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...instance import Floats, Instance, adjacency_bits, edge_array
from ..packing.model import Columns, joined


class Arrangements(NamedTuple):
    """Columns of the packing model, with the utility of each of their agents.

    `rows` is as in `Columns`, without the empty plots. `utilities` has an entry for each agent of a
    column, and 0 for the padding.
    """

    rows: NDArray[np.uint32]
    utilities: Floats


def arrangements(instance: Instance, floors: Floats, most: int) -> Arrangements | None:
    """Return every way to house an agent, a pair or a cluster that gives each at least her floor.

    Returns None if there are more than `most`.
    """
    n, m, values, edges = instance.n, instance.m, instance.values, edge_array(instance)
    pad, arcs = n + m, np.concatenate((edges, edges[:, ::-1]))
    agents, plots = np.nonzero(values >= floors[:, None])
    blocks = [np.column_stack((agents, n + plots, np.full((len(agents), 2), pad)))]
    friends = [f for f in instance.friends if f.phi_ij + f.phi_ji > 0]
    count = len(agents)
    for i, j, phi_ij, phi_ji in friends:
        u, v = arcs[(values[[i, j], arcs] + (phi_ij, phi_ji) >= floors[[i, j]]).all(axis=1)].T
        blocks.append(np.column_stack((np.full(len(u), i), n + u, np.full(len(u), j), n + v)))
        if (count := count + len(u)) > most:
            return None
    columns = Columns(np.concatenate(blocks).astype(np.uint32), np.zeros(count))
    if len({agent for f in friends for agent in f[:2]}) < 2 * len(friends) and len(edges):
        from ..packing.friend_clusters import cluster_columns  # numba takes a while to import

        room = max(most - count, 0)
        clusters = cluster_columns(
            instance, most_columns=room, floors=floors, every_arrangement=True
        )
        if clusters is None:
            return None
        columns = joined(columns, clusters, pad)
    return Arrangements(columns.rows, _utilities(instance, columns.rows)) if count <= most else None


def _utilities(instance: Instance, rows: NDArray[np.uint32]) -> Floats:
    n, bits = instance.n, adjacency_bits(instance)
    present = rows[:, ::2] < n
    agents, plots = np.where(present, rows[:, ::2], n), np.where(present, rows[:, 1::2] - n, 0)
    phi = np.zeros((n + 1, n + 1))
    for i, j, phi_ij, phi_ji in instance.friends:
        phi[i, j], phi[j, i] = phi_ij, phi_ji
    utilities = np.where(present, instance.values[np.minimum(agents, n - 1), plots], 0.0)
    for one, other in permutations(range(agents.shape[1]), 2):
        adjacent = (bits[plots[:, one], plots[:, other] >> 3] >> (plots[:, other] & 7)) & 1
        utilities[:, one] += phi[agents[:, one], agents[:, other]] * adjacent
    return utilities
