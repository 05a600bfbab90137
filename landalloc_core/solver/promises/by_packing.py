"""Questions about promises, put to the packing model. This serves pairs and small circles."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...instance import Floats, Instance, Ints
from ...waits import give_a_sign_of_life
from ..matchings import maximum_matching
from . import kernel
from .arrangements import Arrangements
from .limits import Pairs
from .repair import Repair
from .terms import Terms
from .twins import packing_among

_STEPS_FOR_AN_AGENT = 3, 100  # for a short repair, and for a long one


class Model(NamedTuple):
    """Every arrangement, then a slack column for each row. The fields are as in `Terms`."""

    rows: NDArray[np.uint32]
    utilities: Floats
    hers: NDArray[np.int32]
    starts: Ints

    @classmethod
    def of(cls, instance: Instance, found: Arrangements) -> "Model":
        n, size = instance.n, instance.n + instance.m
        slacks = np.full((size, found.rows.shape[1]), size, np.uint32)
        slacks[:, 0] = np.arange(size)
        nothing = np.zeros((size, found.utilities.shape[1]))
        agents = found.rows[:, ::2].astype(np.int16).ravel()
        order = agents.argsort(kind="stable")
        starts = np.searchsorted(agents[order], np.arange(n + 1))
        hers = (order[: starts[-1]] // found.utilities.shape[1]).astype(np.int32)
        rows, utilities = np.vstack((found.rows, slacks)), np.vstack((found.utilities, nothing))
        return cls(rows, utilities, hers, starts)


class ByPacking:
    """Keeps a *witness*, a packing that honours every promise, and tries to beat it."""

    def __init__(self, instance: Instance, model: Model, pairs: Pairs) -> None:
        n, size = instance.n, instance.n + instance.m
        self.instance = instance
        self.terms = Terms(
            model.rows,
            model.utilities,
            instance.values,
            floors=np.full(n, -np.inf),
            ceilings=np.full(n, np.inf),
            lowest=instance.values.min(axis=1),
            beside=np.zeros(n, np.int64),
            settled=np.full(size, -1),
            hers=model.hers.copy(),
            starts=model.starts,
            live=np.diff(model.starts),
            useful=np.empty(n, np.int64),
            witness=np.full(n, -1),
        )
        columns, holders, moves, pool, chance = (
            np.ones(length, np.int64) for length in (n, size + 1, n + 1, n, 1)
        )
        # A step costs the square of a column's width, which is 4 for pairs.
        short, long = (n * steps * 16 // model.rows.shape[1] ** 2 for steps in _STEPS_FOR_AN_AGENT)
        self.work = Repair(columns, holders, moves, pool, chance, short, long)
        self.search = self._fresh_search()
        if pairs:
            self._house_together(pairs)

    def _house_together(self, pairs: Pairs) -> None:
        terms, n, edges = self.terms, self.instance.n, maximum_matching(self.instance)
        if len(pairs) == len(edges):  # The map has no room for any other friends.
            terms.beside[:] = -1
        for (i, j), (u, v) in zip(pairs, edges):
            hers = terms.hers[terms.starts[i] : terms.starts[i + 1]]
            is_there = (terms.rows[hers, 1] == n + u) & (terms.rows[hers, 3] == n + v)
            terms.beside[[i, j]], terms.witness[[i, j]] = 1, hers[is_there.argmax()]

    def draw(self, sequence: list[int], wishes: Floats) -> Ints:
        self._serve(sequence * 2, wishes)
        return self.terms.settled[: self.instance.n] - self.instance.n

    def can_be_met(self, floors: Floats) -> bool:
        self.terms.floors[:] = floors
        return self._serve([-1], np.empty((1, 1)))

    def _serve(self, turns: list[int], wishes: Floats) -> bool:
        """Play these turns and return the last answer. HiGHS decides what the kernel cannot."""
        turn, agents = 0, np.array(turns)
        while True:
            turn, answer = kernel.serve(self.terms, self.search, self.work, agents, wishes, turn)
            if answer != kernel.UNDECIDED:
                return bool(answer == kernel.YES)
            found = self._ask_highs()
            give_a_sign_of_life()
            self.search = self._fresh_search()  # rounding error may have spoilt the basis
            if turns[turn] < 0:
                return found
            if not found:
                kernel.close_turn(self.terms, turns[turn], turn >= self.instance.n)
                turn += 1

    def _ask_highs(self) -> bool:
        n, rows, allowed = (
            self.instance.n,
            self.terms.rows,
            self.search.allowed[: self.search.asked[0]],
        )
        first_slack = len(rows) - n - self.instance.m
        columns = np.sort(allowed[allowed < first_slack])
        is_required = ~np.isin(first_slack + np.arange(n), allowed)
        chosen = packing_among(self.instance, rows[columns], is_required)
        if chosen is not None:
            self.terms.witness[:] = -1
            for column in columns[chosen]:
                agents = rows[column, ::2]
                self.terms.witness[agents[agents < n]] = column
        return chosen is not None

    def _fresh_search(self) -> kernel.Search:
        """Build a search whose basis is the slack columns."""
        size, count = self.instance.n + self.instance.m, len(self.terms.rows)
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
            asked=np.zeros(1, np.int64),
            pivots=np.zeros(1, np.int64),
            chance=np.ones(1, np.int64),
        )
