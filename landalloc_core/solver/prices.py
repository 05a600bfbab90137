"""Bounds from a price on each row of the packing model. The padding row is always free."""

from typing import Any

import numpy as np

from ..compiled import inlined, kernel
from ..instance import Floats, Ints
from .packing import Columns


@inlined
def column_sum(vector: Floats, rows: Any, j: int) -> float:
    return (vector[rows[j, 0]] + vector[rows[j, 1]]) + (vector[rows[j, 2]] + vector[rows[j, 3]])


def certify(columns: Columns, prices: Floats) -> tuple[float, Floats]:
    """A bound on any packing of these columns, and each column's price less its gain.

    It holds for any prices at all: a packing pays for every row once, and at most one of its
    columns starts with a given row. One that uses a column falls short by that column's margin.
    """
    margins, profits = np.empty(len(columns.gains)), np.zeros(len(prices))
    return _certify(columns.rows, columns.gains, prices, margins, profits), margins


@kernel
def _certify(rows: Any, gains: Floats, prices: Floats, margins: Floats, profits: Floats) -> float:
    for j in range(len(gains)):
        margins[j] = column_sum(prices, rows, j) - gains[j]
        if -margins[j] > profits[rows[j, 0]]:
            profits[rows[j, 0]] = -margins[j]
    total = lost = 0.0
    for row in range(len(prices)):  # Kahan's sum
        term = prices[row] + profits[row] - lost
        lost = (total + term - total) - term
        total += term
    return total


def price_agents(columns: Columns, prices: Floats, n: int) -> Ints:
    """Set the least agent prices that leave no column a profit. Returns each row's demand."""
    demand = np.zeros(len(prices), dtype=np.int64)
    _price_agents(columns.rows, columns.gains, prices, np.empty(n, dtype=np.int64), demand)
    return demand


@kernel
def _price_agents(rows: Any, gains: Floats, prices: Floats, choice: Ints, demand: Ints) -> None:
    n = len(choice)
    for agent in range(n):
        prices[agent] = -1e300
    for j in range(len(gains)):  # an agent's columns alone come before those with her friend
        agent, friend = rows[j, 0], rows[j, 2]
        if friend < n:
            profit = gains[j] - column_sum(prices, rows, j)
            if profit > 0:
                prices[agent] += profit / 2
                prices[friend] += profit / 2
                choice[agent] = choice[friend] = j
        elif agent < n and gains[j] - prices[rows[j, 1]] > prices[agent]:
            prices[agent] = gains[j] - prices[rows[j, 1]]
            choice[agent] = j
    for agent in range(n):
        j = choice[agent]
        demand[rows[j, 1 if rows[j, 0] == agent else 3]] += 1


def starting_prices(values: Floats) -> Floats:
    """Each plot at its mean value, less that of the best plot that can stay empty."""
    n, m = values.shape
    prices, means = np.zeros(n + m + 1), values.sum(axis=0) / n
    prices[n:-1] = np.maximum(means - np.sort(means)[m - n], 0)
    return prices
