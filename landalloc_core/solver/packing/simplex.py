"""The dual simplex method on the packing model, with a dense inverse.

At a few hundred rows, a call to HiGHS costs more than this whole solve.

The linear programme
--------------------
The packing model (see `model.py`) has `size` = n + m rows. Its relaxation gives each column a
*share*, which may be a fraction, and its dual gives each row a *price*::

    primal: maximise Σ gain × share, where shares ≥ 0 and those that cover a row sum to 1
    dual:   minimise Σ price,        where every column has a margin ≥ 0

A column's *margin* is the sum of its rows' prices, less its gain. While no margin is negative, the
sum of the prices (`objective`) is an upper bound on welfare, and each pivot lowers it or leaves it
level. Banning columns keeps the margins valid, so a branch can carry on from its parent's basis.

The basis
---------
A basis has `size` slots, each holding a column. Together these form an invertible matrix B.

members
    The column in each slot, or -1 for a *placeholder*: a column that is in B but may not be used,
    so its share has to reach 0. At the start B is the identity, and all slots are placeholders.
    Later a member becomes one when a branch bans it. Once it leaves, it never comes back.
inverse
    B⁻¹, with a row for each slot, plus an extra column of zeros. `prices` has an extra 0 too.
    The padding in a column's row numbers points there, so `column_sum` needs no branch.
shares
    The share of each slot's column; all other columns have none. Since the right-hand side is
    all ones, these are the row sums of `inverse`. They may be negative until the end.
norms
    The squared length of each row of `inverse`.
slopes
    How fast each column's margin falls as the prices move in the current pivot.

One pivot
---------
1. Choose the `leaving` slot among those whose share is wrong: negative, or not 0 for a
   placeholder. The largest share² / norm wins, which is the dual steepest edge rule. If no share
   is wrong, the shares solve the primal and the prices are optimal.
2. Take that slot's row of `inverse` as the `direction` for the prices. Moving along it keeps the
   margins of the other members at 0, and lowers the objective by |share| for each unit of `step`.
3. Find the `entering` column, whose margin is the first to fall to 0 (the least margin / slope).
   If the objective reaches `cutoff` first, move the prices that far and stop: this branch cannot
   beat the best allocation, or has no solution at all.
4. Move the prices and the margins by that step.
5. Put the entering column in the slot, and update `inverse`, `shares` and `norms`.

Invariants
----------
Between pivots, and up to rounding error: no margin is negative, each real member has margin 0,
`inverse` inverts B, and `objective` is the sum of the prices. The extra column and the extra
price stay exactly 0. A basis that stopped at the cutoff breaks the second rule, and is discarded.

Why inaccuracy is harmless
--------------------------
The inverse is never rebuilt, so rounding errors add up. But this method only makes proposals.
`certify` computes a bound that is true for any prices, and the shares only suggest where to branch
and which allocation to try. Drift can cost time, by weakening a bound or handing the search over
to HiGHS, but it cannot make an answer wrong.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled import inlined, kernel
from ...instance import Floats, Ints
from .model import Columns
from .prices import column_sum

ZERO = 1e-7
"""A share or a slope smaller than this is taken for rounding error."""


class Basis(NamedTuple):
    """The state that one call of `improve` leaves for the next; see the module's docstring.

    The shapes are (size,) for `members`, (size, size + 1) for `inverse` and (size + 1,) for
    `prices`.
    """

    members: Ints
    inverse: Floats
    prices: Floats

    @classmethod
    def at(cls, prices: Floats) -> "Basis":
        """Start with placeholders only, from prices that leave no margin negative.

        The prices are not copied, so pivoting changes the caller's array.
        """
        size = len(prices) - 1
        return cls(np.full(size, -1), np.eye(size, size + 1), prices)

    def copy(self) -> "Basis":
        return Basis(self.members.copy(), self.inverse.copy(), self.prices.copy())


def restrict(columns: Columns, basis: Basis, keep: NDArray[np.bool_]) -> Columns:
    """Return the columns marked in `keep`, and renumber the basis in place to match.

    Members that are not kept become placeholders.
    """
    kept = keep.nonzero()[0]
    # The extra last entry is what index -1 reads, so that placeholders stay placeholders.
    position = np.full(len(keep) + 1, -1)
    position[kept] = np.arange(len(kept))
    basis.members[:] = position[basis.members]
    return columns.take(kept)


def improve(columns: Columns, basis: Basis, cutoff: float, pivots: int) -> tuple[bool, Floats]:
    """Pivot the basis in place until it is optimal or its objective is down to `cutoff`.

    Returns whether that happened within `pivots` pivots, and the share of each slot.
    """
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
    """The work of `improve`. The last four arrays are buffers, which are filled afresh here."""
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
        leaving = leaving_slot(members, shares, norms)
        if leaving < 0 or objective <= cutoff:
            return True
        direction = inverse[leaving]
        sign = 1.0 if shares[leaving] > 0 else -1.0
        # This step would reach the cutoff. Any column that blocks it sooner shortens it.
        step, entering = (objective - cutoff) / abs(shares[leaving]), -1
        for j in range(len(gains)):
            slope = slopes[j] = sign * column_sum(direction, rows, j)
            # Adding 1e-14 settles ties in favour of the largest slope, the most stable pivot.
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
        exchange(rows, inverse, shares, norms, leaving, entering)
    return False


@inlined
def leaving_slot(members: Ints, shares: Floats, norms: Floats) -> int:
    """The slot whose share is most wrong for its norm, or -1 if no share is wrong."""
    leaving, steepest = -1, 0.0
    for r in range(len(members)):
        excess = abs(shares[r]) if members[r] < 0 else -shares[r]
        if excess > ZERO and excess * excess > steepest * norms[r]:
            leaving, steepest = r, excess * excess / norms[r]
    return leaving


@inlined
def exchange(
    rows: Any, inverse: Floats, shares: Floats, norms: Floats, leaving: int, entering: int
) -> None:
    """Update the inverse, shares and norms by one step of Gauss-Jordan elimination."""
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
            # Two sums let the processor overlap the additions. If `size` is odd, the last read
            # falls on the extra column of zeros.
            even = odd = 0.0
            for k in range((size + 1) // 2):
                even += row[2 * k] * row[2 * k]
                odd += row[2 * k + 1] * row[2 * k + 1]
            norms[r] = even + odd
