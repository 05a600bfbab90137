"""The packing model for one friend each: choose columns that cover every row exactly once.

Rows 0 to n - 1 are the agents, and rows n to n + m - 1 are the plots. A column is one way to use
one or two plots, and its *gain* is the welfare that this adds. It is stored as four row numbers,
padded with n + m::

    (agent, plot, pad, pad)        she lives on the plot, and her friendship is not counted
    (agent, plot, friend, plot)    two friends live on adjacent plots
    (plot, pad, pad, pad)          the plot stays empty

A choice of columns that covers every row once is a *packing*. The best packing is an optimum.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..instance import Floats, Instance, Ints, edge_array
from .highs import Solution, maximise
from .matchings import complete

MAX_COLUMNS = 12_000_000


class Columns(NamedTuple):
    """Columns of the packing model: `rows` has shape (columns, 4), and `gains` (columns,)."""

    rows: NDArray[np.uint32]
    gains: Floats

    def take(self, positions: Ints) -> "Columns":
        return Columns(self.rows.take(positions, axis=0), self.gains.take(positions))


def column_count(instance: Instance, pairs: int) -> int:
    return (instance.n + 1) * instance.m + pairs * len(instance.edges)


def pair_values(values: Floats, pairs: Ints, edges: Ints) -> tuple[Floats, NDArray[np.bool_]]:
    """Value each pair on each edge, the better way round. Both results are pairs × edges.

    The first is the two agents' total value, without φ. The second says whether the pair is turned,
    so that its first agent takes the edge's second plot.
    """
    first, second, (u, v) = values[pairs[:, 0]], values[pairs[:, 1]], edges.T
    straight, turned = first[:, u] + second[:, v], first[:, v] + second[:, u]
    return np.maximum(straight, turned), turned > straight


def packing_columns(instance: Instance, pairs: Ints, weights: Floats) -> Columns:
    """Build every column: agents × plots, then pairs × edges, then the empty plots.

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
    return Columns(rows, gains)


def matrix_of(instance: Instance, columns: Columns) -> Any:
    """The sparse constraint matrix of these columns, without the padding row."""
    from scipy.sparse import csc_matrix

    size, used = instance.n + instance.m, columns.rows < instance.n + instance.m
    starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
    entries = (np.ones(starts[-1]), columns.rows[used].astype(np.int32), starts)
    return csc_matrix(entries, shape=(size, len(used)))


def solve_packing(
    instance: Instance, columns: Columns, seconds: float = math.inf
) -> tuple[Ints | None, Solution]:
    """Return the best allocation that HiGHS makes of these columns, or None, and its solution."""
    if not len(columns.gains):
        return None, Solution(None, -math.inf, True)
    solution = maximise(columns.gains, matrix_of(instance, columns), 1, 1, True, seconds)
    if solution.x is None:
        return None, solution
    chosen = columns.rows[solution.x > 0.5].astype(np.int64).reshape(-1, 2)
    chosen = chosen[chosen[:, 0] < instance.n]
    return chosen[chosen[:, 0].argsort(), 1] - instance.n, solution


def house_in_order(instance: Instance, pair_rows: list[list[int]]) -> Ints:
    """Make an allocation from each of these pair columns that still fits, in order.

    The remaining agents then share the remaining plots for the greatest value.
    """
    n = instance.n
    plots = [-1] * n
    taken: set[int] = set()
    for i, u, j, v in pair_rows:
        if plots[i] < 0 and plots[j] < 0 and u not in taken and v not in taken:
            plots[i], plots[j] = u - n, v - n
            taken.update((u, v))
    return complete(instance, plots)
