"""The packing model: choose columns that cover every row exactly once.

Rows 0 to n - 1 are the agents, and rows n to n + m - 1 are the plots. A column is one way to use
some plots, and its *gain* is the welfare that this adds. It is stored as a list of row numbers,
padded with n + m to the width of the longest::

    (agent, plot, pad, pad)               she lives on the plot, and no friendship is counted
    (agent, plot, friend, plot)           two friends live on adjacent plots
    (agent, plot, friend, plot, ...)      a cluster of three or more; see `friend_clusters.py`
    (plot, pad, pad, pad)                 the plot stays empty

A choice of columns that covers every row once is a *packing*. Its allocation has at least the
welfare of its gains, and every allocation has a packing that counts all of its welfare. So the best
packing is an optimum. With one friend each there are no clusters, and the width is four.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...instance import Floats, Instance, Ints, edge_array
from ..highs import Solution, maximise
from ..matchings import complete

MAX_COLUMNS = 12_000_000


class Columns(NamedTuple):
    """Columns of the packing model: `rows` is columns × width, and `gains` has one each."""

    rows: NDArray[np.uint32]
    gains: Floats

    def take(self, positions: Ints) -> "Columns":
        return Columns(self.rows.take(positions, axis=0), self.gains.take(positions))


def column_count(instance: Instance, pairs: int) -> int:
    """The number of columns in the packing model, not counting the clusters."""
    return (instance.n + 1) * instance.m + pairs * len(instance.edges)


def pair_values(values: Floats, pairs: Ints, edges: Ints) -> tuple[Floats, NDArray[np.bool_]]:
    """Value each pair on each edge, the better way round. Both results are pairs × edges.

    The first is the two agents' total value, without φ. The second says whether the pair is turned,
    so that its first agent takes the edge's second plot.
    """
    first, second, (u, v) = values[pairs[:, 0]], values[pairs[:, 1]], edges.T
    straight, turned = first[:, u] + second[:, v], first[:, v] + second[:, u]
    return np.maximum(straight, turned), turned > straight


def packing_columns(
    instance: Instance, pairs: Ints, weights: Floats, clusters: Columns | None = None
) -> Columns:
    """Build every column: agents × plots, pairs × edges, the empty plots, then the `clusters`.

    `prices.py` and `large.py` rely on this order. A pair has only one column for each edge, with
    its agents the better way round.
    """
    n, m, values, edges = instance.n, instance.m, instance.values, edge_array(instance)
    u, v = edges.T
    together, turn = pair_values(values, pairs, edges)
    u, v = np.where(turn, v, u), np.where(turn, u, v)
    gains = np.concatenate([values.ravel(), (together + weights[:, None]).ravel(), np.zeros(m)])

    rows = np.full((len(gains), 4), n + m, dtype=np.uint32)
    alone, paired = rows[: n * m].reshape(n, m, 4), rows[n * m : -m].reshape(*together.shape, 4)
    alone[..., 0] = np.arange(n)[:, None]
    alone[..., 1] = rows[-m:, 0] = np.arange(n, n + m)
    paired[..., 0], paired[..., 2] = pairs[:, :1], pairs[:, 1:]
    paired[..., 1], paired[..., 3] = n + u, n + v
    return (
        Columns(rows, gains) if clusters is None else joined(Columns(rows, gains), clusters, n + m)
    )


def joined(first: Columns, second: Columns, pad: int) -> Columns:
    """The columns of both, padded to one width."""
    count, width = len(first.gains), max(first.rows.shape[1], second.rows.shape[1])
    rows = np.full((count + len(second.gains), width), pad, dtype=np.uint32)
    rows[:count, : first.rows.shape[1]], rows[count:, : second.rows.shape[1]] = first[0], second[0]
    return Columns(rows, np.concatenate((first.gains, second.gains)))


def matrix_of(instance: Instance, columns: Columns) -> Any:
    """The sparse constraint matrix of these columns, without the padding row."""
    from scipy.sparse import csc_matrix

    size, used = instance.n + instance.m, columns.rows < instance.n + instance.m
    starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
    entries = (np.ones(starts[-1]), columns.rows[used].astype(np.int32), starts)
    return csc_matrix(entries, shape=(size, len(used)))


def solve_packing(
    instance: Instance, columns: Columns, seconds: float = math.inf, enough: float | None = None
) -> tuple[Ints | None, Solution]:
    """Return the best allocation that HiGHS makes of these columns, or None, and its solution."""
    if not len(columns.gains):
        return None, Solution(None, -math.inf, True)
    solution = maximise(
        columns.gains, matrix_of(instance, columns), 1, 1, True, seconds, enough=enough
    )
    if solution.x is None:
        return None, solution
    return plots_in(instance, columns.rows[solution.x > 0.5]), solution


def plots_in(instance: Instance, packing: NDArray[np.uint32]) -> Ints:
    """The allocation that the rows of a packing's columns describe."""
    homes = packing.astype(np.int64).reshape(-1, 2)
    homes = homes[homes[:, 0] < instance.n]
    plots: Ints = homes[homes[:, 0].argsort(), 1] - instance.n
    return plots


def house_in_order(instance: Instance, columns: list[list[int]]) -> Ints:
    """Make an allocation from each of these columns of friends that still fits, in order.

    The remaining agents then share the remaining plots for the greatest value.
    """
    n, pad = instance.n, instance.n + instance.m
    plots = [-1] * n
    covered: set[int] = set()
    for rows in columns:
        if covered.isdisjoint(rows):
            covered.update(rows)
            covered.discard(pad)
            for agent, plot in zip(rows[::2], rows[1::2]):
                if agent < n:
                    plots[agent] = plot - n
    return complete(instance, plots)
