"""Is there a packing that keeps every promise, and gives one agent more?

Most answers "yes" come from `repair.py`, and most answers "no" from the relaxation. Branch and
bound tries the rest for a while.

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

from ...compiled import inlined, kernel
from ...instance import TOLERANCE, Floats, Ints
from ..packing.prices import column_sum
from ..packing.simplex import ZERO, exchange, leaving_slot
from .repair import repaired
from .terms import Question, is_required, place_in, useful_columns, worth

NO, YES, UNDECIDED = 0, 1, 2
MAX_NODES = 500
_PIVOTS = 60_000  # scales the work after which it is quicker to leave a question to HiGHS
_WHOLE = 1e-6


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
    asked: Ints  # how many columns were allowed at the last root
    pivots: Ints  # how many have been made
    chance: Ints


@kernel
def serve(
    terms: Any, search: Any, work: Any, turns: Ints, wishes: Floats, first: int
) -> tuple[int, int]:
    """Play the turns from `first` on. Returns the turn at which it stopped, and the last answer.

    The first n turns are promises, and any others settle an agent's plot by her row of `wishes`. It
    stops early only if UNDECIDED. A turn of agent -1 just asks whether the floors can be met.
    """
    n, answer = len(terms.floors), NO
    for turn in range(first, len(turns)):
        agent = turns[turn]
        answer = _improve(terms, search, work, agent, wishes[agent] if turn >= n else wishes[0, :0])
        if answer == UNDECIDED:
            return turn, answer
        if agent >= 0:
            close_turn(terms, agent, turn >= n)
    return len(turns), answer


@kernel
def close_turn(terms: Any, agent: int, settles: bool) -> None:
    """Hold the agent to what the witness gives her, now that nothing better is left."""
    column = terms.witness[agent]
    k = place_in(terms.rows, column, agent)
    if settles:
        row = np.int64(terms.rows[column, 2 * k + 1])
        terms.settled[agent], terms.settled[row] = row, agent
    else:
        terms.floors[agent] = terms.utilities[column, k] - TOLERANCE
        terms.ceilings[agent] = terms.utilities[column, k] + TOLERANCE


@inlined
def _improve(terms: Any, search: Any, work: Any, agent: int, wishes: Floats) -> int:
    """Replace the witness by ones that the agent prefers, until the answer is NO or UNDECIDED."""
    hopes_for_the_best = agent >= 0
    while True:
        question, best, second = _next_question(terms, agent, wishes)
        if agent >= 0 and best == -np.inf:
            return NO
        if hopes_for_the_best and second > -np.inf:  # If that works, nothing is left to ask.
            question = Question(agent, wishes, second)
        else:
            hopes_for_the_best = False
        terms.useful[:] = -1
        answer = YES if repaired(terms, question, work, work.short) else UNDECIDED
        if answer != YES and not hopes_for_the_best:
            count = _allow(terms, search, question, best)
            answer = _branch_and_bound(terms, search, work, question, count)
            if answer != YES:
                return answer
        if agent < 0:
            return answer
        hopes_for_the_best = False


@inlined
def _next_question(terms: Any, agent: int, wishes: Floats) -> tuple[Any, float, float]:
    """Ask for more than the witness gives her. The two highest worths above that come with it."""
    question, best, second = Question(agent, wishes, -np.inf), -np.inf, -np.inf
    if agent < 0:
        return question, best, second
    present = terms.witness[agent]
    if present >= 0:
        had = worth(terms, question, present, place_in(terms.rows, present, agent))
        # Sums that differ only by the order of their terms are equal.
        question = Question(agent, wishes, had + 1e-14 * abs(had))
    terms.useful[agent], start = -1, terms.starts[agent]
    for place in range(start, start + useful_columns(terms, question, agent)):
        column = terms.hers[place]
        hers = worth(terms, question, column, place_in(terms.rows, column, agent))
        if hers != best:
            best, second = max(best, hers), max(second, min(best, hers))
    return question, best, second


@inlined
def _allow(terms: Any, search: Any, question: Any, best: float) -> int:
    """List the columns for one question, and return their number."""
    rows, n, size, count = terms.rows, len(terms.floors), len(search.members), 0
    for agent in range(n):
        start = terms.starts[agent]
        useful = (
            useful_columns(terms, question, agent) if is_required(terms, question, agent) else 0
        )
        for place in range(start, start + useful):
            column = terms.hers[place]
            if not _is_allowed(search, column, count):
                search.allowed[count], search.places[column] = column, count
                search.dislikes[column] = 0.0
                count += 1
            if agent == question.asker:
                hers = worth(terms, question, column, place_in(rows, column, agent))
                search.dislikes[column] = 100 * (best - hers) / (best - max(question.had, -size))
    for row in range(size):
        if row >= n or not is_required(terms, question, row):
            column = len(rows) - size + row
            search.allowed[count], search.places[column] = column, count
            count += 1
    search.asked[0] = count
    return count


@inlined
def _is_allowed(search: Any, column: int, count: int) -> bool:
    place = search.places[column]
    return bool(place < count and search.allowed[place] == column)


@inlined
def _branch_and_bound(terms: Any, search: Any, work: Any, question: Any, count: int) -> int:
    """Search for a packing of the allowed columns, and return YES, NO or UNDECIDED.

    As in `packing/search.py`, a branch asks whether one column covers two given rows. The answer
    "yes" is tried first.
    """
    rows, n, branches, depth = terms.rows, len(terms.floors), search.branches, 0
    # A pivot's cost grows with the square of the rows, and HiGHS's only with the columns.
    pivots = search.pivots[0] + _PIVOTS * count // (len(search.members) ** 2 + 5 * count)
    for node in range(len(branches)):
        if node and search.pivots[0] > pivots:
            break
        answer = _relax(rows, search, count)
        if answer == UNDECIDED:
            return UNDECIDED
        if answer == YES:
            one, other = _branching_rows(rows, search, n)
            if one < 0:
                return YES if _becomes_the_witness(terms, search) else UNDECIDED
            if node == 0 and repaired(terms, question, work, work.long):
                return YES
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
        search.usable[slot] = column if _is_allowed(search, column, count) else -1
        if search.usable[slot] >= 0:
            margins[search.places[column]] = 0.0
    for _ in range(50 * size):
        leaving = leaving_slot(search.usable, search.shares, search.norms)
        if leaving < 0:
            return YES
        search.pivots[0] += 1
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
def _becomes_the_witness(terms: Any, search: Any) -> bool:
    """Make the basis the witness, if it really is a packing."""
    rows, n = terms.rows, len(terms.floors)
    size, covers, is_one = len(search.members), search.together[0], True
    for slot in range(size):
        if search.shares[slot] > 0.5:
            is_one &= search.usable[slot] >= 0
            for k in range(rows.shape[1]):
                covers[rows[search.members[slot], k]] += 1
    for row in range(size + 1):
        is_one &= covers[row] == 1 or row == size
        covers[row] = 0
    for slot in range(size if is_one else 0):
        column = search.members[slot]
        for k in range(0, rows.shape[1] if search.shares[slot] > 0.5 else 0, 2):
            if rows[column, k] < n:
                terms.witness[rows[column, k]] = column if column < len(rows) - size else -1
    return is_one
