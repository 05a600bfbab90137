"""The allocations that keep some promises of utility, and the most that an agent can get in them.

There are two forms with the same answers. One looks through a table of every allocation. The other
solves the packing model, and reaches real villages. No answer depends on a solver's path.
"""

import math
from typing import Protocol

import numpy as np

from ...errors import UnsupportedError
from ...instance import TOLERANCE, Floats, Instance, Ints, cached_per_instance
from ..every_allocation import every_allocation, friend_lists, her_utilities
from ..highs import maximise
from ..packing.model import Columns, matrix_of
from . import kernel
from .arrangements import Arrangements, arrangements

MAX_PLOTS = 200
MAX_PLOTS_WITH_A_NETWORK = 10
MAX_ARRANGEMENTS = 2_000_000
SECONDS_FOR_A_HARD_QUESTION = 60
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


def promises_for(instance: Instance) -> Promises:
    """Choose the form, or raise UnsupportedError if the instance is too large."""
    if instance.m > MAX_PLOTS:
        raise UnsupportedError(
            f"promises can be worked out for at most {MAX_PLOTS} plots, and this instance has "
            f"{instance.m:,}; use on_ca_rsd_star, which takes any size"
        )
    if model := _model(instance):
        return ByPacking(instance, model)
    if instance.m > MAX_PLOTS_WITH_A_NETWORK:
        raise UnsupportedError(
            f"these friends can live together in over {MAX_ARRANGEMENTS:,} ways, so promises can "
            f"be worked out for at most {MAX_PLOTS_WITH_A_NETWORK} plots, and this instance has "
            f"{instance.m}; use smaller circles of friends"
        )
    return ByTable(instance)


class ByTable:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.left = instance, every_allocation(instance)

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
def _model(instance: Instance) -> Arrangements | None:
    """Every arrangement, followed by a slack column for each row. None if a table serves better."""
    size, most = instance.n + instance.m, MAX_ARRANGEMENTS
    if instance.m <= MAX_PLOTS_WITH_A_NETWORK:
        most = int(math.perm(instance.m, instance.n) / _ALLOCATIONS_FOR_A_COLUMN)
    found = arrangements(instance, np.full(instance.n, -np.inf), most)
    if found is None:
        return None
    slacks = np.full((size, found.rows.shape[1]), size, np.uint32)
    slacks[:, 0] = np.arange(size)
    nothing = np.zeros((size, found.utilities.shape[1]))
    return Arrangements(np.vstack((found.rows, slacks)), np.vstack((found.utilities, nothing)))


class ByPacking:
    """Answers questions about promises by solving the packing model.

    It keeps a *witness*, a packing that honours every promise, and asks only whether the next agent
    can beat what that gives her.
    """

    def __init__(self, instance: Instance, model: Arrangements) -> None:
        n, size, count = instance.n, instance.n + instance.m, len(model.rows)
        self.instance, self.model = instance, model
        self.terms = kernel.Terms(
            floors=np.full(n, -np.inf),
            ceilings=np.full(n, np.inf),
            settled=np.full(size, -1),
            live=np.arange(count - size),
            counts=np.array([count - size, 0]),
            homes=np.full(n, -1),
            utilities=np.zeros(n),
        )
        self.search = self._fresh_search()

    def draw(self, sequence: list[int], wishes: Floats) -> Ints:
        self._serve(sequence * 2, wishes)
        return self.terms.homes

    def can_be_met(self, floors: Floats) -> bool:
        self.terms.floors[:] = floors
        return self._serve([-1], np.empty((1, 1)))

    def _serve(self, turns: list[int], wishes: Floats) -> bool:
        """Play these turns and return the last answer. HiGHS decides what the kernel cannot."""
        turn, agents = 0, np.array(turns)
        while True:
            tables = (*self.model, self.instance.values, self.terms, self.search)
            turn, answer = kernel.serve(*tables, agents, wishes, turn)
            if answer != kernel.UNDECIDED:
                return bool(answer == kernel.YES)
            found = self._ask_highs()
            self.search = self._fresh_search()  # rounding error may have spoilt the basis
            if turns[turn] < 0:
                return found
            if not found:
                kernel.close_turn(self.terms, turns[turn], turn >= self.instance.n)
                turn += 1

    def _ask_highs(self) -> bool:
        n, m = self.instance.n, self.instance.m
        allowed = np.sort(self.search.allowed[: self.terms.counts[1]])
        columns = Columns(self.model.rows[allowed], np.zeros(len(allowed)))
        matrix = matrix_of(self.instance, columns)
        solution = maximise(columns.gains, matrix, 1, 1, seconds=SECONDS_FOR_A_HARD_QUESTION)
        if solution.x is None and not solution.finished:
            raise UnsupportedError(
                f"one promise was still undecided after {SECONDS_FOR_A_HARD_QUESTION} s, and a "
                "draw is never approximate; use fewer plots or smaller circles of friends"
            )
        if solution.x is None:
            return False
        chosen = allowed[solution.x > 0.5]
        agents, plots = self.model.rows[chosen].astype(np.int64).reshape(-1, 2).T
        real = agents < n
        self.terms.homes[agents[real]] = np.where(plots < n + m, plots - n, -1)[real]
        self.terms.utilities[agents[real]] = self.model.utilities[chosen].ravel()[real]
        return True

    def _fresh_search(self) -> kernel.Search:
        """Build a search whose basis is the slack columns."""
        size, count = self.instance.n + self.instance.m, len(self.model.rows)
        return kernel.Search(
            members=np.arange(count - size, count),
            usable=np.empty(size, np.int64),
            inverse=np.eye(size, size + 1),
            shares=np.ones(size),
            norms=np.ones(size),
            allowed=np.empty(count, np.int64),
            places=np.zeros(count, np.int64),
            dislikes=np.zeros(count),
            margins=np.empty(count),
            slopes=np.empty(count),
            together=np.zeros((size, size + 1)),
            branches=np.empty((kernel.MAX_NODES, 4), np.int64),
            chance=np.ones(1, np.int64),
        )
