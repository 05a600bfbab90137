"""Upper bounds on welfare from a price on each row of the packing model.

`prices` has an entry for each agent, then one for each plot, and a last one for the padding row,
which is always 0. A column's *margin* is the price of its rows less its gain. A negative margin is
a *profit*.
"""

from typing import Any

import numpy as np

from ...compiled import inlined, kernel
from ...instance import Floats, Ints
from .model import Columns


@inlined
def column_sum(vector: Floats, rows: Any, j: int) -> float:
    """Add up the entries of `vector` at the rows of column j."""
    total: float = (vector[rows[j, 0]] + vector[rows[j, 1]]) + (
        vector[rows[j, 2]] + vector[rows[j, 3]]
    )
    place = 4
    while place < rows.shape[1]:
        total += vector[rows[j, place]] + vector[rows[j, place + 1]]
        place += 2
    return total


def certify(columns: Columns, prices: Floats) -> tuple[float, Floats]:
    """Return an upper bound on any packing of these columns, and each column's margin.

    The bound holds for any prices at all. A packing covers every row once, so its welfare is the
    sum of all prices less the margins of its columns. At most one of those columns starts with a
    given row, so adding the largest profit that starts at each row makes up for all negative
    margins.

    A packing that uses a column falls short of the bound by at least that column's margin.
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
    for row in range(len(prices)):  # Kahan summation keeps rounding error out of the bound
        term = prices[row] + profits[row] - lost
        lost = (total + term - total) - term
        total += term
    return total


def price_agents(columns: Columns, prices: Floats, n: int) -> Ints:
    """Keep the plots' prices, and set the agents' just high enough that no column has a profit.

    The prices change in place. Returns the demand for each row: for a plot, how many agents want it
    at these prices, and 0 for the other rows.
    """
    demand = np.zeros(len(prices), dtype=np.int64)
    _price_agents(columns.rows, columns.gains, prices, np.empty(n, dtype=np.int64), demand)
    return demand


@kernel
def _price_agents(rows: Any, gains: Floats, prices: Floats, choice: Ints, demand: Ints) -> None:
    n = len(choice)
    for agent in range(n):
        prices[agent] = -1e300
    # The columns for living alone come first and set each price. A column of friends that still has
    # a profit then shares it out among their prices. `choice` is her plot in the last to do so.
    for j in range(len(gains)):
        agent = rows[j, 0]
        if rows[j, 2] < n:
            profit = gains[j] - column_sum(prices, rows, j)
            if profit > 0:
                size = 2
                while 2 * size < rows.shape[1] and rows[j, 2 * size] < n:
                    size += 1
                for k in range(size):
                    prices[rows[j, 2 * k]] += profit / size
                    choice[rows[j, 2 * k]] = rows[j, 2 * k + 1]
        elif agent < n and gains[j] - prices[rows[j, 1]] > prices[agent]:
            prices[agent] = gains[j] - prices[rows[j, 1]]
            choice[agent] = rows[j, 1]
    for agent in range(n):
        demand[choice[agent]] += 1


def starting_prices(values: Floats) -> Floats:
    """Guess that a plot's price is its mean value, less that of the cheapest plot needed.

    The n plots with the highest means are taken to be needed. The other plots, and the agents,
    start at 0.
    """
    n, m = values.shape
    prices, means = np.zeros(n + m + 1), values.sum(axis=0) / n
    prices[n:-1] = np.maximum(means - np.sort(means)[m - n], 0)
    return prices
