"""The packing model on maps too large for branch and bound.

Cheap subgradient steps estimate the prices. Column generation then solves the linear relaxation,
starting from the columns that those prices favour, and a dive rounds its solution to an allocation.
If that allocation does not reach the bound, HiGHS finishes.
"""

import numpy as np

from ...instance import Floats, Ints
from ..highs import new_model, run
from ..progress import Progress
from .model import Columns, column_count, house_in_order, matrix_of
from .polish import polish
from .prices import certify, price_agents, starting_prices
from .search import SHARE_TOLERANCE, finish_with_mip

SUBGRADIENT_STEPS = 300
MAX_PRICING_ROUNDS = 30


def solve_large(progress: Progress, columns: Columns) -> None:
    # Without noise, agents with equal values all ask for the same few plots.
    noise = np.random.default_rng(0).random(len(columns.gains)) * 1e-5
    noisy = Columns(columns.rows, columns.gains + noise)
    prices = _estimate_prices(progress, noisy)
    polish(progress)
    if not progress.should_stop:
        relaxation = _Relaxation(progress, noisy)
        prices = relaxation.generate_columns(prices)
        price_agents(columns, prices, progress.instance.n)
        progress.tighten_bound(certify(columns, prices)[0])
        relaxation.dive()
        polish(progress)
    if not progress.should_stop:
        finish_with_mip(progress, columns, prices)


def _estimate_prices(progress: Progress, columns: Columns) -> Floats:
    """Raise the prices of plots in demand and lower the rest; return the best prices seen.

    This is subgradient descent on the bound, with momentum (`heading`). It uses at most 30% of the
    time left.
    """
    instance, n = progress.instance, progress.instance.n
    prices = best = starting_prices(instance.values)
    best_bound, pace, heading = np.inf, 1.0, np.zeros(instance.m)
    seconds_to_keep = progress.seconds_left() * 0.7
    for _ in range(SUBGRADIENT_STEPS):
        if progress.should_stop or progress.seconds_left() < seconds_to_keep:
            break
        excess = price_agents(columns, prices, n)[n:-1] - 1.0
        bound = prices.sum()
        if bound < best_bound:
            best_bound, best = bound, prices.copy()
        else:
            pace *= 0.97
        # A price cannot fall below 0, so a lack of demand there should not steer the step.
        excess[(prices[n:-1] == 0) & (excess < 0)] = 0
        heading = 0.7 * heading + excess
        step = (
            pace * min(best_bound - progress.welfare, n / 20) / max(float(heading @ heading), 1.0)
        )
        prices[n:-1] = np.maximum(prices[n:-1] + step * heading, 0)
    if best_bound < np.inf:
        bound, margins = certify(columns, best)
        progress.tighten_bound(bound)
        if not progress.should_stop:
            cheap = _smallest_margins(progress, columns, margins, 8)
            _offer_in_order(progress, columns, cheap[np.argsort(margins[cheap], kind="stable")])
    return best


