"""A table of every allocation, for instances so small that any question is a matter of looking."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..instance import Floats, Instance, cached_across_friendships, cached_per_instance, edge_array

Table = NDArray[np.signedinteger]
FriendLists = Sequence[Mapping[int, float]]
"""For each agent, the friends whom she lists, and what she gains from living beside each."""


@cached_across_friendships
def every_allocation(instance: Instance) -> Table:
    """Each agent's plot in every allocation, as allocations × agents. 10 plots take 36 MB."""
    table = np.zeros((1, 0), np.int8)
    for _ in range(instance.n):
        parts = [table[(table != plot).all(axis=1)] for plot in range(instance.m)]
        plots = np.arange(instance.m, dtype=np.int8).repeat([len(part) for part in parts])
        table = np.column_stack((plots, np.concatenate(parts)))
    return table


@cached_per_instance
def friend_lists(instance: Instance) -> list[dict[int, float]]:
    """A friend is on an agent's list unless the wish is that friend's alone."""
    lists: list[dict[int, float]] = [{} for _ in range(instance.n)]
    for i, j, phi_ij, phi_ji in instance.friends:
        if phi_ij or not phi_ji:
            lists[i][j] = phi_ij
        if phi_ji or not phi_ij:
            lists[j][i] = phi_ji
    return lists


@cached_across_friendships
def adjacency(instance: Instance) -> NDArray[np.bool_]:
    adjacent = np.zeros((instance.m, instance.m), bool)
    adjacent[tuple(edge_array(instance).T)] = True
    return adjacent | adjacent.T


def with_neighbours(instance: Instance, pairs: Sequence[tuple[int, int]]) -> Table:
    """The rows of `every_allocation` in which each of these pairs are neighbours."""
    table = every_allocation(instance)
    for i, j in pairs:
        table = table[adjacency(instance)[table[:, i], table[:, j]]]
    return table


def her_utilities(instance: Instance, table: Table, agent: int, lists: FriendLists) -> Floats:
    """The agent's utility in each allocation of the table."""
    homes = table[:, agent]
    utilities: Floats = instance.values[agent, homes]
    for friend, phi in lists[agent].items():
        utilities += phi * adjacency(instance)[homes, table[:, friend]]
    return utilities


def all_utilities(instance: Instance, table: Table, lists: FriendLists) -> Floats:
    """Every agent's utility in each allocation of the table, as allocations × agents."""
    return np.column_stack([her_utilities(instance, table, a, lists) for a in range(instance.n)])
