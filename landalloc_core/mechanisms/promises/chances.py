"""The exact chance of each allocation under a mechanism of promises.

Take one allocation, and ask whether a draw can still end in it after an agent's turn. Her promise
must be the utility that she has in it, and later she must settle on her plot in it. Both depend on
*who* came before her, and not on their order. So the chances of all allocations are pushed forward
together through the sets of agents who have been served, which are far fewer than the orders.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from ...instance import TOLERANCE, Floats, Instance, Ints
from ...solver.every_allocation import FriendLists, all_utilities, with_neighbours
from ...solver.promises.limits import Pairs
from ..games.board import members
from ..games.game import Ranking, rankings
from ..results import ALONE, INVITED, LEADER, Order

Turn = tuple[float, int, int, int]
"""A turn's chance, its agent, her role, and the bits of the friends still to be served."""


def chances_of_allocations(
    instance: Instance,
    lists: FriendLists,
    followers: FriendLists,
    pairs: Pairs,
    ties: str,
    order: Order,
) -> tuple[Floats, Ints, Floats]:
    """Return the chances, the allocations that have one, and `Expectation`'s invitations.

    `lists` decide the utilities, and `followers` the sequence. The pairs must be neighbours.
    """
    table = with_neighbours(instance, pairs)
    utilities = all_utilities(instance, table, lists)
    kept = _kept_promises(utilities, followers, order)
    draw = _Draw(table[kept].astype(np.int64), utilities[kept], followers, order)
    totals = [
        draw.totals(ranking) for ranking in rankings(ties if draw.has_ties else "", instance.m)
    ]
    chances, *invitations = np.mean(totals, axis=0)
    return chances[chances > 0], draw.table[chances > 0], np.sum(invitations, axis=1)


def _turns(lists: FriendLists, order: Order, served: int, following: int) -> Iterator[Turn]:
    waiting = ~served & (1 << len(lists)) - 1
    eligible = members(following or waiting)
    for agent in eligible if order is None else [min(eligible, key=order.index)]:
        chance = 1 / len(eligible) if order is None else 1.0
        if following:
            yield chance, agent, INVITED, following & ~(1 << agent)
        else:
            friends = waiting & sum(1 << friend for friend in lists[agent])
            yield chance, agent, LEADER if friends else ALONE, friends


def _groups(labels: Ints, more: Ints) -> Ints:
    """Label the rows from 0 up, with one label for rows that agree in `labels` and in `more`."""
    groups: Ints = np.unique(labels * (int(more.max()) + 1) + more, return_inverse=True)[1]
    return groups


def _levels(utilities: Floats) -> Ints:
    """Number each agent's utilities from 0 up, with one number for those that count as equal."""
    levels = np.empty(utilities.shape, np.int64)
    for agent, hers in enumerate(utilities.T):
        distinct, positions = np.unique(hers, return_inverse=True)
        levels[:, agent] = np.cumsum(np.diff(distinct, prepend=distinct[0]) > TOLERANCE)[positions]
    return levels


def _is_highest(labels: Ints, scores: Ints) -> np.ndarray:
    """Whether each row has the highest score among those with its label."""
    highest = np.zeros(labels.max() + 1, np.int64)
    np.maximum.at(highest, labels, scores)
    is_highest: np.ndarray = scores == highest[labels]
    return is_highest


def _kept_promises(utilities: Floats, lists: FriendLists, order: Order) -> Ints:
    """The rows that keep the promises of some sequence. Dropping the rest early saves much time."""
    levels = _levels(utilities)
    stage = {(0, 0): np.ones(len(levels), bool)}
    labels = {0: np.zeros(len(levels), np.int64)}  # by the utilities of those who are served
    rows = np.arange(len(levels))
    for _ in lists:
        later: dict[tuple[int, int], np.ndarray] = defaultdict(partial(np.zeros, len(rows), bool))
        parents = {}
        for (served, following), is_left in stage.items():
            left = is_left.nonzero()[0]
            for _, agent, _, after in _turns(lists, order, served, following):
                best = left[_is_highest(labels[served][left], levels[left, agent])]
                later[served | 1 << agent, after][best] = True
                parents[served | 1 << agent] = served, agent
        kept = np.any(list(later.values()), axis=0)
        stage = {state: is_left[kept] for state, is_left in later.items()}
        rows, levels = rows[kept], levels[kept]
        labels = {
            served: _groups(labels[before][kept], levels[:, agent])
            for served, (before, agent) in parents.items()
        }
    return rows


class _Draw:
    """The promises and the picks together, on the allocations that are left."""

    def __init__(self, table: Ints, utilities: Floats, lists: FriendLists, order: Order) -> None:
        self.table, self.utilities, self.lists, self.order = table, utilities, lists, order
        self.levels = _levels(utilities)
        self.by_utilities = cache(self._by_utilities)
        self.by_plots = cache(self._by_plots)
        self.has_ties = self.by_plots(0).max() + 1 < len(table)

    def _by_utilities(self, served: int) -> Ints:
        """Label the allocations by the utilities of these agents."""
        if not served:
            return np.zeros(len(self.table), np.int64)
        last = served.bit_length() - 1
        return _groups(self.by_utilities(served ^ 1 << last), self.levels[:, last])

    def _by_plots(self, served: int) -> Ints:
        """Label the allocations by everyone's utilities, and by the plots of these agents."""
        if not served:
            return self.by_utilities((1 << len(self.lists)) - 1)
        last = served.bit_length() - 1
        return _groups(self.by_plots(served ^ 1 << last), self.table[:, last])

    def totals(self, ranking: Ranking) -> Floats:
        """Return each allocation's chance, and that chance times each figure of the invitations."""
        stage = {(0, 0): np.outer([1.0, 0, 0, 0, 0], np.ones(len(self.table)))}
        survives = cache(lambda served, agent: self._chance_to_survive(served, agent, ranking))
        for _ in self.lists:
            later: dict[tuple[int, int], Floats] = {}
            for (served, following), totals in stage.items():
                for chance, agent, role, after in _turns(self.lists, self.order, served, following):
                    moved = totals * (chance * survives(served, agent))
                    if role != ALONE:
                        count, total = (1, 3) if role == INVITED else (4, 2)
                        moved[count] += moved[0]
                        moved[total] += moved[0] * self.utilities[:, agent]
                    state = served | 1 << agent, after
                    later[state] = later[state] + moved if state in later else moved
            stage = later
            survives.cache_clear()
        return stage.popitem()[1]

    def _chance_to_survive(self, served: int, agent: int, ranking: Ranking) -> Floats:
        is_promised = _is_highest(self.by_utilities(served), self.levels[:, agent])
        if not self.has_ties:
            return is_promised.astype(float)
        before = self.by_plots(served)
        if isinstance(ranking, Sequence):
            wishes = len(ranking) - np.array(ranking)
            is_picked = _is_highest(before, wishes[self.table[:, agent]])
            return np.where(is_promised & is_picked, 1.0, 0.0)
        after = self.by_plots(served | 1 << agent)
        origins = np.empty(after.max() + 1, np.int64)
        origins[after] = before
        return is_promised / np.bincount(origins)[before]
