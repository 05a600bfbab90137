"""Dynamic programming over sets of plots, for tiny instances with one friend each."""

import numpy as np

from ..compiled import kernel
from ..instance import Floats, Ints, edge_array
from .progress import Progress

MAX_PLOTS = 12


def solve_subsets(progress: Progress) -> None:
    instance = progress.instance
    order = progress.pairs.ravel().tolist()
    order += sorted(set(range(instance.n)).difference(order))
    plots, sets = np.empty(instance.n, dtype=np.int64), 1 << instance.m
    tables = np.full(sets, -1.0), np.zeros((sets, 3), dtype=np.int64)
    edges = edge_array(instance)
    _best_over_subsets(instance.values, edges, np.array(order), progress.weights, plots, *tables)
    progress.tighten_bound(progress.welfare_of(plots))
    progress.offer(plots)


@kernel
def _best_over_subsets(
    values: Floats,
    edges: Ints,
    order: Ints,
    weights: Floats,
    plots: Ints,
    best: Floats,
    trail: Ints,
) -> None:
    """Write an optimum into `plots`, placing the agents in `order`, which lists the pairs first.

    A set s of plots is held as bits. best[s] is the most welfare that the first |s| agents can get
    from exactly those plots, or -1 if s has not been reached. trail[s] records how: |s|, the last
    agent's plot, and her friend's plot if the two moved in together (otherwise -1).
    """
    n, m = values.shape
    best[0], best_set = 0.0, 0
    for taken in range(len(best)):
        placed = trail[taken, 0]
        if best[taken] < 0:
            continue
        if placed == n:
            if best_set == 0 or best[taken] > best[best_set]:
                best_set = taken
            continue
        agent = order[placed]
        for u in range(m):
            after, total = taken | 1 << u, best[taken] + values[agent, u]
            if after != taken and total > best[after]:
                best[after] = total
                trail[after, 0], trail[after, 1], trail[after, 2] = placed + 1, u, -1
        # The first agent of a pair may also move in together with her friend, on any free edge.
        if placed % 2 == 0 and placed // 2 < len(weights):
            for arc in range(2 * len(edges)):
                u, v = edges[arc >> 1, arc & 1], edges[arc >> 1, 1 - (arc & 1)]
                both = 1 << u | 1 << v
                if taken & both == 0:
                    after = taken | both
                    gain = values[agent, u] + values[order[placed + 1], v] + weights[placed // 2]
                    if best[taken] + gain > best[after]:
                        best[after] = best[taken] + gain
                        trail[after, 0], trail[after, 1], trail[after, 2] = placed + 2, v, u
    # Follow the trail back from the best complete set to recover the allocation.
    while best_set:
        placed, last, friend = trail[best_set, 0], trail[best_set, 1], trail[best_set, 2]
        plots[order[placed - 1]] = last
        best_set ^= 1 << last
        if friend >= 0:
            plots[order[placed - 2]] = friend
            best_set ^= 1 << friend
