"""The dual simplex method on the packing model, with a dense inverse.

At a few hundred rows, a call to HiGHS costs more than this whole solve. Nothing rests on its
accuracy: it only proposes prices, and `certify` turns those into a bound.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import inlined, kernel
from ..instance import Floats, Ints
from .packing import Columns
from .prices import column_sum

ZERO = 1e-7


class Basis(NamedTuple):
    """`members` are column positions; -1 stands for a banned column, whose share must reach 0."""

    members: Ints
    inverse: Floats
    prices: Floats

    @classmethod
    def at(cls, prices: Floats) -> "Basis":
        """A start from any prices that leave no column a profit."""
        size = len(prices) - 1
        return cls(np.full(size, -1), np.eye(size, size + 1), prices)

    def copy(self) -> "Basis":
        return Basis(self.members.copy(), self.inverse.copy(), self.prices.copy())


def restrict(columns: Columns, basis: Basis, keep: NDArray[np.bool_]) -> Columns:
    """Only the kept columns. The basis is renumbered in place."""
    kept = keep.nonzero()[0]
    position = np.full(len(keep) + 1, -1)
    position[kept] = np.arange(len(kept))
    basis.members[:] = position[basis.members]
    return columns.take(kept)


def improve(columns: Columns, basis: Basis, cutoff: float, pivots: int) -> tuple[bool, Floats]:
    """Pivot until optimal or down to `cutoff`. Returns whether it got there, and the shares."""
    shares, count = np.empty(len(basis.members)), len(columns.gains)
    buffers = np.empty(len(shares)), np.empty(count), np.empty(count)
    return _improve(*columns, *basis, cutoff, pivots, shares, *buffers), shares


@kernel
def _improve(
    rows: Any,
    gains: Floats,
    members: Ints,
    inverse: Floats,
    prices: Floats,
    cutoff: float,
    pivots: int,
    shares: Floats,
    norms: Floats,
    margins: Floats,
    slopes: Floats,
) -> bool:
    size = len(members)
    objective = 0.0
    for r in range(size):
        objective += prices[r]
        share = norm = 0.0
        for k in range(size):
            share += inverse[r, k]
            norm += inverse[r, k] * inverse[r, k]
        shares[r], norms[r] = share, norm
    for j in range(len(gains)):
        margins[j] = column_sum(prices, rows, j) - gains[j]

    for _ in range(pivots):
        leaving = _steepest_row(members, shares, norms)
        if leaving < 0 or objective <= cutoff:
            return True
        direction = inverse[leaving]
        sign = 1.0 if shares[leaving] > 0 else -1.0
        step, entering = (objective - cutoff) / abs(shares[leaving]), -1
        for j in range(len(gains)):
            slope = slopes[j] = sign * column_sum(direction, rows, j)
            # The small addend settles ties in favour of a large, stable pivot.
            margin = (margins[j] if margins[j] > 0 else 0.0) + 1e-14
            if margin < step * slope and slope > ZERO:
                step, entering = margin / slope, j
        if entering >= 0:
            step = margins[entering] / slopes[entering] if margins[entering] > 0 else 0.0
        for k in range(size):
            prices[k] -= sign * step * direction[k]
        if entering < 0:
            return True
        for j in range(len(gains)):
            margins[j] -= step * slopes[j]
        objective -= step * abs(shares[leaving])
        members[leaving] = entering
        _exchange(rows, inverse, shares, norms, leaving, entering)
    return False


@inlined
def _steepest_row(members: Ints, shares: Floats, norms: Floats) -> int:
    leaving, steepest = -1, 0.0
    for r in range(len(members)):
        excess = abs(shares[r]) if members[r] < 0 else -shares[r]
        if excess > ZERO and excess * excess > steepest * norms[r]:
            leaving, steepest = r, excess * excess / norms[r]
    return leaving


@inlined
def _exchange(
    rows: Any, inverse: Floats, shares: Floats, norms: Floats, leaving: int, entering: int
) -> None:
    size, direction = len(shares), inverse[leaving]
    scale = 1 / column_sum(direction, rows, entering)
    for k in range(size):
        direction[k] *= scale
    shares[leaving] *= scale
    norms[leaving] *= scale * scale
    for r in range(size):
        row = inverse[r]
        factor = column_sum(row, rows, entering)
        if r != leaving and abs(factor) > 1e-12:
            shares[r] -= factor * shares[leaving]
            for k in range(size):
                row[k] -= factor * direction[k]
            a = b = 0.0  # two running sums halve the wait on each addition
            for k in range((size + 1) // 2):
                a += row[2 * k] * row[2 * k]
                b += row[2 * k + 1] * row[2 * k + 1]
            norms[r] = a + b
