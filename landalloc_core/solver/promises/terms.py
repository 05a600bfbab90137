"""What has been promised, which columns still fit that, and a packing that keeps every promise."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled import inlined
from ...instance import Floats, Ints


class Terms(NamedTuple):
    """The model and its promises. Rows and columns are as in `packing/model.py`."""

    rows: NDArray[np.uint32]
    utilities: Floats  # of each agent of each column
    values: Floats
    floors: Floats  # for each agent, the least utility that she may get; -inf before her promise
    ceilings: Floats  # for each agent, the most utility that she can get
    lowest: Floats  # for each agent, her value for her worst plot
    beside: Ints  # for each agent, 1 if she must live beside her only friend, and -1 if she cannot
    settled: Ints  # for each row, the row of the plot or agent that it is tied to, or -1
    # An agent's columns are hers[starts[agent] :]. The first live[agent] may still fit the
    # promises, and the first useful[agent] serve the question at hand; -1 until that is worked out.
    hers: NDArray[np.int32]
    starts: Ints
    live: Ints
    useful: Ints
    witness: Ints  # for each agent, her column in a packing that keeps every promise; -1 for none


class Question(NamedTuple):
    """Can the asker get more than she `had`? With -1 for her, can the promises be kept at all?"""

    asker: int
    wishes: Floats  # She goes by these for the plots, or by utility if there are none.
    had: float


@inlined
def place_in(rows: Any, column: int, agent: int) -> int:
    """Which of the column's agents she is, or -1."""
    for k in range(rows.shape[1] // 2):
        if rows[column, 2 * k] == agent:
            return k
    return -1


@inlined
def worth(terms: Any, question: Any, column: int, k: int) -> float:
    """What the column is worth to the asker, who is its agent number k."""
    plot = np.int64(terms.rows[column, 2 * k + 1]) - len(terms.floors)
    hers: float = question.wishes[plot] if len(question.wishes) else terms.utilities[column, k]
    return hers


@inlined
def is_required(terms: Any, question: Any, agent: int) -> bool:
    """Whether she needs a column. The others can live anywhere, as enough plots are left over."""
    is_bound = terms.floors[agent] > terms.lowest[agent] or terms.settled[agent] >= 0
    return bool(is_bound or agent == question.asker or terms.beside[agent] > 0)


@inlined
def useful_columns(terms: Any, question: Any, agent: int) -> int:
    """Bring her useful columns to the front, drop those that break a promise, and count them."""
    if terms.useful[agent] < 0:
        start, kept, useful = terms.starts[agent], 0, 0
        for place in range(start, start + terms.live[agent]):
            column = terms.hers[place]
            if _fits(terms, column):
                terms.hers[start + kept] = column
                if _is_useful(terms, question, column):
                    terms.hers[start + kept] = terms.hers[start + useful]
                    terms.hers[start + useful] = column
                    useful += 1
                kept += 1
        terms.live[agent], terms.useful[agent] = kept, useful
    count: int = terms.useful[agent]
    return count


@inlined
def _fits(terms: Any, column: int) -> bool:
    rows, n, fits = terms.rows, len(terms.floors), True
    for k in range(terms.utilities.shape[1]):
        agent, plot = np.int64(rows[column, 2 * k]), np.int64(rows[column, 2 * k + 1])
        if agent < n:
            fits &= terms.floors[agent] <= terms.utilities[column, k] <= terms.ceilings[agent]
            fits &= terms.settled[agent] == terms.settled[plot] or terms.settled[agent] == plot
            fits &= terms.beside[agent] != (-1 if rows[column, 2] < n else 1)
    return fits


@inlined
def _is_useful(terms: Any, question: Any, column: int) -> bool:
    rows, n = terms.rows, len(terms.floors)
    # Friends need to be placed together only if one of them would otherwise get too little.
    is_needed = rows[column, 2] >= n
    for k in range(terms.utilities.shape[1]):
        agent, plot = np.int64(rows[column, 2 * k]), np.int64(rows[column, 2 * k + 1]) - n
        if agent >= n:
            break
        is_needed |= terms.beside[agent] > 0 or terms.values[agent, plot] < terms.floors[agent]
        if agent == question.asker:
            if worth(terms, question, column, k) <= question.had:
                return False
            is_needed |= len(question.wishes) == 0 and terms.values[agent, plot] <= question.had
    return bool(is_needed)
