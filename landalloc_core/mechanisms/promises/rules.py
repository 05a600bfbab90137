"""promise_rsd and pairs_first: who is promised what, and in which sequence."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ...instance import Instance, cached_per_instance, edge_set, has_one_friend_each
from ...solver.every_allocation import FriendLists, friend_lists
from ...solver.matchings import maximum_matching
from ...solver.promises.limits import Pairs, check_plots
from ..base import Mechanism
from ..guarantees import (
    ALWAYS,
    AMONG_THE_HONEST,
    CROWDED_EDGE,
    GENERIC,
    MUTUAL_ABOVE_ONE,
    ONE_SIDED_WISH,
    PAIRS_FIRST_FLOOR,
    PARETO_FLOOR,
    WISHES_AS_MADE,
    Guarantees,
)
from ..results import Draws, Order, Player
from .luck import shuffled
from .promising import Promising


@dataclass(frozen=True)
class PromiseRsd(Promising):
    """Serial dictatorship over whole allocations, in which those on a drawn agent's list follow."""

    name: str = "promise_rsd"
    title: str = "Promise-RSD"
    summary: str = "each in turn is promised her best utility; plots are fixed last"
    guarantees: Guarantees = field(
        default=Guarantees(
            floor=PARETO_FLOOR,
            ceilings=(CROWDED_EDGE, ONE_SIDED_WISH),
            pareto_optimal=ALWAYS,
            truthful_about_friendship=WISHES_AS_MADE,
            truthful_about_values=ALWAYS,
        ),
        kw_only=True,
    )
    revision: int = field(default=1, kw_only=True)  # Before 1, a one-sided wish made her follow.
    # It gives the same draws as this far quicker lottery, where no utilities tie.
    without_ties: Mechanism | None = field(default=None, kw_only=True)

    def followers(self, lists: FriendLists) -> FriendLists:
        return lists

    def drew_otherwise(self, instance: Instance, revision: int) -> bool:
        return revision < 1 and any(bool(f.phi_ij) != bool(f.phi_ji) for f in instance.friends)

    def player(self, instance: Instance, ties: str, seed: int, order: Order, trials: int) -> Player:
        if not (self.without_ties and _has_no_ties(instance)):
            return super().player(instance, ties, seed, order, trials)
        check_plots(instance)
        quick = self.without_ties

        def play(first: int, count: int) -> Draws:
            orders = (
                order or shuffled(instance, "promises", seed, first + k) for k in range(count)
            )
            drawn = [quick.player(instance, "first", 0, one, 1)(0, 1) for one in orders]
            return Draws(*map(np.concatenate, zip(*drawn)))

        return play


@cached_per_instance
def _has_no_ties(instance: Instance) -> bool:
    """A weight of 0 counts as a tie, so every wish is mutual."""
    return has_one_friend_each(instance) and GENERIC.holds(instance)


@dataclass(frozen=True)
class PairsFirst(Promising):
    """As many pairs as the map can hold are promised to be neighbours. Then nobody follows."""

    name: str = "pairs_first"
    title: str = "Pairs-First"
    summary: str = "pairs are promised to be neighbours, then each her best utility"
    guarantees: Guarantees = field(
        default=Guarantees(
            floor=PAIRS_FIRST_FLOOR,
            ceilings=(CROWDED_EDGE, ONE_SIDED_WISH),
            pareto_optimal=MUTUAL_ABOVE_ONE,
            truthful_about_friendship=AMONG_THE_HONEST,
            truthful_about_values=ALWAYS,
        ),
        kw_only=True,
    )

    @property
    def takes_many_friends(self) -> bool:
        return False

    def followers(self, lists: FriendLists) -> FriendLists:
        return [{} for _ in lists]

    def neighbours(self, instance: Instance, lists: FriendLists, order: Order) -> list[Pairs]:
        pairs = _pairs(lists)
        room = min(len(pairs), len(maximum_matching(instance)))
        if order is None:
            return [*combinations(pairs, room)]
        place = {agent: number for number, agent in enumerate(order)}
        return [tuple(sorted(pairs, key=lambda pair: min(map(place.__getitem__, pair)))[:room])]

    def promised_neighbours(self, instance: Instance, plots: Sequence[int]) -> Pairs:
        # No further pair can be adjacent by luck, or the map would have held it too.
        pairs, edges = _pairs(friend_lists(instance)), edge_set(instance)
        return tuple((i, j) for i, j in pairs if tuple(sorted((plots[i], plots[j]))) in edges)


def _pairs(lists: FriendLists) -> list[tuple[int, int]]:
    """The friendships with a weight above 0 both ways."""
    wishes = {(i, j) for i, friends in enumerate(lists) for j, phi in friends.items() if phi > 0}
    return sorted((i, j) for i, j in wishes if i < j and (j, i) in wishes)
