"""The allocations that keep some promises of utility, and the most that an agent can get in them.

There are three forms with the same answers. One looks through a table of every allocation. One
solves the packing model, and reaches large villages of pairs or small circles. The last puts any
network of friends to CP-SAT. No answer depends on a solver's path.
"""

import math
from typing import Protocol

import numpy as np

from ...errors import UnsupportedError
from ...instance import TOLERANCE, Floats, Instance, Ints, cached_per_instance
from ..every_allocation import friend_lists, her_utilities, with_neighbours
from ..links import friends_of
from .arrangements import arrangements
from .by_constraints import ByConstraints
from .by_packing import ByPacking, Model
from .limits import MAX_ARRANGEMENTS, MAX_PLOTS_WITH_A_NETWORK, Pairs, check_plots

_MAX_PLOTS_FOR_A_TABLE = 10
_LARGEST_SMALL_CIRCLE, _FEW_ARRANGEMENTS = 4, 200_000
"""With a larger circle of friends and more arrangements than this, CP-SAT is quicker."""
_ALLOCATIONS_FOR_A_COLUMN = 20
"""With fewer allocations than this for each column, looking through them all is quicker."""


class Promises(Protocol):
    """Answers a question about promises. Asking changes the object, so each serves only once."""

    def draw(self, sequence: list[int], wishes: Floats) -> Ints:
        """Promise each agent in turn the most utility that is left, and return everyone's plot.

        In the same sequence, each then takes the plot with the highest entry in her row of `wishes`
        that still lets every promise be kept.
        """

    def can_be_met(self, floors: Floats) -> bool:
        """Whether some allocation gives each agent at least her floor."""


def promises_for(instance: Instance, pairs: Pairs = ()) -> Promises:
    """Choose the form, or raise UnsupportedError if the instance is too large.

    Every answer then keeps these pairs side by side. They must fit the map.
    """
    check_plots(instance)
    if model := _model(instance):
        return ByPacking(instance, model, pairs)
    if instance.m <= _MAX_PLOTS_FOR_A_TABLE:
        return ByTable(instance, pairs)
    too_many = f"these friends can live together in over {MAX_ARRANGEMENTS:,} ways"
    if pairs:
        raise UnsupportedError(f"{too_many}; use a map with fewer borders, or fewer pairs")
    if instance.m > MAX_PLOTS_WITH_A_NETWORK:
        raise UnsupportedError(
            f"{too_many}, so promises can be worked out for at most {MAX_PLOTS_WITH_A_NETWORK} "
            f"plots, and this instance has {instance.m}; use smaller circles of friends"
        )
    return ByConstraints(instance)


class ByTable:
    def __init__(self, instance: Instance, pairs: Pairs = ()) -> None:
        self.instance, self.left = instance, with_neighbours(instance, pairs)

    def draw(self, sequence: list[int], wishes: Floats) -> Ints:
        for agent in sequence:
            utilities = self._utilities(agent)
            self.left = self.left[utilities >= utilities.max() - TOLERANCE]
        for agent in sequence:
            wished = wishes[agent, self.left[:, agent]]
            self.left = self.left[wished == wished.max()]
        return np.array(self.left[0], np.int64)

    def can_be_met(self, floors: Floats) -> bool:
        for agent in np.flatnonzero(floors > -math.inf).tolist():
            self.left = self.left[self._utilities(agent) >= floors[agent]]
        return len(self.left) > 0

    def _utilities(self, agent: int) -> Floats:
        return her_utilities(self.instance, self.left, agent, friend_lists(self.instance))


@cached_per_instance
def _model(instance: Instance) -> Model | None:
    """The packing model, or None if another form serves better."""
    most = MAX_ARRANGEMENTS
    if instance.m <= _MAX_PLOTS_FOR_A_TABLE:
        most = int(math.perm(instance.m, instance.n) / _ALLOCATIONS_FOR_A_COLUMN)
    elif instance.m <= MAX_PLOTS_WITH_A_NETWORK:
        is_wide = np.bincount(friends_of(instance).circles).max() > _LARGEST_SMALL_CIRCLE
        most = min(most, _FEW_ARRANGEMENTS) if is_wide else most
    found = arrangements(instance, np.full(instance.n, -np.inf), most)
    if found is None:
        return None
    return Model.of(instance, found)
