"""Rows that are not what they seem: a summary of the others, or an older answer below a newer."""

import calendar
import re
from collections.abc import Iterator

import numpy as np

from ...instance import Floats
from .columns import Column
from .sheets import Line

_MONTHS = {name.casefold(): str(month) for month, name in enumerate(calendar.month_abbr) if name}
Moment = tuple[int, ...]


def summaries(scores: Floats) -> Iterator[tuple[int, str]]:
    """Yield each row that is the "mean" or the "sum" of the others in every column.

    The last rows are also held against those above them, since summaries may come several at once.
    """
    count = len(scores)
    if count < 3 or scores.shape[1] < 3:
        return
    own, is_given = np.nan_to_num(scores), ~np.isnan(scores)
    slack = np.full((count, 1), 1e-9)  # a row of whole numbers must match exactly
    for digits in range(1, 9):
        has_more = (np.abs(own - own.round(digits - 1)) > 1e-10).any(axis=1)
        slack[has_more] = 0.5 * 10.0**-digits + 1e-9
    # Rows of noughts and ones add up to one another by chance, and equal rows are their own mean.
    could_be = {"sum": ~np.isin(own, (0, 1)).all(axis=1), "mean": True}
    found: dict[int, str] = {}
    for end in range(count, max(2, count - 3), -1):
        rows = slice(0 if end == count else end - 1, end)
        total = own[:end].sum(axis=0) - own[rows]
        mean = total / np.maximum(1, is_given[:end].sum(axis=0) - is_given[rows])
        for kind, figure in (("sum", total), ("mean", mean)):
            fits = np.zeros(count, bool)
            fits[rows] = (np.abs(own[rows] - figure) <= slack[rows]).all(axis=1)
            is_varied = (own[:end] != own[0]).any()
            for row in np.flatnonzero(fits & could_be[kind] & is_varied).tolist():
                found[row] = kind
    yield from sorted(found.items())


def runs_backwards(column: Column, upper: Line, lower: Line) -> bool:
    """Whether a column of times may put the upper row after the lower one.

    3/4/2026 has two readings. One under which the whole column runs forwards is believed.
    """
    is_backwards = False
    for is_day_first in (True, False):
        times = {x.number: _moment(x.cells[column.index], is_day_first) for x in column.body}
        known = [time for time in times.values() if time]
        if not all(time[1] <= 12 for time in known):
            continue
        if known == sorted(known):
            return False
        is_backwards |= times[upper.number] > times[lower.number] > ()
    return is_backwards


def _moment(cell: str, is_day_first: bool) -> Moment:
    """Return the year, month, day and time of day in a cell, or () if it has no date."""
    parts = re.findall(r"\d{1,9}|[a-z]+", cell.casefold())
    numbers = [int(part) for part in parts if part.isdigit()]
    if month := next((_MONTHS[part[:3]] for part in parts if part[:3] in _MONTHS), None):
        numbers.insert(1, int(month))
        is_day_first = True
    if len(numbers) < 3:
        return ()
    first, second, third, *clock = numbers
    if clock and {"am", "pm"} & set(parts):
        clock[0] = clock[0] % 12 + (12 if "pm" in parts else 0)
    if first > 31:
        return first, second, third, *clock
    return (third, second, first, *clock) if is_day_first else (third, first, second, *clock)
