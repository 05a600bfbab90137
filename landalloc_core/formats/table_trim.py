"""Cut a table of values free of its title, its totals and its other columns."""

import re
from itertools import takewhile

from ..errors import InputError
from .headings import ASIDE, BUYER, LINES_OF_TITLE, note_column, note_title, says
from .sheets import Line, Sheet
from .text import Note

_TOTAL = r"((grand )?totals?|sum|mean|average|avg\.?|median)( (score|value|point)s?)?:?"
_NOT_A_PLOT = rf"{ASIDE}|{_TOTAL}|phi|φ|friends?"


def without_title(sheet: Sheet, note: Note) -> list[Line]:
    widest = max((line.filled for line in sheet.lines), default=0)

    def is_title(line: Line) -> bool:
        short = line.filled == 1 or (line.filled <= 3 and 2 * line.filled <= widest)
        return short or (line.cells[0].startswith("# ") and line.filled < widest - 1)

    top = sheet.lines[:LINES_OF_TITLE]
    headers = (k for k, x in enumerate(top) if x.filled == widest > 1 and says(BUYER, x.cells[0]))
    start = next(headers, len(list(takewhile(is_title, top))))
    lines = sheet.lines[start:]
    if len(lines) < 2:
        raise InputError(
            f"{sheet.source} holds no values; it needs a row of plot names, "
            "then a row for each buyer"
        )
    note_title(sheet, sheet.lines[:start], note)
    used = [c for c in range(len(lines[0].cells)) if any(line.cells[c] for line in lines)]
    return [Line(row, [cells[column] for column in used]) for row, cells in lines]


def without_totals(sheet: Sheet, lines: list[Line], note: Note) -> list[Line]:
    body = list(lines)
    while len(body) > 1 and says(_TOTAL, body[-1].cells[0]):
        note(f"{sheet.at(body[-1])}: passed over the row {body.pop().cells[0]!r}.")
    return body


def without_extras(sheet: Sheet, lines: list[Line], note: Note) -> list[Line]:
    """Drop totals, what forms and pandas put before the names, and columns that are no plots."""
    header, body = lines[0], without_totals(sheet, lines[1:], note)
    headings, names = header.cells, 0
    numbered = all(line.cells[0].isdigit() for line in body)
    while names + 2 < len(headings) and (says(ASIDE, headings[names]) or (numbered and not names)):
        names += 1
    names = names if says(BUYER, headings[names]) else 0
    kept = [names]
    for column, heading in enumerate(headings):
        if column > names and not says(_NOT_A_PLOT, heading):
            kept.append(column)
        elif column != names and heading:
            note_column(sheet, header, column, note)
    header, *body = (Line(row, [cells[c] for c in kept]) for row, cells in (header, *body))
    # Online forms repeat the question before each plot's name.
    asked = [re.fullmatch(r"(.*)\[(.+)\]", heading) for heading in header.cells[1:]]
    if all(asked) and len({match and match[1] for match in asked}) == 1:
        header.cells[1:] = [match[2] for match in asked if match]
    return [header, *body]
