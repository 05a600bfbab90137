"""HiGHS, set up to be silent, repeatable and exact."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..instance import Floats
from .giving_up import seconds_allowed
from .own_thread import on_own_thread


class Solution(NamedTuple):
    """What HiGHS found.

    `x` is the best solution, or None if none was found. `bound` is an upper bound on the objective,
    and -inf if the model is infeasible. `finished` is false if it stopped early.
    """

    x: Floats | None
    bound: float
    finished: bool


def new_model(**options: Any) -> Any:
    """An empty model on one thread that accepts no optimality gap."""
    import highspy

    model = highspy.Highs()
    fixed = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    for name, value in (fixed | options).items():
        model.setOptionValue(name, value)
    return model


def run(model: Any, seconds: float) -> None:
    """Solve the model for at most `seconds` more. HiGHS's own limit counts earlier runs too."""
    seconds = min(seconds, seconds_allowed())
    model.setOptionValue("time_limit", model.getRunTime() + max(float(seconds), 0.0))
    # HiGHS keeps a scheduler for each calling thread. The first model fixes its size, and a model
    # that asks for another size is refused. A thread of our own leaves the caller's as it is.
    on_own_thread(model.run)
    seconds_allowed()


def maximise(
    gains: Floats,
    matrix: Any,
    lower: ArrayLike,
    upper: ArrayLike,
    integer: ArrayLike = True,
    seconds: float = math.inf,
    start: Floats | None = None,
    enough: float | None = None,
    **options: Any,
) -> Solution:
    """Maximise gains @ x, with lower ≤ matrix @ x ≤ upper and each x in [0, 1].

    `integer` says which variables must be whole, either for all at once or for each. `start` is a
    solution that is known already. It stops at the first solution that gains more than `enough`.
    """
    import highspy

    matrix = matrix.tocsc()
    rows, columns = matrix.shape
    # HiGHS's tolerances are absolute, so larger gains make it tell closer solutions apart.
    scale = 1024.0 if np.abs(gains).max() < 1e4 else 4.0
    if enough is not None:
        options["objective_target"] = enough * scale
    model = new_model(mip_feasibility_tolerance=1e-7, **options)
    model.passModel(
        columns,
        rows,
        matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMaximize),
        0.0,
        gains * scale,
        np.zeros(columns),
        np.ones(columns),
        np.full(rows, lower, dtype=np.float64),
        np.full(rows, upper, dtype=np.float64),
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data.astype(np.float64),
        np.full(columns, integer, dtype=np.int32),
    )
    if start is not None:
        model.setSolution(columns, np.arange(columns, dtype=np.int32), start)
    run(model, seconds)
    status, solution = model.getModelStatus(), model.getSolution()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Solution(None, -math.inf, True)
    finished = status == highspy.HighsModelStatus.kOptimal
    early = highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kObjectiveTarget
    if not finished and status not in early:
        raise RuntimeError(f"HiGHS stopped with {model.modelStatusToString(status)}")
    info = model.getInfo()
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    x = np.array(solution.col_value) if feasible else None
    bounded = math.isfinite(info.mip_dual_bound) and (finished or info.mip_node_count > 0)
    return Solution(x, info.mip_dual_bound / scale if bounded else math.inf, finished)
