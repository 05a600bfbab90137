"""Check whether an allocation is Pareto optimal, by searching for one that dominates it."""

from itertools import permutations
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
    edge_array,
    has_one_friend_each,
)
from ..solver.general import assignment_model, check_size
from ..solver.highs import maximise

MAX_PLOTS_TO_ENUMERATE = 7
MAX_PLOTS, MAX_PLOTS_WITH_MANY_FRIENDS = 1000, 40


def find_dominating(instance: Instance, plots: Any) -> Allocation | None:
    """Find an allocation that harms no agent and helps at least one.

    Utilities within 1e-9 of each other count as equal.

    Parameters
    ----------
    instance : Instance
        The instance. It may have up to 1,000 plots, or 40 if some agent has several friends.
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
    in_pairs = has_one_friend_each(instance)
    limit = MAX_PLOTS if in_pairs else MAX_PLOTS_WITH_MANY_FRIENDS
    if instance.m > limit:
        raise UnsupportedError(
            f"the Pareto check takes at most {limit:,} plots"
            f"{'' if in_pairs else ' with many friends'}, and this instance has {instance.m:,}"
        )
    if instance.m <= MAX_PLOTS_TO_ENUMERATE:
        better = _by_enumeration(instance, current)
    else:
        better = (_by_packing if in_pairs else _by_general_model)(instance, current)
    return None if better is None else evaluate(instance, better)


def _dominates(utilities: Floats, current: Floats) -> Any:
    """Whether these utilities dominate `current`; for a table of them, whether each row does."""
    gain = utilities - current
    return (gain >= -TOLERANCE).all(axis=-1) & (gain > TOLERANCE).any(axis=-1)


@cached_per_instance
def _every_allocation(instance: Instance) -> tuple[Ints, Floats]:
    """The plots and the utilities of every allocation, each as allocations × agents."""
    plots = np.array(list(permutations(range(instance.m), instance.n)))
    adjacent = np.zeros((instance.m, instance.m), bool)
    adjacent[tuple(edge_array(instance).T)] = True
    adjacent |= adjacent.T
    utilities = instance.values[np.arange(instance.n), plots]
    for i, j, phi_ij, phi_ji in instance.friends:
        utilities[:, [i, j]] += np.outer(adjacent[plots[:, i], plots[:, j]], (phi_ij, phi_ji))
    return plots, utilities


def _by_enumeration(instance: Instance, current: Floats) -> Ints | None:
    plots, utilities = _every_allocation(instance)
    better = _dominates(utilities, current)
    return plots[better][utilities[better].sum(axis=1).argmax()] if better.any() else None


def _by_packing(instance: Instance, current: Floats) -> Ints | None:
    """Search with an integer programme that needs at most one friend each.

    A column of the model houses one agent, or a pair on an edge. Columns that harm someone are left
    out, and one extra row asks for at least one agent who gains. All coefficients of the rows are
    whole numbers, so the solver's tolerances cannot blur a small gain.
    """
    from scipy.sparse import coo_matrix

    n, m, edges = instance.n, instance.m, edge_array(instance)
    gain = instance.values - current[:, None]
    agents, plots = np.nonzero(gain >= -TOLERANCE)
    # Each part is three tables (agents, plots, gains) with one line for each column of the model. A
    # line has one entry for an agent alone, and two for a pair.
    parts = [(agents[:, None], plots[:, None], gain[agents, plots][:, None])]
    arcs = np.concatenate((edges, edges[:, ::-1]))
    for i, j, phi_ij, phi_ji in instance.friends:
        gains = gain[[i, j], arcs] + (phi_ij, phi_ji)
        kept = (gains >= -TOLERANCE).all(axis=1)
        parts.append((np.tile((i, j), (kept.sum(), 1)), arcs[kept], gains[kept]))
    # Flatten the parts into entries of one agent on one plot. Entry e belongs to column[e].
    widths = np.concatenate([np.full(len(part[0]), part[0].shape[1]) for part in parts])
    column = np.repeat(np.arange(len(widths)), widths)
    agents, plots, gains = (np.concatenate([part[k].ravel() for part in parts]) for k in range(3))
    gainers = column[gains > TOLERANCE]
    if not len(gainers):
        return None
    # The rows are the agents (exactly once), the plots (at most once) and the count of gainers.
    rows = np.concatenate((agents, n + plots, np.full(len(gainers), n + m)))
    matrix = coo_matrix((np.ones(len(rows)), (rows, np.concatenate((column, column, gainers)))))
    lower, upper = np.repeat([1, 0, 1], [n, m, 1]), np.repeat([1, n], [n + m, 1])
    chosen = maximise(np.bincount(column, gains).astype(float), matrix, lower, upper).x
    if chosen is None:
        return None
    used = chosen[column] > 0.5
    return plots[used][np.argsort(agents[used])]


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
