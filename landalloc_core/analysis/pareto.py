"""Check whether an allocation is Pareto optimal, by searching for one that dominates it."""

import sys
from typing import Any

import numpy as np

from ..allocation import Allocation, evaluate
from ..errors import UnsupportedError
from ..instance import (
    TOLERANCE,
    Floats,
    Instance,
    Ints,
    cached_per_instance,
    checked_plots,
    has_one_friend_each,
)
from ..solver.every_allocation import Table, all_utilities, every_allocation, friend_lists
from ..solver.highs import maximise
from ..solver.networks.general import assignment_model, check_size
from ..solver.packing.model import Columns, matrix_of, plots_in
from ..solver.promises.arrangements import Arrangements, arrangements

MAX_PLOTS_TO_ENUMERATE = 7
MAX_PLOTS, MAX_PLOTS_WITH_A_NETWORK = 1000, 40
MAX_ARRANGEMENTS = 500_000


def find_dominating(instance: Instance, plots: Any) -> Allocation | None:
    """Find an allocation that harms no agent and helps at least one.

    Utilities within 1e-9 of each other count as equal.

    Parameters
    ----------
    instance : Instance
        The instance. It may have up to 1,000 plots, or 40 if its friendships form a large network.
    plots : sequence of int or Allocation
        The allocation to improve on, in which agent i lives on plots[i].

    Returns
    -------
    Allocation or None
        None if `plots` is Pareto optimal. Otherwise the dominating allocation with the greatest
        welfare, which is therefore Pareto optimal itself.

    Raises
    ------
    InputError
        If `plots` does not give each agent a plot of her own.
    UnsupportedError
        If the instance is too large.

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.Instance([[1, 1], [1, 0]])
    >>> better = la.find_dominating(instance, [0, 1])
    >>> better.plots, better.utilities
    ((1, 0), (1.0, 1.0))
    >>> la.find_dominating(instance, better) is None
    True
    """
    current = instance.utilities(checked_plots(instance, plots))
    if instance.m > MAX_PLOTS:
        raise UnsupportedError(
            f"the Pareto check takes at most {MAX_PLOTS:,} plots, "
            f"and this instance has {instance.m:,}"
        )
    most = sys.maxsize if has_one_friend_each(instance) else MAX_ARRANGEMENTS
    if instance.m <= MAX_PLOTS_TO_ENUMERATE:
        better = _by_enumeration(instance, current)
    elif harmless := arrangements(instance, current - TOLERANCE, most):
        better = _by_packing(instance, current, harmless)
    elif instance.m <= MAX_PLOTS_WITH_A_NETWORK:
        better = _by_general_model(instance, current)
    else:
        raise UnsupportedError(
            f"these friends can live together in over {MAX_ARRANGEMENTS:,} ways, so the Pareto "
            f"check takes at most {MAX_PLOTS_WITH_A_NETWORK} plots, and this instance has "
            f"{instance.m:,}; use smaller circles of friends"
        )
    return None if better is None else evaluate(instance, better)


def _dominates(utilities: Floats, current: Floats) -> Any:
    """Whether these utilities dominate `current`; for a table of them, whether each row does."""
    gain = utilities - current
    return (gain >= -TOLERANCE).all(axis=-1) & (gain > TOLERANCE).any(axis=-1)


@cached_per_instance
def _every_allocation(instance: Instance) -> tuple[Table, Floats]:
    """The plots and the utilities of every allocation, each as allocations × agents."""
    table = every_allocation(instance)
    return table, all_utilities(instance, table, friend_lists(instance))


def _by_enumeration(instance: Instance, current: Floats) -> Ints | None:
    plots, utilities = _every_allocation(instance)
    better = _dominates(utilities, current)
    return plots[better][utilities[better].sum(axis=1).argmax()] if better.any() else None


def _by_packing(instance: Instance, current: Floats, harmless: Arrangements) -> Ints | None:
    """Search with the packing model, on the columns that harm nobody.

    One extra row asks for at least one column in which someone gains. All coefficients of the rows
    are whole numbers, so the solver's tolerances cannot blur a small gain.
    """
    from scipy.sparse import csr_matrix, vstack

    n, m, rows = instance.n, instance.m, harmless.rows
    gains = harmless.utilities - np.append(current, np.zeros(m + 1))[rows[:, ::2]]
    helps = (gains > TOLERANCE).any(axis=1)
    if not helps.any():
        return None
    columns = Columns(rows, gains.sum(axis=1))
    matrix = vstack((matrix_of(instance, columns), csr_matrix(np.array([helps], float))))
    lower, upper = np.repeat([1, 0, 1], [n, m, 1]), np.repeat([1, n], [n + m, 1])
    chosen = maximise(columns.gains, matrix, lower, upper).x
    return None if chosen is None else plots_in(instance, rows[chosen > 0.5])


def _by_general_model(instance: Instance, current: Floats) -> Ints | None:
    """Search on any friendship graph: maximise welfare while no agent's utility may fall."""
    from scipy.sparse import coo_matrix, vstack

    check_size(instance, len(instance.friends))
    n, m, arcs = instance.n, instance.m, 2 * len(instance.edges)
    friends = np.array(instance.friends)
    pairs, weights = friends[:, :2].astype(np.int64), friends[:, 2:]
    matrix, lower, upper = assignment_model(instance, pairs)
    # These are the positions of the model's x and y variables; see `assignment_model`.
    x, y = np.arange(n * m), n * m + np.arange(len(pairs) * arcs)
    owners = np.concatenate((x // m, *np.repeat(pairs, arcs, axis=0).T))
    amounts = np.concatenate((instance.values.ravel(), *np.repeat(weights, arcs, axis=0).T))
    utility = coo_matrix((amounts, (owners, np.concatenate((x, y, y)))), (n, matrix.shape[1]))
    matrix = vstack((matrix, utility))
    lower, upper = np.append(lower, current - TOLERANCE), np.append(upper, np.full(n, np.inf))
    welfare = np.asarray(utility.sum(axis=0)).ravel()
    while True:
        chosen = maximise(welfare, matrix, lower, upper).x
        if chosen is None:
            return None
        plots = chosen[x].reshape(n, m).argmax(axis=1)
        utilities = instance.utilities(plots)
        if (utilities >= current - TOLERANCE).all():
            return plots if _dominates(utilities, current) else None
        # Only the solver's tolerance let this one through: rule it out and look again.
        same = coo_matrix((np.ones(n), ([0] * n, np.arange(n) * m + plots)), (1, matrix.shape[1]))
        matrix, lower, upper = vstack((matrix, same)), np.append(lower, 0), np.append(upper, n - 1)
