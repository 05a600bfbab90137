"""Branch and bound on the packing model, depth first.

Each branch asks whether one column covers two given rows: whether two plots house a pair, two
friends are neighbours, or an agent uses a plot. This is Ryan-Foster branching. Either answer only
bans columns, so each node is the same model with fewer columns.
"""

from collections import defaultdict
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ...instance import TOLERANCE
from ..progress import Progress
from .model import Columns, house_in_order, solve_packing
from .prices import certify, price_agents, starting_prices
from .simplex import Basis, improve, restrict

MAX_ROWS = 640
MAX_COLUMNS = 400_000
"""A model with more rows or columns than these goes to `large.py`."""
MAX_NODES = 4000
"""A tree this large needs the cutting planes of a general solver."""
MAX_NODES_WITH_SLACK = 300
"""The limit on nodes for `solve.above`. Under the weights of nash_lottery very many allocations
nearly tie, and HiGHS sorts those out sooner."""
MAX_TIMED_MIP_COLUMNS = 30_000
"""With more columns than this, HiGHS checks the clock too seldom to keep a time limit."""
SHARE_TOLERANCE = 1e-6
"""A share this close to 0 or 1 counts as whole."""


class Node(NamedTuple):
    """A branch yet to be searched: its upper bound, the columns it allows, and a starting basis."""

    bound: float
    columns: Columns
    basis: Basis


def search(progress: Progress, exact: Columns) -> None:
    """Search the tree, and hand over to HiGHS if it grows too large or the simplex stalls."""
    instance = progress.instance
    # Ties stall the simplex method, so noise breaks them. It only raises gains, which keeps every
    # bound true, and it adds less than the tolerance to any allocation.
    noise = np.random.default_rng(0).random(len(exact.gains)) * (TOLERANCE / 2 / instance.m)
    columns = Columns(exact.rows, exact.gains + noise)
    prices = starting_prices(instance.values)
    price_agents(columns, prices, instance.n)

    # The root's prices are updated in place, so they end as those of its relaxation.
    stack = [Node(progress.bound, columns, Basis.at(prices))]
    for _ in range(MAX_NODES_WITH_SLACK if progress.slack else MAX_NODES):
        if not stack or progress.should_stop:
            break
        node = stack.pop()
        if node.bound > progress.cutoff:
            children = _expand(progress, node)
            if children is None:
                stack.append(node)
                break
            stack += children
    progress.tighten_bound(max((node.bound for node in stack), default=progress.welfare))
    if not progress.should_stop and not 0 < progress.bar < progress.welfare:
        finish_with_mip(progress, exact, prices)


def _expand(progress: Progress, node: Node) -> list[Node] | None:
    """Solve a node's relaxation, and return the nodes that take its place.

    These are its two children, or none if it cannot beat the best allocation, or the node itself if
    time ran out. None means that the simplex method stalled or left nothing to branch on.
    """
    _, columns, basis = node
    instance, size = progress.instance, len(basis.members)
    # Pivot in batches of about equal work, so that the clock is checked in between.
    pivots_at_a_time = 1 + 4_000_000 // (len(columns.gains) + size * size)
    for _ in range(1 + 100 * size // pivots_at_a_time):
        solved, shares = improve(columns, basis, progress.cutoff - 1e-5, pivots_at_a_time)
        if solved or progress.should_stop:
            break
    bound, margins = certify(columns, basis.prices)
    if bound <= progress.cutoff:
        return []
    if not solved:
        return [Node(min(bound, node.bound), columns, basis)] if progress.should_stop else None

    # Round the shares to an allocation, housing the pairs with the largest shares first.
    used = ((shares > SHARE_TOLERANCE) & (basis.members >= 0)).nonzero()[0]
    used = used[np.argsort(-shares[used], kind="stable")]
    rows, amounts = columns.rows[basis.members[used]].tolist(), shares[used].tolist()
    progress.offer(house_in_order(instance, [row for row in rows if row[3] < size]))
    if bound <= progress.cutoff:
        return []
    branch = _branching_rows(rows, amounts, size)
    if branch is None:
        return None

    # Count how many of the two branching rows each column covers: 0, 1 or 2.
    marked = np.zeros(size + 1, dtype=np.uint8)
    marked[list(branch)] = 1
    marks = marked.take(columns.rows)
    covered = sum(marks.T[1:], marks[:, 0])
    # Using a column costs its margin, so one whose margin exceeds the gap is of no use below here.
    promising = margins < bound - progress.cutoff + TOLERANCE
    apart, together = basis.copy(), basis.copy()
    return [
        Node(bound, restrict(columns, apart, promising & (covered != 2)), apart),
        Node(bound, restrict(columns, together, promising & (covered != 1)), together),
    ]


def _branching_rows(
    rows: list[list[int]], shares: list[float], size: int
) -> tuple[int, int] | None:
    """Choose two rows that are covered together by a total share as near to ½ as possible.

    `rows` and `shares` describe the columns in use. Returns None if no such total is a fraction.
    """
    split = [(row, share) for row, share in zip(rows, shares) if share < 1 - SHARE_TOLERANCE]
    for places in _places_to_try(len(rows[0])):
        together: dict[tuple[int, int], float] = defaultdict(float)
        for row, share in split:
            for first, second in places:
                r, s = row[first], row[second]
                if r < size and s < size:
                    together[(r, s) if r < s else (s, r)] += share
        undecided = [key for key, share in together.items() if share < 1 - SHARE_TOLERANCE]
        if undecided:
            return min(undecided, key=lambda key: abs(together[key] - 0.5))
    return None


@cache
def _places_to_try(width: int) -> list[list[tuple[int, int]]]:
    """Pairs of places in a column: two plots or two agents first, then an agent with a plot."""
    agents, plots = range(0, width, 2), range(1, width, 2)
    return [[*combinations(plots, 2), *combinations(agents, 2)], list(product(agents, plots))]


def finish_with_mip(progress: Progress, columns: Columns, prices: np.ndarray) -> None:
    """Let HiGHS solve the packing model on the columns that these prices do not rule out."""
    bound, margins = certify(columns, prices)
    progress.tighten_bound(bound)
    kept = (margins < bound - progress.cutoff + 1e-6).nonzero()[0]
    bound_on_left_out = progress.welfare
    if len(kept) > MAX_TIMED_MIP_COLUMNS and progress.deadline < np.inf:
        # Keep the smallest margins. An allocation that uses any other column falls short of the
        # bound by at least the next smallest.
        kept = kept[np.argpartition(margins[kept], MAX_TIMED_MIP_COLUMNS)]
        bound_on_left_out = bound - max(margins[kept[MAX_TIMED_MIP_COLUMNS]], 0)
        kept = kept[:MAX_TIMED_MIP_COLUMNS]
    if progress.should_stop:
        return
    enough = progress.bar + 1e-6 if progress.bar > 0 else None
    plots, solution = solve_packing(
        progress.instance, columns.take(kept), progress.seconds_left(), enough
    )
    if plots is not None:
        progress.offer(plots)
    progress.tighten_bound(
        max(bound_on_left_out, progress.welfare if solution.finished else solution.bound)
    )
