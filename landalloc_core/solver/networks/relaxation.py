"""An upper bound from a large linear programme, which is true whenever the clock stops it.

HiGHS gives no bound until it has finished, and for a network on 100 plots that takes minutes. The
primal-dual hybrid gradient method needs only products with the matrix, and any prices that it has
reached give a bound. This form has the diagonal scaling of Pock and Chambolle, and the restarts and
Halpern averaging of Lu and Yang.
"""

from typing import Any

import numpy as np

from ...instance import Floats
from ..progress import Progress

MAX_STEPS = 20_000
STEPS_BETWEEN_BOUNDS = 10


def tighten_by_relaxation(
    progress: Progress, gains: Floats, matrix: Any, lower: Floats, upper: Floats
) -> bool:
    """Bound gains @ x over x in [0, 1], where each row is either = or ≤ its entry in `upper`.

    It stops when the time is up, or when the bound has all but settled. Returns whether it has.
    """
    by_row, by_column = matrix.tocsr(), matrix.T.tocsr()
    x_scale = 1 / np.diff(by_column.indptr)  # all entries are 1 or -1
    price_scale = 1 / np.maximum(np.diff(by_row.indptr), 1)
    balance = 0.1 * np.sqrt((gains**2 @ x_scale) / (upper**2 @ price_scale))
    x_step, price_step = x_scale / balance, price_scale * balance
    lowest_price = np.where(lower == upper, -np.inf, 0.0)

    x, prices = np.zeros(len(gains)), np.zeros(len(upper))
    steps, bound = 0, np.inf
    while steps < MAX_STEPS:
        x_anchor, price_anchor, bound_before = x, prices, bound
        for k in range(1, max(100, steps // 3)):
            next_x = np.clip(x + x_step * (gains - by_column @ prices), 0, 1)
            far_x = 2 * next_x - x
            next_prices = np.maximum(prices + price_step * (by_row @ far_x - upper), lowest_price)
            pull = 1 / (k + 1)
            x = far_x + pull * (x_anchor - far_x)
            prices = (1 - pull) * (2 * next_prices - prices) + pull * price_anchor
            steps += 1
            if steps % STEPS_BETWEEN_BOUNDS == 0 or progress.should_stop:
                profits = np.maximum(gains - by_column @ next_prices, 0)
                total = (upper * next_prices).sum() + profits.sum()
                bound = min(bound, total + 1e-12 * (np.abs(next_prices).sum() + profits.sum()))
                progress.tighten_bound(bound)
                if progress.should_stop:
                    return False
        x, prices = next_x, next_prices
        if steps > 1000 and bound_before - bound < 0.003 * (bound - progress.welfare):
            break
    return True