def _smallest_margins(progress: Progress, columns: Columns, margins: Floats, count: int) -> Ints:
    """Return the positions of the most promising columns, those with the smallest margins.

    It takes `count` of them for each agent and each pair, and half as many for each plot and edge.
    Among the clusters it takes `count` for each agent and each plot.
    """
    n, m = progress.instance.n, progress.instance.m
    first_cluster = column_count(progress.instance, len(progress.pairs))
    found = []
    if first_cluster < len(margins):
        leading = min(50 * count * m, len(margins) - first_cluster)
        best = first_cluster + np.argpartition(margins[first_cluster:], leading - 1)[:leading]
        best = best[np.argsort(margins[best], kind="stable")]
        covered = columns.rows[best].ravel()
        order = np.argsort(covered, kind="stable")
        place_in_row = np.arange(len(order)) - np.searchsorted(covered[order], covered[order])
        found.append(best[order[place_in_row < count] // columns.rows.shape[1]])
    for start, end, height in ((0, n * m, n), (n * m, first_cluster - m, len(progress.pairs))):
        table = margins[start:end].reshape(height, -1)
        width = table.shape[1]
        across = np.argpartition(table, min(count, width - 1), axis=1)[:, :count]
        down = np.argpartition(table, min(count // 2, height - 1), axis=0)[: count // 2]
        found.append((start + np.arange(height)[:, None] * width + across).ravel())
        found.append((start + down * width + np.arange(width)).ravel())
    return np.unique(np.concatenate(found))


def _offer_in_order(progress: Progress, columns: Columns, order: Ints) -> None:
    """Offer the allocation that houses the friends among these columns, earliest first."""
    instance, rows = progress.instance, columns.rows[order]
    progress.offer(house_in_order(instance, rows[rows[:, 2] < instance.n].tolist()))


class _Relaxation:
    """The linear programme over a growing subset of the columns, each row used at most once.

    `included` lists the positions of the columns added so far, and `shares` their last solution.
    """

    def __init__(self, progress: Progress, columns: Columns) -> None:
        self.progress, self.columns = progress, columns
        self.size = progress.instance.n + progress.instance.m
        self.included = np.empty(0, dtype=np.int64)
        self.shares = np.empty(0)
        # These models have so many ties that the interior point method is faster than the
        # simplex method, even when that starts from the previous solution.
        self.model = new_model(solver="ipm")
        self.model.addRows(
            self.size, np.full(self.size, -np.inf), np.ones(self.size), 0, [], [], []
        )

    def generate_columns(self, prices: Floats) -> Floats:
        """Add profitable columns and solve again while any remain; return the best prices."""
        progress, n = self.progress, self.progress.instance.n
        best_bound, margins = certify(self.columns, prices)
        fresh = _smallest_margins(progress, self.columns, margins, 8)
        seconds_to_keep = progress.seconds_left() / 2
        for _ in range(MAX_PRICING_ROUNDS):
            self._add(fresh)
            if not self._solve():
                break
            duals = np.append(np.maximum(-np.array(self.model.getSolution().row_dual), 0), 0.0)
            margins = certify(self.columns, duals)[1]
            price_agents(self.columns, duals, n)
            bound = certify(self.columns, duals)[0]
            if bound < best_bound:
                best_bound, prices = bound, duals
                progress.tighten_bound(bound)
            fresh = np.setdiff1d(
                _smallest_margins(progress, self.columns, margins, 2), self.included
            )
            fresh = fresh[margins[fresh] < -1e-5]
            if not len(fresh) or progress.should_stop or progress.seconds_left() < seconds_to_keep:
                break
        return prices

    def dive(self) -> None:
        """Fix the largest fractional shares of friends at 1, a few at a time, while any is left."""
        rows = self.columns.rows[self.included[: len(self.shares)]]
        paired, taken = rows[:, 3] < self.size, np.zeros(self.size + 1, dtype=bool)
        while not self.progress.should_stop:
            shares = self.shares[: len(rows)]
            split = (
                paired & (shares > SHARE_TOLERANCE) & (shares < 1 - SHARE_TOLERANCE)
            ).nonzero()[0]
            if not len(split):
                return
            for j in split[np.argsort(-shares[split], kind="stable")][: 1 + len(split) // 25]:
                if not taken[rows[j]].any():
                    taken[rows[j]] = True
                    taken[self.size] = False  # the padding
                    self.model.changeColBounds(int(j), 1.0, 1.0)
            if not self._solve():
                return

    def _add(self, fresh: Ints) -> None:
        columns, count = self.columns.take(fresh), len(fresh)
        matrix = matrix_of(self.progress.instance, columns)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        # This model minimises, so the gains go in negated and the duals come out negated.
        self.model.addCols(count, -columns.gains, np.zeros(count), np.full(count, np.inf), *entries)
        self.included = np.concatenate([self.included, fresh])

    def _solve(self) -> bool:
        """Solve, and offer the rounded solution. Returns False if HiGHS reached no optimum."""
        import highspy

        run(self.model, self.progress.seconds_left())
        if self.model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        self.shares = np.array(self.model.getSolution().col_value)
        order = np.argsort(-self.shares, kind="stable")[
            : np.count_nonzero(self.shares > SHARE_TOLERANCE)
        ]
        _offer_in_order(self.progress, self.columns, self.included[order])
        return True
