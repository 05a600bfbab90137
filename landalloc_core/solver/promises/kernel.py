"""Is there a packing that keeps every promise, and gives one agent more? Compiled branch and bound.

This is the packing model, without gains. Every row also has a *slack* column that covers it
alone. For a plot that means it stays empty. For an agent it means "anywhere", which is allowed
until she has a promise: there are always enough plots left over. So the model starts small.

The relaxation is solved by the dual simplex method of `packing/simplex.py`. Nothing is maximised,
so the margins may be any numbers that are 0 for the members of the basis. Each node draws them
afresh. Hence every basis is a valid start, and one serves all nodes and all questions of a draw.

Rounding error cannot make an answer wrong. A "yes" is a packing, whose rows are counted. A "no" is
a set of prices under which the rows cost more than any packing could pay, and that is checked too.
If a check fails, or the tree grows too large, the answer is UNDECIDED.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled import inlined, kernel
from ...instance import TOLERANCE, Floats, Ints
from ..packing.prices import column_sum
from ..packing.simplex import ZERO, exchange, leaving_slot

NO, YES, UNDECIDED = 0, 1, 2
MAX_NODES = 500
_WHOLE = 1e-6


class Terms(NamedTuple):
    """What has been promised, and the columns that might still be used."""

    floors: Floats  # for each agent, the least utility that she may get; -inf before her promise
    ceilings: Floats  # for each agent, the most utility that she can get
    settled: Ints  # for each row, the row of the plot or agent that it is tied to, or -1
    live: Ints  # the columns that fit these, in the first counts[0] places
    counts: Ints  # how many columns are in `live`, and in `Search.allowed` at the last root
    homes: Ints  # a witness: the plots, or -1 for anywhere, of a packing that keeps every promise
    utilities: Floats  # each agent's utility in that packing


class Search(NamedTuple):
    """The basis, as in `packing/simplex.py`, and room to work in."""

    members: Ints
    usable: Ints  # like `members`, with -1 for those that the node does not allow
    inverse: Floats
    shares: Floats
    norms: Floats
    # A node's columns come first. A branch only reorders them, so it is easily undone.
    allowed: Ints
    places: Ints  # where each column stands in `allowed`
    dislikes: Floats  # for each column, how far it falls short of the asking agent's best
    margins: Floats  # `margins` and `slopes` are indexed by place in `allowed`
    slopes: Floats
    together: Floats  # rows × rows, all 0 between uses
    # For each level of the tree: two rows, the number of columns before, and the side taken.
    branches: Ints
    chance: Ints


@kernel
def serve(
    rows: NDArray[np.uint32],
    utilities: Floats,
    values: Floats,
    terms: Any,
    search: Any,
    turns: Ints,
    wishes: Floats,
    first: int,
) -> tuple[int, int]:
    """Play the turns from `first` on. Returns the turn at which it stopped, and the last answer.

    The first n turns are promises, and any others settle an agent's plot by her row of `wishes`. It
    stops early only if UNDECIDED. A turn of agent -1 just asks whether the floors can be met.
    """
    n, answer = len(values), NO
    for turn in range(first, len(turns)):
        agent = turns[turn]
        hers = wishes[agent] if turn >= n else wishes[0, :0]
        answer = _improve(rows, utilities, values, terms, search, agent, hers)
        if answer == UNDECIDED:
            return turn, answer
        if agent >= 0:
            close_turn(terms, agent, turn >= n)
    return len(turns), answer


@kernel
def close_turn(terms: Any, agent: int, settles: bool) -> None:
    """Hold the agent to what the witness gives her, now that nothing better is left."""
    if settles:
        row = len(terms.homes) + terms.homes[agent]
        terms.settled[agent], terms.settled[row] = row, agent
    else:
        terms.floors[agent] = terms.utilities[agent] - TOLERANCE
        terms.ceilings[agent] = terms.utilities[agent] + TOLERANCE


@inlined
def _improve(
    rows: Any,
    utilities: Floats,
    values: Floats,
    terms: Any,
    search: Any,
    agent: int,
    wishes: Floats,
) -> int:
    """Replace the witness by ones that the agent prefers, until the answer is NO or UNDECIDED.

    She goes by her `wishes` for the plots, or by utility if there are none.
    """
    _drop_broken(rows, utilities, terms)
    while True:
        had = -np.inf
        if agent >= 0 and terms.homes[agent] >= 0:
            had = wishes[terms.homes[agent]] if len(wishes) else terms.utilities[agent]
            had += 1e-14 * abs(had)  # sums that differ only by the order of their terms are equal
        count = _allow(rows, utilities, values, terms, search, agent, wishes, had)
        answer = _branch_and_bound(rows, search, len(values), count) if count else NO
        if answer != YES or agent < 0:
            return answer
        for slot in range(len(search.members)):
            column = search.members[slot]
            for k in range(utilities.shape[1] if search.shares[slot] > 0.5 else 0):
                if rows[column, 2 * k] < len(values):
                    plot = np.int64(rows[column, 2 * k + 1]) - len(values)
                    terms.homes[rows[column, 2 * k]] = plot if plot < values.shape[1] else -1
                    terms.utilities[rows[column, 2 * k]] = utilities[column, k]


@inlined
def _drop_broken(rows: Any, utilities: Floats, terms: Any) -> None:
    n, kept = len(terms.floors), 0
    for place in range(terms.counts[0]):
        column, fits = terms.live[place], True
        for k in range(utilities.shape[1]):
            agent, plot = np.int64(rows[column, 2 * k]), np.int64(rows[column, 2 * k + 1])
            if agent < n:
                fits &= terms.floors[agent] <= utilities[column, k] <= terms.ceilings[agent]
                fits &= terms.settled[agent] == terms.settled[plot] or terms.settled[agent] == plot
        terms.live[kept] = column
        kept += fits
    terms.counts[0] = kept


@inlined
def _allow(
    rows: Any,
    utilities: Floats,
    values: Floats,
    terms: Any,
    search: Any,
    asker: int,
    wishes: Floats,
    had: float,
) -> int:
    """List the columns for one question. Returns their number, or 0 if none gives her more."""
    n, size, count = len(values), len(search.members), 0
    best, worst = -np.inf, np.inf
    for place in range(terms.counts[0]):
        column, hers, is_needed = terms.live[place], np.nan, False
        is_alone = rows[column, 2] >= n
        for k in range(utilities.shape[1]):
            agent, plot = np.int64(rows[column, 2 * k]), np.int64(rows[column, 2 * k + 1]) - n
            if agent >= n:
                break
            # Friends need to be placed together only if one of them would otherwise get too little.
            is_needed |= (-np.inf if is_alone else values[agent, plot]) < terms.floors[agent]
            if agent == asker:
                hers = wishes[plot] if len(wishes) else utilities[column, k]
                is_needed |= is_alone or (len(wishes) == 0 and values[agent, plot] <= had)
        if is_needed and not hers <= had:
            search.allowed[count], search.dislikes[column] = column, hers
            count += 1
            if hers > had:
                best, worst = max(best, hers), min(worst, hers)
    if asker >= 0 and best == -np.inf:
        return 0
    for place in range(count):
        hers = search.dislikes[search.allowed[place]]
        dislike = 100 * (best - hers) / (best - worst) if hers < best else 0.0
        search.dislikes[search.allowed[place]] = dislike
    for row in range(size):
        if row >= n or (row != asker and terms.floors[row] == -np.inf):
            search.allowed[count] = len(rows) - size + row
            count += 1
    for place in range(count):
        search.places[search.allowed[place]] = place
    terms.counts[1] = count
    return count


@inlined
def _branch_and_bound(rows: Any, search: Any, n: int, count: int) -> int:
    """Search for a packing of the allowed columns, and return YES, NO or UNDECIDED.

    As in `packing/search.py`, a branch asks whether one column covers two given rows. The answer
    "yes" is tried first.
    """
    branches, depth = search.branches, 0
    for _ in range(len(branches)):
        answer = _relax(rows, search, count)
        if answer == UNDECIDED:
            return UNDECIDED
        if answer == YES:
            one, other = _branching_rows(rows, search, n)
            if one < 0:
                return YES if _is_a_packing(rows, search) else UNDECIDED
            branches[depth, 0], branches[depth, 1] = one, other
            branches[depth, 2], branches[depth, 3] = count, 1
            depth += 1
        else:
            while depth and branches[depth - 1, 3] == 2:
                depth -= 1
            if not depth:
                return NO
            branches[depth - 1, 3] = 2
        count = _ban(rows, search, branches[depth - 1])
    return UNDECIDED


@inlined
def _ban(rows: Any, search: Any, branch: Ints) -> int:
    """Move to the back the columns that cover exactly branch[3] of the two rows."""
    count: int
    count, place = branch[2], 0
    while place < count:
        column, covered = search.allowed[place], 0
        for k in range(rows.shape[1]):
            covered += rows[column, k] == branch[0] or rows[column, k] == branch[1]
        if covered == branch[3]:
            count -= 1
            last = search.allowed[count]
            search.allowed[place], search.places[last] = last, place
            search.allowed[count], search.places[column] = column, count
        else:
            place += 1
    return count


@inlined
def _relax(rows: Any, search: Any, count: int) -> int:
    """Whether fractions of the first `count` allowed columns can cover every row."""
    allowed, margins, slopes = search.allowed, search.margins, search.slopes
    size, chance = len(search.members), search.chance[0]
    for place in range(count):
        chance = chance * 6364136223846793005 + 1442695040888963407
        margins[place] = search.dislikes[allowed[place]] + 1 + ((chance >> 40) & 0xFFFFF) / 2**20
    search.chance[0] = chance
    for slot in range(size):
        column = search.members[slot]
        place = search.places[column]
        search.usable[slot] = column if place < count and allowed[place] == column else -1
        if search.usable[slot] >= 0:
            margins[place] = 0.0
    for _ in range(50 * size):
        leaving = leaving_slot(search.usable, search.shares, search.norms)
        if leaving < 0:
            return YES
        direction = search.inverse[leaving]
        sign = 1.0 if search.shares[leaving] > 0 else -1.0
        step, entering = np.inf, -1
        for place in range(count):
            slope = slopes[place] = sign * column_sum(direction, rows, np.uint64(allowed[place]))
            if slope > ZERO and max(margins[place], 0.0) + 1e-12 < step * slope:
                step, entering = (max(margins[place], 0.0) + 1e-12) / slope, place
        if entering < 0:
            # At these prices no column pays over ZERO, and a packing has at most `size` columns.
            cost = spread = 0.0
            for row in range(size):
                cost += sign * direction[row]
                spread += abs(direction[row])
            return NO if cost > size * (ZERO + 1e-14 * spread) else UNDECIDED
        for place in range(count):
            margins[place] -= step * slopes[place]
        search.members[leaving] = search.usable[leaving] = allowed[entering]
        exchange(rows, search.inverse, search.shares, search.norms, leaving, allowed[entering])
    return UNDECIDED


@inlined
def _branching_rows(rows: Any, search: Any, n: int) -> tuple[int, int]:
    """Two rows that are covered together by a fraction, or -1 if there are none.

    Two plots come first, because which friends live on them is then left open.
    """
    size, chosen, best = len(search.members), (-1, -1), 0.0
    for stage in range(3):  # add the shares up, choose, and clear the table again
        for slot in range(size):
            share, column = search.shares[slot], search.members[slot]
            for j in range(rows.shape[1] if _WHOLE < share < 1 - _WHOLE else 0):
                for k in range(rows.shape[1]):
                    one, other = int(np.int64(rows[column, j])), int(np.int64(rows[column, k]))
                    if not one < other < size:
                        continue
                    total = search.together[one, other]
                    if stage != 1:
                        search.together[one, other] = total + share if stage == 0 else 0.0
                    elif total < 1 - _WHOLE and total + (one >= n) > best:
                        chosen, best = (one, other), total + (one >= n)
    return chosen


@inlined
def _is_a_packing(rows: Any, search: Any) -> bool:
    size, covers, is_one = len(search.members), search.together[0], True
    for slot in range(size):
        if search.shares[slot] > 0.5:
            is_one &= search.usable[slot] >= 0
            for k in range(rows.shape[1]):
                covers[rows[search.members[slot], k]] += 1
    for row in range(size + 1):
        is_one &= covers[row] == 1 or row == size
        covers[row] = 0
    return is_one
