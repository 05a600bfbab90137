"""Questions about promises, put to CP-SAT. This serves friendships of any shape."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...instance import TOLERANCE, Floats, Instance, Ints
from ...waits import give_a_sign_of_life
from ..every_allocation import adjacency, friend_lists
from ..own_thread import on_own_thread
from .constraint_model import ConstraintModel, with_margin
from .limits import undecided

_LEAN: dict[str, float] = {
    "cp_model_presolve": False,
    "symmetry_level": 0,
    "cp_model_probing_level": 0,
}
_ATTEMPTS: list[dict[str, float]] = [
    # Most questions are over before a presolve would be.
    _LEAN | {"linearization_level": 0, "max_deterministic_time": 0.1},
    # Only the linear relaxation sees quickly that some agents have too few plots between them, but
    # it slows down the search for a way to fit friends together. So the two take turns.
    *(
        {"linearization_level": level, "max_deterministic_time": work}
        for level, work in ((2, 0.3), (0, 3), (2, 3), (0, 40), (2, 15))
    ),
]
"""Their limits count work and not seconds, so a draw that one machine finishes, all do."""


class ByConstraints:
    """Keeps a *witness*, an allocation that honours every promise, and tries to beat it."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.adjacent = instance, adjacency(instance).astype(np.float32)
        self.gains = [{j: phi for j, phi in one.items() if phi} for one in friend_lists(instance)]
        self.floors = np.full(instance.n, -math.inf)
        self.open = np.ones((instance.n, instance.m), bool)  # the plots that each may still get
        self.witness: Ints = np.arange(instance.n)
        degrees = adjacency(instance).sum(axis=1)
        sums = [np.cumsum([0, *sorted(one.values(), reverse=True)]) for one in self.gains]
        # The most that each agent could have on each plot, with her best friends all around it.
        self.hopes: Floats = instance.values + [
            most[degrees.clip(0, len(most) - 1)] for most in sums
        ]

    def draw(self, sequence: list[int], wishes: Floats) -> Ints:
        for agent in sequence:
            self._promise(agent)
        for agent in sequence:
            self._settle(agent, wishes[agent])
        return self.witness

    def can_be_met(self, floors: Floats) -> bool:
        allowed = self._narrowed(floors, self.open)
        if allowed is None:
            return False
        return self._is_solved(ConstraintModel(self.instance, self.gains, floors, allowed))

    def _promise(self, agent: int) -> None:
        had, floors = self.instance.utilities(self.witness)[agent], self.floors.copy()
        floors[agent] = had + 1e-14 * max(had, 1)  # Sums in another order differ by less.
        if (allowed := self._narrowed(floors, self.open)) is not None:
            question = ConstraintModel(self.instance, self.gains, floors, allowed)
            question.seek_utility(agent)
            self._is_solved(question)
        had = self.instance.utilities(self.witness)[agent]
        self.floors[agent] = had - TOLERANCE
        self.open[agent] &= self.instance.values[agent] <= had + TOLERANCE
        self._close_plots()

    def _settle(self, agent: int, wishes: Floats) -> None:
        better = self.open.copy()
        better[agent] &= wishes > wishes[self.witness[agent]]
        if (allowed := self._narrowed(self.floors, better)) is not None:
            question = ConstraintModel(self.instance, self.gains, self.floors, allowed)
            question.seek_plot(agent, wishes)
            self._is_solved(question)
        self.open[agent] = np.arange(self.instance.m) == self.witness[agent]
        self._close_plots()

    def _close_plots(self) -> None:
        narrowed = self._narrowed(self.floors, self.open)
        assert narrowed is not None, "the witness keeps every promise"
        self.open = narrowed

    def _narrowed(self, floors: Floats, allowed: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
        """Close the plots that are taken, or that plainly break a promise. None if one must."""
        floors = with_margin(floors)
        allowed, before = allowed & (self.hopes >= floors[:, None]), -1
        while allowed.any(axis=1).all():
            if allowed.sum() == before:
                return allowed
            before = int(allowed.sum())
            is_fixed = allowed.sum(axis=1) == 1
            allowed[~is_fixed] &= ~allowed[is_fixed].any(axis=0)
            near = allowed @ self.adjacent > 0  # whether each agent could live beside each plot
            lacks = floors[:, None] - self.instance.values
            for agent in np.flatnonzero((allowed & (lacks > 0)).any(axis=1)).tolist():
                friends, weights = [*self.gains[agent]], np.array([*self.gains[agent].values()])
                offers = weights[:, None] * near[friends]
                spare = offers.sum(axis=0) * (1 + 1e-14) - lacks[agent]
                allowed[agent] &= spare >= 0
                is_vital = (offers > spare)[:, allowed[agent]].all(axis=1)
                allowed[np.array(friends, int)[is_vital]] &= near[agent]
        return None

    def _is_solved(self, question: ConstraintModel) -> bool:
        """Solve the question, and make its answer the witness if it has one."""
        from ortools.sat.python import cp_model

        question.close()
        # The same settings give the same path, and Ctrl-C stays Python's to handle.
        shared = {"num_workers": 1, "catch_sigint_signal": False, "absolute_gap_limit": 0}
        for attempt in _ATTEMPTS:
            solver = cp_model.CpSolver()
            for name, value in (shared | attempt).items():
                setattr(solver.parameters, name, value)
            status = on_own_thread(partial(solver.solve, question.model), solver.stop_search)
            give_a_sign_of_life()
            if status == cp_model.INFEASIBLE:
                return False
            if status == cp_model.OPTIMAL:
                self.witness = question.allocation(solver)
                return True
            if status == cp_model.MODEL_INVALID:
                raise RuntimeError(f"CP-SAT refuses the model: {question.model.validate()}")
        raise undecided()
