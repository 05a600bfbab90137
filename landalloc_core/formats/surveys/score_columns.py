"""Which columns of a table hold scores: one for each plot, or in a turned table for each buyer."""

import re
from collections import defaultdict

from ..options import Role
from .columns import Column
from .headings import COUNTER, PLOT, PRIORITY, TOTAL, mentions, says
from .roles import Cast, listed
from .scales import is_numeric


def score_columns(cast: Cast) -> list[Column]:
    """Return the columns that would hold the scores, beside any that the user has named."""
    free = [column for column in cast.free if not _is_about_the_row(cast, column)]
    said = cast.having(Role.SCORES)
    are_plots = not cast.having(Role.PLOT)  # a turned table has its plots in one column
    asked = [column for column in free if column.question]
    scored = {c.question for c in asked if c.answers and not c.is_text}
    if any(column.question for column in said):
        return []
    if asked and not said:
        return [column for column in asked if column.question in scored or not scored]
    numeric = [column for column in free if not column.is_text and not column.question]
    plain = [c for c in numeric if not (are_plots and c.is_a_question)]
    if not plain and not said:
        plain = numeric or free
    inner = [column.index for column in (*plain, *said) if column.answers] or [0]
    between = range(min(inner) + 1, max(inner))
    if sum(column.is_a_time for column in cast.columns[:3]) == 2:
        # Microsoft Forms starts with two times and some empty columns, in any language.
        plain = [column for column in plain if column.index >= min(inner)]

    def belongs_after_all(column: Column) -> bool:
        """Whether its heading, its place or the map shows that an odd column may belong."""
        if column.index == 0 or (column.is_text and column.is_bookkeeping):
            return False
        is_short = len(column.heading.split()) < 3 and not says(TOTAL, column.heading)
        return (
            not column.heading  # so that reading can point at the stray cell in it
            or (is_numeric(column.heading) and not (column.place and column.is_text))
            or (column.index in between and is_short and bool(column.answers))
            or (are_plots and cast.reading.is_on_the_map(column.heading))
        )

    chosen = set(plain)
    return [column for column in cast.free if column in chosen or belongs_after_all(column)]


def give_scores(cast: Cast, kind: str) -> None:
    """Give the scores their role, with a doubt if questions compete or a column is out of place.

    `kind` says what each column stands for: a "plot" or a "buyer".
    """
    scores = score_columns(cast)
    rivals = _by_question(cast, scores)
    if len(rivals) > 1 and cast.layout is None:
        cast.ask(
            "could each be about plots. To read all in brackets, give --layout table.",
            *((f"it is {listed(columns)}", Role.SCORES, columns) for columns in rivals),
        )
        return
    cast.give(Role.SCORES, scores)
    if any(column.holds_scores for column in scores):
        for column in _out_of_place(cast, [c for c in scores if not c.question], kind):
            way = (f"it is a {kind}", Role.SCORES, [column])
            cast.confirm(f"stands among the {kind}s, but may be none.", way)


def _by_question(cast: Cast, scores: list[Column]) -> list[list[Column]]:
    """Group columns by their question. Several plain columns of scores make a group too."""
    groups = defaultdict(list)
    for column in scores:
        groups[column.question].append(column)
    plain = [column for column in cast.free if column.holds_scores and not column.question]
    if groups and len(plain) > 2:
        groups.setdefault("", plain)
    return sorted(groups.values(), key=lambda group: group[0].is_negated)


def _out_of_place(cast: Cast, scores: list[Column], kind: str) -> list[Column]:
    """Return the columns that differ from the other scores, and that no map vouches for."""
    numbered = {column for column in scores if re.search(r"\d", column.heading)}
    are_numbered = len(numbered) > max(2, len(scores) / 2)

    def differs(column: Column) -> bool:
        # A plot may be called Date or NO, but its cells are no dates or serial numbers.
        is_serial = 1 < len(set(column.answers)) == len(cast.body)
        is_refuted = column.is_a_time or (says(COUNTER, column.heading) and not is_serial)
        return (
            column.is_text
            or (column.is_bookkeeping and not is_refuted)
            or (are_numbered and column not in numbered)
            or (kind == "buyer" and column.is_a_question)
            or mentions(f"friend|neighbou?r|{PRIORITY}", column.heading)
            or _precedes_names(cast, column)
        )

    worded = [column for column in scores if column.heading and not is_numeric(column.heading)]
    return [column for column in worded if differs(column) and not cast.is_a_plot(column)]


def _is_about_the_row(cast: Cast, column: Column) -> bool:
    """Whether the column describes its row: as bookkeeping, or as a number before the names."""
    is_other = says(rf"phi|φ|friends?|{PLOT}", column.heading) or column.asks_for_a_name
    if column.is_bookkeeping or is_other:
        return True
    if not _precedes_names(cast, column) or not "".join(column.answers).isdecimal():
        return False
    counts, scale = [int(cell[:18]) for cell in column.answers], cast.reading.scale
    is_serial = counts[0] < 2 and counts == list(range(counts[0], counts[0] + len(cast.body)))
    fits = all(scale.fits(cell, len(cast.columns)) for cell in column.answers)
    return (is_serial or not fits or not column.heading) and not cast.is_a_plot(column)


def _precedes_names(cast: Cast, column: Column) -> bool:
    is_first = column.index == 0 and cast.columns[1:2] == cast.having(Role.BUYER)[:1]
    return is_first and not (column.question or is_numeric(column.heading))
