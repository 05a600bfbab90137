"""Choose a method for each instance, and share what it proves across values of φ."""

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial
from numbers import Real

import numpy as np

from ..errors import InputError, UnsupportedError, brief
from ..instance import Instance, Ints
from .giving_up import seconds_allowed
from .matchings import complete, maximum_matching, value_assignment
from .packing import model as packing
from .progress import Progress

COLUMNS_FOR_A_VARIABLE = 30
"""If the packing model is this many times the size of the general one, as for a star of friends,
then the general one is solved sooner."""
COLUMNS_A_SECOND = 500_000
"""With more columns than this for each second allowed, local search makes better use of it."""


@dataclass(frozen=True)
class Optimum:
    """The best allocation that the solver found, and how far from optimal it can be.

    Attributes
    ----------
    plots : tuple of int
        Agent i lives on plots[i].
    welfare : float
        The welfare of that allocation.
    upper_bound : float
        No allocation has more welfare than this. It equals `welfare` if `proven` is true.
    proven : bool
        Whether the allocation is known to be optimal, to within 1e-9 plus rounding error. It can
        be false only if a time limit was set.

    Examples
    --------
    >>> import landalloc_core as la
    >>> la.optimum(la.Instance([[1, 1], [1, 0]]))
    Optimum(plots=(1, 0), welfare=2.0, upper_bound=2.0, proven=True)
    """

    plots: tuple[int, ...]
    welfare: float
    upper_bound: float
    proven: bool


def optimum(instance: Instance, time_limit: float | None = None) -> Optimum:
    """Find the allocation with the greatest welfare.

    Parameters
    ----------
    instance : Instance
        The instance, with any friendship graph.
    time_limit : float, optional
        The seconds after which to settle for the best allocation found. A few quick allocations
        are always tried, however short the limit, and an instance too large for an exact model
        gets only those. By default the search runs until the optimum is proven.

    Returns
    -------
    Optimum
        The allocation, its welfare, an upper bound, and whether it is proven optimal.

    Raises
    ------
    InputError
        If `time_limit` is not a number above 0.
    UnsupportedError
        If the instance is too large for an exact model and there is no time limit.

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.Instance(
    ...     values=[[1, 0.9, 0], [1, 0, 0.4], [1, 0.1, 0]],
    ...     edges=[(1, 2)],
    ...     friends=[(0, 1, 0.5)],
    ... )
    >>> best = la.optimum(instance)
    >>> best.plots, round(best.welfare, 6), best.proven
    ((1, 2, 0), 3.3, True)
    """
    progress = Progress(instance, _checked_limit(time_limit))
    _solve(progress)
    return _result(progress)


def simple_bound(instance: Instance) -> float:
    """An upper bound on welfare: the most plot value plus the most friendship, each taken alone."""
    progress = Progress(instance)
    return math.fsum([progress.most_value, *progress.heaviest_weights])


class _Abandonable(Progress):
    def seconds_left(self) -> float:
        seconds_allowed()
        return math.inf


def above(instance: Instance, bar: float, slack: float) -> Ints:
    """Return an allocation whose welfare is above `bar` if any is, which is far easier to prove.

    The search stops at the latest when the optimum's excess over the bar is at most 1 + `slack`
    times that of the best allocation found. With a bar of 0 it always goes that far.
    """
    seconds_allowed()
    progress = _Abandonable(instance)
    progress.bar, progress.slack = bar, slack
    _solve(progress)
    return progress.plots


class SeriesSolver:
    """Solves instances one after another, allowing `time_limit` seconds for each.

    This is faster than `optimum` if they come from one instance through `with_friends`, with a
    rising factor φ on the weights: each then starts from what was proven about the one before.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        self._limit = _checked_limit(time_limit)
        self._previous: Progress | None = None

    def optimum(self, instance: Instance) -> Optimum:
        progress = Progress(instance, self._limit)
        if self._previous and _only_weights_rise(self._previous, progress):
            _carry_over(self._previous, progress)
        if not progress.proven:
            _solve(progress)
        self._previous = progress
        return _result(progress)


def optima(instances: Iterable[Instance], time_limit: float | None = None) -> list[Optimum]:
    """The optimum of each instance, found by a `SeriesSolver` from the lightest weights up."""
    solver, listed = SeriesSolver(time_limit), list(instances)
    weights = [sum(f.phi_ij + f.phi_ji for f in instance.friends) for instance in listed]
    found = {
        k: solver.optimum(listed[k]) for k in sorted(range(len(listed)), key=weights.__getitem__)
    }
    return [found[k] for k in range(len(listed))]


def warm_up() -> None:
    """Compile and import now what `optimum` would on first use."""
    import highspy  # noqa: F401

    from .subsets import solve_subsets

    instance = Instance(np.eye(3), [(0, 2)], [(0, 1, 2.0)])
    for method in (solve_subsets, partial(_pack, clusters=None)):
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
    """Follow the route that the package's docstring lays out."""
    instance = progress.instance
    if not len(progress.pairs) or not instance.edges:
        progress.tighten_bound(progress.most_value)
        progress.offer(value_assignment(instance))
    elif progress.one_friend_each:
        _solve_pairs(progress)
    else:
        _solve_circles(progress)


