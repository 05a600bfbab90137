"""Matchings of agents to plots, and of plots to their neighbours."""

import numpy as np
from numpy.typing import ArrayLike

from ..instance import Instance, Ints, cached_across_friendships


@cached_across_friendships
def value_assignment(instance: Instance) -> Ints:
    """A read-only allocation with the greatest total value, friendships aside."""
    from scipy.optimize import linear_sum_assignment

    plots: Ints = linear_sum_assignment(instance.values, maximize=True)[1].astype(np.int64)
    plots.flags.writeable = False
    return plots


def complete(instance: Instance, plots: ArrayLike) -> Ints:
    """Return a copy of `plots` in which the agents at -1 get free plots of most total value."""
    from scipy.optimize import linear_sum_assignment

    homes = np.array(plots, dtype=np.int64)
    waiting = homes < 0
    is_free = np.ones(instance.m, dtype=bool)
    is_free[homes[~waiting]] = False
    free = is_free.nonzero()[0]
    chosen = linear_sum_assignment(instance.values[waiting][:, free], maximize=True)[1]
    homes[waiting] = free[chosen]
    return homes


@cached_across_friendships
def maximum_matching(instance: Instance) -> list[tuple[int, int]]:
    """As many edges as possible with no plot in common, sorted.

    This is Edmonds' algorithm from a greedy start. networkx has only the weighted version, which
    cannot start from a matching and so takes quadratic time on maps.
    """
    neighbours: list[list[int]] = [[] for _ in range(instance.m)]
    mate = [-1] * instance.m
    for u, v in instance.edges:
        neighbours[u].append(v)
        neighbours[v].append(u)
        if mate[u] < 0 and mate[v] < 0:
            mate[u], mate[v] = v, u
    settled: set[int] = set()
    for root in range(instance.m):
        if mate[root] < 0:
            _augment(root, neighbours, mate, settled)
    return [(u, v) for u, v in enumerate(mate) if u < v]


def _augment(root: int, neighbours: list[list[int]], mate: list[int], settled: set[int]) -> None:
    """Enlarge the matching along an alternating path from the unmatched plot `root`, if any.

    `mate` holds each plot's partner, or -1. The search grows a tree in which `outer` plots lie an
    even number of steps from the root, and `parent` leads back to it. An odd cycle, or blossom, is
    shrunk into its base through the union-find table `merged`. If there is no path, no later path
    can use this tree either, so its plots are added to `settled` and skipped from then on.
    """
    parent: dict[int, int] = {}
    merged: dict[int, int] = {}
    queue, outer = [root], {root}

    def base(u: int) -> int:
        while u in merged:
            above = merged[u]
            merged[u] = merged.get(above, above)
            u = above
        return u

    def shrink_blossom(u: int, v: int) -> None:
        top = base(u)
        ancestors = {top}
        while top != root:
            top = base(parent[mate[top]])
            ancestors.add(top)
        top = base(v)
        while top not in ancestors:
            top = base(parent[mate[top]])
        members = []
        for plot, other in ((u, v), (v, u)):
            while base(plot) != top:
                parent[plot], other = other, mate[plot]
                members += [base(plot), base(other)]
                if other not in outer:
                    outer.add(other)
                    queue.append(other)
                plot = parent[other]
        merged.update((member, top) for member in members if member != top)

    for u in queue:
        for v in neighbours[u]:
            if v in outer:
                if base(u) != base(v):
                    shrink_blossom(u, v)
            elif v not in parent and v not in settled:
                parent[v] = u
                if mate[v] < 0:
                    while v >= 0:
                        u = parent[v]
                        mate[v], mate[u], v = u, v, mate[u]
                    return
                outer.add(mate[v])
                queue.append(mate[v])
    settled.update(outer, parent)
