"""Matchings of agents to plots, and of plots to their neighbours."""

import numpy as np
from numpy.typing import ArrayLike

from ..instance import Instance, Ints, edge_array, from_land


@from_land
def value_assignment(instance: Instance) -> Ints:
    """An allocation with the greatest total value, friendships aside. Read-only."""
    from scipy.optimize import linear_sum_assignment

    plots = linear_sum_assignment(instance.values, maximize=True)[1].astype(np.int64)
    plots.flags.writeable = False
    return plots


def complete(instance: Instance, plots: ArrayLike) -> Ints:
    """A copy of `plots` in which the agents at -1 share the free plots for the greatest value."""
    from scipy.optimize import linear_sum_assignment

    homes = np.array(plots, dtype=np.int64)
    waiting = homes < 0
    is_free = np.ones(instance.m, dtype=bool)
    is_free[homes[~waiting]] = False
    free = is_free.nonzero()[0]
    chosen = linear_sum_assignment(instance.values[waiting][:, free], maximize=True)[1]
    homes[waiting] = free[chosen]
    return homes


@from_land
def components(instance: Instance) -> tuple[Ints, Ints]:
    """Each plot's component, and its side there: 0 or 1, or -1 if that has an odd cycle."""
    neighbours: list[list[int]] = [[] for _ in range(instance.m)]
    for u, v in instance.edges:
        neighbours[u].append(v)
        neighbours[v].append(u)
    component, side = [-1] * instance.m, [0] * instance.m
    for root in range(instance.m):
        if component[root] >= 0:
            continue
        component[root], reached, odd = root, [root], False
        for u in reached:
            for v in neighbours[u]:
                if component[v] < 0:
                    component[v], side[v] = root, 1 - side[u]
                    reached.append(v)
                elif side[v] == side[u]:
                    odd = True
        if odd:
            for u in reached:
                side[u] = -1
    return np.array(component), np.array(side)


@from_land
def maximum_matching(instance: Instance) -> list[tuple[int, int]]:
    """As many edges as possible with no plot in common, sorted."""
    edges, side = edge_array(instance), components(instance)[1]
    first_side = side[edges[:, 0]]
    across = np.concatenate([edges[first_side == 0], edges[first_side == 1, ::-1]])
    matched = _bipartite_matching(across, instance.m) + _general_matching(edges[first_side < 0])
    return sorted((min(edge), max(edge)) for edge in matched)


def _bipartite_matching(edges: Ints, m: int) -> list[tuple[int, int]]:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import maximum_bipartite_matching

    if not len(edges):
        return []
    graph = csr_matrix((np.ones(len(edges), dtype=bool), tuple(edges.T)), shape=(m, m))
    partners = maximum_bipartite_matching(graph, perm_type="column").tolist()
    return [(u, v) for u, v in enumerate(partners) if v >= 0]


def _general_matching(edges: Ints) -> list[tuple[int, int]]:
    if not len(edges):
        return []
    import networkx

    return list(networkx.max_weight_matching(networkx.Graph(edges.tolist()), maxcardinality=True))