def _solve_pairs(progress: Progress) -> None:
    instance = progress.instance
    columns = packing.column_count(instance, len(progress.pairs))
    _refuse_untimed(progress, columns, packing.MAX_COLUMNS, "one friend each")

    from . import subsets  # numba takes a while to import

    if instance.m <= subsets.MAX_PLOTS:
        subsets.solve_subsets(progress)
        return
    _start(progress, progress.heaviest_weights)
    if not progress.should_stop and columns <= packing.MAX_COLUMNS:
        _pack(progress, None)


def _solve_circles(progress: Progress) -> None:
    from .networks import general
    from .networks import route as networks
    from .packing import friend_clusters

    instance = progress.instance
    with progress.off_the_clock():
        _load_kernels_for_circles()
    small_columns, found = packing.column_count(instance, len(progress.pairs)), None
    variables = general.variable_count(instance, len(progress.pairs))
    affordable = COLUMNS_A_SECOND * progress.seconds_left()
    if small_columns <= min(packing.MAX_COLUMNS, affordable):
        most = min(
            friend_clusters.MAX_CLUSTERS,
            friend_clusters.CLUSTERS_A_SECOND * progress.seconds_left() / 2,
        )
        found = friend_clusters.cluster_columns(
            instance, int(most), COLUMNS_FOR_A_VARIABLE * variables
        )
    if found is None:
        _refuse_untimed(progress, variables, general.MAX_VARIABLES, "so many friends")

    _start(progress, general.room_for_friendships(progress))
    local = networks.LocalSearch(progress)
    local.annealer.descend()
    if found is None:
        networks.solve_network(progress, local)
        return
    with progress.using(0.9):
        if not progress.should_stop:
            _pack(progress, found)
    if progress.deadline < math.inf:
        local.use_up_the_time()


def _start(progress: Progress, most_from_friends: list[float]) -> None:
    """Set a simple bound, and offer two quick allocations."""
    progress.tighten_bound(math.fsum([progress.most_value, *most_from_friends]))
    progress.offer(_pairs_on_matching(progress))
    progress.offer(value_assignment(progress.instance))


def _pack(progress: Progress, clusters: packing.Columns | None) -> None:
    from .packing import large, search

    instance = progress.instance
    columns = packing.packing_columns(instance, progress.pairs, progress.weights, clusters)
    if instance.n + instance.m <= search.MAX_ROWS and len(columns.gains) <= search.MAX_COLUMNS:
        search.search(progress, columns)
    else:
        large.solve_large(progress, columns)


@cache
def _load_kernels_for_circles() -> None:
    """Compile the kernels for circles, or read them from disk, by solving a tiny instance."""
    from .networks import route as networks
    from .packing import friend_clusters

    instance = Instance(np.eye(4), [(0, 2), (2, 3)], [(0, 1, 2.0), (1, 2, 2.0)])
    progress = Progress(instance)
    progress.offer(value_assignment(instance))
    networks.LocalSearch(progress).turn()
    _pack(progress, friend_clusters.cluster_columns(instance))


def _refuse_untimed(progress: Progress, size: int, most: int, kind: str) -> None:
    """Raise UnsupportedError if the exact model is too large and there is no time limit."""
    if size > most and progress.deadline == math.inf:
        raise UnsupportedError(
            f"this optimum needs {size:,} variables and the limit with {kind} is {most:,}; "
            "use fewer plots, or set a time limit to get a quick allocation and an upper bound"
        )


def _pairs_on_matching(progress: Progress) -> Ints:
    """Assign pairs to the edges of a maximum matching, then everyone else by value."""
    from scipy.optimize import linear_sum_assignment

    instance, pairs, weights = progress.instance, progress.pairs, progress.weights
    if not progress.one_friend_each:
        # An agent can be in only one of these pairs, so choose disjoint ones, heaviest first.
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


def _only_weights_rise(lower: Progress, higher: Progress) -> bool:
    """Whether the two share their values, map and pairs, and no weight is less in `higher`."""
    return (
        lower.instance.values is higher.instance.values
        and lower.instance.edges is higher.instance.edges
        and np.array_equal(lower.pairs, higher.pairs)
        and bool((lower.weights <= higher.weights).all())
    )


def _carry_over(lower: Progress, higher: Progress) -> None:
    """Start `higher` from the allocation and the bound that were found with lower weights.

    An allocation's welfare grows by the rises in weight of the friendships that it houses. So the
    old bound, plus as many of the largest rises as the map has room for, is a new bound. In
    particular, an optimum that already houses all that it can stays optimal as φ grows.
    """
    rises = sorted((higher.weights - lower.weights).tolist(), reverse=True)
    bound = lower.welfare if lower.proven else lower.bound
    higher.tighten_bound(math.fsum([bound, *rises[: len(lower.heaviest_weights)]]))
    higher.offer(lower.plots)
