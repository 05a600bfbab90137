"""Branch and bound on the packing model.

Each branch asks whether one column covers two given rows: whether two plots house a pair, two
friends are neighbours, or an agent uses a plot. Either answer only bans columns.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..instance import TOLERANCE
from .packing import Columns, house_in_order, packing_columns, solve_packing
from .prices import certify, price_agents, starting_prices
from .progress import Progress
from .simplex import Basis, improve, restrict

MAX_ROWS = 640
MAX_COLUMNS = 400_000
MAX_NODES = 4000
"""A tree this large needs the cutting planes of a general solver."""
MAX_TIMED_MIP_COLUMNS = 30_000
"""With more, HiGHS looks at the clock too seldom."""
WHOLE = 1e-6


class Node(NamedTuple):
    bound: float
    columns: Columns
    basis: Basis


def search(progress: Progress) -> None:
    instance = progress.instance
    exact = packing_columns(instance, progress.pairs, progress.weights)
    # Ties stall the simplex method. Raising the gains a little parts them and keeps bounds true.
    noise = np.random.default_rng(0).random(len(exact.gains)) * (TOLERANCE / 2 / instance.m)
    columns = Columns(exact.rows, exact.gains + noise)
    prices = starting_prices(instance.values)
    price_agents(columns, prices, instance.n)

    # The root's prices are updated in place, so they end as those of its relaxation.
    stack = [Node(progress.bound, columns, Basis.at(prices))]
    for _ in range(MAX_NODES):
        if not stack or progress.over:
            break
        node = stack.pop()
        if node.bound > progress.threshold:
            children = _expand(progress, node)
            if children is None:
                stack.append(node)
                break
            stack += children
    progress.cap(max((node.bound for node in stack), default=progress.welfare))
    if not progress.over:
        finish_with_mip(progress, exact, prices)


def _expand(progress: Progress, node: Node) -> list[Node] | None:
    """What is left of a node to search, or None if time or precision ran out."""
    _, columns, basis = node
    instance, size = progress.instance, len(basis.members)
    between_clock_checks = 1 + 4_000_000 // (len(columns.gains) + size * size)
    for _ in range(1 + 100 * size // between_clock_checks):
        solved, shares = improve(columns, basis, progress.threshold - 1e-5, between_clock_checks)
        if solved or progress.over:
            break
    bound, margins = certify(columns, basis.prices)
    if bound <= progress.threshold:
        return []
    if not solved:
        return [Node(min(bound, node.bound), columns, basis)] if progress.over else None

    used = ((shares > WHOLE) & (basis.members >= 0)).nonzero()[0]
    used = used[np.argsort(-shares[used], kind="stable")]
    rows, amounts = columns.rows[basis.members[used]].tolist(), shares[used].tolist()
    progress.offer(house_in_order(instance, [row for row in rows if row[3] < size]))
    if bound <= progress.threshold:
        return []
    branch = _branching_rows(rows, amounts, size)
    if branch is None:
        return None

    marked = np.zeros(size + 1, dtype=np.uint8)
    marked[list(branch)] = 1
    marks = marked.take(columns.rows)
    covered = marks[:, 0] + marks[:, 1] + marks[:, 2] + marks[:, 3]
    promising = margins < bound - progress.threshold + TOLERANCE
    apart, together = basis.copy(), basis.copy()
    return [
        Node(bound, restrict(columns, apart, promising & (covered != 2)), apart),
        Node(bound, restrict(columns, together, promising & (covered != 1)), together),
    ]


def _branching_rows(
    rows: list[list[int]], shares: list[float], size: int
) -> tuple[int, int] | None:
    """Two rows that share a column only in part; two plots if possible."""
    split = [(row, share) for row, share in zip(rows, shares) if share < 1 - WHOLE]
    for places in (((1, 3), (0, 2)), ((0, 1), (0, 3), (2, 1), (2, 3))):
        together: dict[tuple[int, int], float] = defaultdict(float)
        for row, share in split:
            for first, second in places:
                r, s = row[first], row[second]
                if r < size and s < size:
                    together[(r, s) if r < s else (s, r)] += share
        open_rows = [key for key, share in together.items() if share < 1 - WHOLE]
        if open_rows:
            return min(open_rows, key=lambda key: abs(together[key] - 0.5))
    return None


def finish_with_mip(progress: Progress, columns: Columns, prices: np.ndarray) -> None:
    """Give HiGHS the columns that these prices do not rule out."""
    bound, margins = certify(columns, prices)
    progress.cap(bound)
    kept = (margins < bound - progress.threshold + 1e-6).nonzero()[0]
    left_out = progress.welfare
    if len(kept) > MAX_TIMED_MIP_COLUMNS and progress.deadline < np.inf:
        kept = kept[np.argpartition(margins[kept], MAX_TIMED_MIP_COLUMNS)]
        left_out = bound - max(margins[kept[MAX_TIMED_MIP_COLUMNS]], 0)
        kept = kept[:MAX_TIMED_MIP_COLUMNS]
    if progress.over:
        return
    plots, solution = solve_packing(progress.instance, columns.take(kept), progress.seconds_left())
    if plots is not None:
        progress.offer(plots)
    progress.cap(max(left_out, progress.welfare if solution.finished else solution.bound))
