"""Choose a method for each instance, and share what it proves across values of φ."""

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..errors import InputError, UnsupportedError, brief
from ..instance import Instance, Ints
from . import general, packing
from .matchings import complete, maximum_matching, value_assignment
from .progress import Progress


@dataclass(frozen=True)
class Optimum:
    """The best allocation found: agent i lives on plots[i]. None exceeds `upper_bound`.

    `proven` means optimal to within 1e-9 plus rounding, and then the bound equals the welfare.
    """

    plots: tuple[int, ...]
    welfare: float
    upper_bound: float
    proven: bool


def optimum(instance: Instance, time_limit: float | None = None) -> Optimum:
    """The allocation with the greatest welfare, or the best found in `time_limit` seconds.

    Some quick allocations are always tried, however short the limit. An instance too large for
    an exact model gets only those, and is refused if there is no limit.
    """
    progress = Progress(instance, _checked_limit(time_limit))
    _solve(progress)
    return _result(progress)


def optima(instances: Iterable[Instance], time_limit: float | None = None) -> list[Optimum]:
    """The optimum of each instance, with `time_limit` for each.

    Faster than one by one where they differ only in a factor φ on all the friendship weights.
    """
    limit = _checked_limit(time_limit)
    searches = [Progress(instance) for instance in instances]
    ladder = sorted(searches, key=lambda progress: progress.weights.sum())
    solved: list[Progress] = []
    for progress in ladder:
        progress.start_clock(limit)
        if solved and _scales_up(solved[-1], progress):
            _inherit(solved[-1], progress)
        if not progress.proven:
            _solve(progress)
        solved.append(progress)
    return [_result(progress) for progress in searches]


def warm_up() -> None:
    """Compile and import now what `optimum` would on first use."""
    import highspy  # noqa: F401

    from .search import search
    from .subsets import solve_subsets

    instance = Instance(np.eye(3), [(0, 2)], [(0, 1, 2.0)])
    for method in (solve_subsets, search):
        progress = Progress(instance)
        progress.offer(value_assignment(instance))
        method(progress)


def _checked_limit(time_limit: object) -> float:
    if time_limit is None:
        return math.inf
    if isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not time_limit > 0:  # type: ignore[operator]
        raise InputError(
            f"time_limit must be a number of seconds above 0, or None, not {brief(time_limit)}"
        )
    return math.inf if time_limit > sys.float_info.max else float(time_limit)  # type: ignore[operator]


def _result(progress: Progress) -> Optimum:
    bound = progress.welfare if progress.proven else progress.bound
    return Optimum(tuple(progress.plots.tolist()), progress.welfare, bound, progress.proven)


def _solve(progress: Progress) -> None:
    instance = progress.instance
    if not len(progress.pairs) or not instance.edges:
        progress.cap(progress.most_value)
        progress.offer(value_assignment(instance))
        return
    fits = _fits(progress)

    from . import annealing, large, search, subsets  # these import numba

    if progress.one_friend_each and instance.m <= subsets.MAX_PLOTS:
        subsets.solve_subsets(progress)
        return
    progress.cap(math.fsum([progress.most_value, *progress.heaviest_weights]))
    progress.offer(_pairs_on_matching(progress))
    progress.offer(value_assignment(instance))
    if not progress.one_friend_each:
        progress.cap(math.fsum([progress.most_value, *general.room_for_friendships(progress)]))
        annealing.anneal(progress)
    if progress.over or not fits:
        return
    columns = packing.column_count(instance, len(progress.pairs))
    if not progress.one_friend_each:
        general.solve_general(progress)
    elif instance.n + instance.m <= search.MAX_ROWS and columns <= search.MAX_COLUMNS:
        search.search(progress)
    else:
        large.solve_large(progress)


def _fits(progress: Progress) -> bool:
    """Whether an exact model can be built. Without one, only a time limit allows an answer."""
    if progress.one_friend_each:
        size = packing.column_count(progress.instance, len(progress.pairs))
        most, kind = packing.MAX_COLUMNS, "one friend each"
    else:
        size = general.variable_count(progress.instance, len(progress.pairs))
        most, kind = general.MAX_VARIABLES, "several friends each"
    if size > most and progress.deadline == math.inf:
        raise UnsupportedError(
            f"this optimum needs {size:,} variables and the limit with {kind} is {most:,}; "
            "use fewer plots, or set a time limit to get a quick allocation and an upper bound"
        )
    return size <= most


def _pairs_on_matching(progress: Progress) -> Ints:
    """Assign pairs to the edges of a maximum matching, then everyone else by value."""
    from scipy.optimize import linear_sum_assignment

    instance, pairs, weights = progress.instance, progress.pairs, progress.weights
    if not progress.one_friend_each:
        chosen = []
        busy: set[int] = set()
        for k in np.argsort(-weights, kind="stable"):
            if busy.isdisjoint(pairs[k]):
                chosen.append(k)
                busy.update(pairs[k])
        pairs, weights = pairs[chosen], weights[chosen]
    edges = np.array(maximum_matching(instance))
    together, turned = packing.pair_values(instance.values, pairs, edges)
    pair, edge = linear_sum_assignment(together + weights[:, None], maximize=True)
    turn = turned[pair, edge].astype(np.int64)
    plots = np.full(instance.n, -1)
    plots[pairs[pair, 0]], plots[pairs[pair, 1]] = edges[edge, turn], edges[edge, 1 - turn]
    return complete(instance, plots)


def _scales_up(lower: Progress, higher: Progress) -> bool:
    """Whether the two share their land and friendships, and no weight is less in `higher`."""
    return (
        lower.instance.values is higher.instance.values
        and lower.instance.edges is higher.instance.edges
        and np.array_equal(lower.pairs, higher.pairs)
        and bool((lower.weights <= higher.weights).all())
    )


def _inherit(lower: Progress, higher: Progress) -> None:
    """No allocation gains more than the largest rises in weight that the map has room for.

    So an optimum that already houses as much as is possible stays optimal as φ grows.
    """
    rises = sorted((higher.weights - lower.weights).tolist(), reverse=True)
    bound = lower.welfare if lower.proven else lower.bound
    higher.cap(math.fsum([bound, *rises[: len(lower.heaviest_weights)]]))
    higher.offer(lower.plots)
