"""The packing model for one friend each: choose columns that cover every row exactly once.

Rows 0 to n - 1 are the agents and the next m are the plots. A column is four row numbers, padded
with n + m: (agent, plot) lives alone, (agent, plot, friend, plot) is a pair side by side, and
(plot) stays empty.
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
    rows: NDArray[np.uint32]
    gains: Floats

    def take(self, positions: Ints) -> "Columns":
        return Columns(self.rows.take(positions, axis=0), self.gains.take(positions))


def column_count(instance: Instance, pairs: int) -> int:
    return (instance.n + 1) * instance.m + pairs * len(instance.edges)


def pair_values(values: Floats, pairs: Ints, edges: Ints) -> tuple[Floats, NDArray[np.bool_]]:
    """Pairs × edges: the better total value, and whether the first friend takes the second plot."""
    first, second, (u, v) = values[pairs[:, 0]], values[pairs[:, 1]], edges.T
    straight, turned = first[:, u] + second[:, v], first[:, v] + second[:, u]
    return np.maximum(straight, turned), turned > straight


def packing_columns(instance: Instance, pairs: Ints, weights: Floats) -> Columns:
    """Agents × plots, then pairs × edges, then the empty plots. A gain is the welfare added.

    A pair takes each edge the better way round.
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
    from scipy.sparse import csc_matrix

    size, used = instance.n + instance.m, columns.rows < instance.n + instance.m
    starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
    entries = (np.ones(starts[-1]), columns.rows[used].astype(np.int32), starts)
    return csc_matrix(entries, shape=(size, len(used)))


def solve_packing(
    instance: Instance, columns: Columns, seconds: float = math.inf
) -> tuple[Ints | None, Solution]:
    """The best allocation made of these columns, if one is found, and HiGHS's account."""
    if not len(columns.gains):
        return None, Solution(None, -math.inf, True)
    solution = maximise(columns.gains, matrix_of(instance, columns), 1, 1, True, seconds)
    if solution.x is None:
        return None, solution
    chosen = columns.rows[solution.x > 0.5].astype(np.int64).reshape(-1, 2)
    chosen = chosen[chosen[:, 0] < instance.n]
    return chosen[chosen[:, 0].argsort(), 1] - instance.n, solution


def house_in_order(instance: Instance, pair_rows: list[list[int]]) -> Ints:
    """House each of these pair columns that still fits, then everyone else by value."""
    n = instance.n
    plots = [-1] * n
    taken: set[int] = set()
    for i, u, j, v in pair_rows:
        if plots[i] < 0 and plots[j] < 0 and u not in taken and v not in taken:
            plots[i], plots[j] = u - n, v - n
            taken.update((u, v))
    return complete(instance, plots)
