"""Answer "yes" quickly, by changing the witness a little. It can never prove a "no".

An agent without a column takes one, and whoever stood in its way must find another in turn. She
takes the one whose victims have been moved least often, so the search leaves a dead end by itself.
Nagata and Bräysy (2009) call this an ejection pool.
"""

from typing import Any, NamedTuple

import numpy as np

from ...compiled import inlined
from ...instance import Ints
from .terms import is_required, useful_columns


class Repair(NamedTuple):
    """Room to work in, and how long to try."""

    columns: Ints  # as `Terms.witness`, for the packing in the making
    holders: Ints  # for each row, the first agent of the column that covers it; n for none
    moves: Ints  # for each such agent, how often her column has had to be replaced
    pool: Ints  # the agents who need a column
    chance: Ints
    short: int  # the steps to try before the relaxation has been solved
    long: int  # and afterwards, if that leaves hope


@inlined
def repaired(terms: Any, question: Any, work: Any, steps: int) -> bool:
    """Try for so many steps to make the witness answer the question, and say whether it does."""
    n, rows, waiting = len(terms.floors), terms.rows, 0
    work.holders[:], work.moves[:], work.moves[n] = n, 1, 0
    for agent in range(n):
        column = work.columns[agent] = terms.witness[agent]
        if column >= 0 and rows[column, 0] == agent:
            _cover(rows, work, column, agent)
        elif column < 0 and is_required(terms, question, agent):
            work.pool[waiting] = agent
            waiting += 1
    if question.asker >= 0 and work.columns[question.asker] >= 0:
        waiting = _eject(terms, question, work, question.asker, waiting)
    for _ in range(steps):
        if not waiting:
            break
        agent = work.pool[waiting - 1]
        column = _least_harmful(terms, question, work, agent)
        if column < 0:
            return False
        for k in range(rows.shape[1]):
            if work.holders[rows[column, k]] < n:
                waiting = _eject(terms, question, work, work.holders[rows[column, k]], waiting)
        work.moves[rows[column, 0]] += 1
        _cover(rows, work, column, np.int64(rows[column, 0]))
        for k in range(0, rows.shape[1], 2):
            if rows[column, k] < n:
                work.columns[rows[column, k]] = column
        left = 0
        for place in range(waiting):
            work.pool[left] = work.pool[place]
            left += work.columns[work.pool[place]] < 0
        waiting = left
    for agent in range(0 if waiting else n):
        terms.witness[agent] = work.columns[agent]
    return not waiting


@inlined
def _cover(rows: Any, work: Any, column: int, holder: int) -> None:
    for k in range(rows.shape[1]):
        work.holders[rows[column, k]] = holder
    work.holders[-1] = len(work.columns)  # the padding


@inlined
def _eject(terms: Any, question: Any, work: Any, agent: int, waiting: int) -> int:
    """Take her column out, put its agents into the pool, and return how many are there."""
    n, column = len(work.columns), work.columns[agent]
    _cover(terms.rows, work, column, n)
    for k in range(0, terms.rows.shape[1], 2):
        member = np.int64(terms.rows[column, k])
        if member < n:
            work.columns[member] = -1
            if is_required(terms, question, member):
                work.pool[waiting] = member
                waiting += 1
    return waiting


@inlined
def _least_harmful(terms: Any, question: Any, work: Any, agent: int) -> int:
    rows, start, chance = terms.rows, terms.starts[agent], work.chance[0]
    least, chosen = 2**62, -1
    for place in range(start, start + useful_columns(terms, question, agent)):
        column, harm = terms.hers[place], 0
        for k in range(rows.shape[1]):
            holder, is_new = work.holders[rows[column, k]], True
            for earlier in range(k):
                is_new &= work.holders[rows[column, earlier]] != holder
            harm += work.moves[holder] if is_new else 0
        chance = chance * 6364136223846793005 + 1442695040888963407
        harm = harm << 10 | (chance >> 40) & 1023
        if harm < least:
            least, chosen = harm, column
    work.chance[0] = chance
    return chosen
