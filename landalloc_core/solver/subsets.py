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
    _fill(instance.values, edges, np.array(order), progress.weights, plots, *tables)
    progress.cap(progress.welfare_of(plots))
    progress.offer(plots)


@kernel
def _fill(
    values: Floats,
    edges: Ints,
    order: Ints,
    weights: Floats,
    plots: Ints,
    best: Floats,
    trail: Ints,
) -> None:
    """best[s] is the most that the first |s| agents of `order`, pairs first, get from the set s.

    trail[s] holds |s|, the last agent's plot, and her friend's if the two moved in together.
    """
    n, m = values.shape
    best[0], winner = 0.0, 0
    for taken in range(len(best)):
        placed = trail[taken, 0]
        if best[taken] < 0:
            continue
        if placed == n:
            if winner == 0 or best[taken] > best[winner]:
                winner = taken
            continue
        agent = order[placed]
        for u in range(m):
            after, total = taken | 1 << u, best[taken] + values[agent, u]
            if after != taken and total > best[after]:
                best[after] = total
                trail[after, 0], trail[after, 1], trail[after, 2] = placed + 1, u, -1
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
    while winner:
        placed, last, friend = trail[winner, 0], trail[winner, 1], trail[winner, 2]
        plots[order[placed - 1]] = last
        winner ^= 1 << last
        if friend >= 0:
            plots[order[placed - 2]] = friend
            winner ^= 1 << friend
