"""Buyers' values, as a buyers × plots table or as rows of buyer, plot, value."""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..errors import InputError, brief
from ..instance import Floats
from .names import Names, key
from .scales import Scale, number
from .sheets import Line, Sheet
from .text import Note

BUYER = r"(buyer|agent|name|household|family|person|student|voter|applicant)s?( ?(name|id))?"
PLOT = r"(plot|parcel|lot|house|project)s?( ?(name|id|no\.?|number))?"
_VALUE = r"(value|score|rank|rating|utility|points?|preference)s?( ?\(.*\))?"
_TOTAL = r"(grand )?totals?:?|sum|mean|average"
LINES_OF_TITLE = 20


class Scores(NamedTuple):
    buyers: Names
    plots: Names
    scores: Floats  # NaN where a cell is empty
    layout: str


def column_named(pattern: str, line: Line, but: int | None = None) -> int | None:
    for column, cell in enumerate(line.cells):
        if column != but and re.fullmatch(pattern, key(cell).replace("_", " ")):
            return column
    return None


def note_title(sheet: Sheet, lines: list[Line], note: Note) -> None:
    for line in lines:
        note(f"{sheet.at(line)}: passed over {brief(' '.join(filter(None, line.cells)))}.")


def read_scores(sheet: Sheet, scale: Scale, plots_on_map: int, note: Note) -> Scores:
    for index, line in enumerate(sheet.lines[:LINES_OF_TITLE]):
        columns = [column_named(pattern, line) for pattern in (BUYER, PLOT, _VALUE)]
        if None not in columns:
            note_title(sheet, sheet.lines[:index], note)
            return _from_rows(sheet, sheet.lines[index + 1 :], columns, scale, plots_on_map)  # type: ignore[arg-type]
    lines = _without_title(sheet, note)
    # Two plots cannot house three buyers, so three columns this long must be rows.
    if len(lines[0].cells) == 3 and len(lines) > 3:
        if number(lines[0].cells[2]) is None and not _is_a_plot(lines[0].cells[1], lines[1:]):
            note_title(sheet, lines[:1], note)
            lines = lines[1:]
        if len({key(line.cells[0]) for line in lines}) < len(lines) or not any(
            number(line.cells[1]) is not None for line in lines
        ):
            return _from_rows(sheet, lines, [0, 1, 2], scale, plots_on_map)
        lines = _without_title(sheet, lambda _: None)
    return _from_table(sheet, lines, scale, plots_on_map, note)


def _is_a_plot(name: str, lines: list[Line]) -> bool:
    return any(key(line.cells[1]) == key(name) for line in lines)


def _without_title(sheet: Sheet, note: Note) -> list[Line]:
    widest = max((line.filled for line in sheet.lines), default=0)
    start = 0
    for line in sheet.lines[:LINES_OF_TITLE]:
        is_title = line.filled == 1 or (line.filled <= 3 and 2 * line.filled <= widest)
        if not (is_title or (line.cells[0].startswith("# ") and line.filled < widest - 1)):
            break
        start += 1
    lines = sheet.lines[start:]
    if len(lines) < 2:
        raise InputError(
            f"{sheet.source} holds no values; it needs a row of plot names, "
            "then a row for each buyer"
        )
    note_title(sheet, sheet.lines[:start], note)
    used = [c for c in range(len(lines[0].cells)) if any(line.cells[c] for line in lines)]
    return [Line(row, [cells[column] for column in used]) for row, cells in lines]


def _scorer(scale: Scale, plots: int) -> Callable[[str], float]:
    return cache(lambda text: scale.score(text, plots) if text else np.nan)


def _from_rows(
    sheet: Sheet, lines: list[Line], columns: list[int], scale: Scale, plots_on_map: int
) -> Scores:
    buyers, plots = Names("buyer", sheet.source), Names("plot", sheet.source)
    entries: dict[tuple[int, int], Line] = {}
    above = sheet.lines[-len(lines) - 1].cells if len(lines) < len(sheet.lines) else []
    unheaded = [column for column, cell in enumerate(above) if not cell and column not in columns]
    for line in lines:
        where, (buyer, plot, _) = sheet.at(line), (line.cells[column] for column in columns)
        entry = buyers.add(buyer, where, repeats=True), plots.add(plot, where, repeats=True)
        if entries.setdefault(entry, line) is not line:
            raise InputError(
                f"{where}: {buyer} already has a value for plot {plot} in row "
                f"{entries[entry].number}; keep one"
            )
        if any(line.cells[column] for column in unheaded):
            raise InputError(f"{where}: more cells than headings; is a decimal comma unquoted?")
    if not entries:
        raise InputError(f"{sheet.source} has headings but no values; fill them in")
    scores, score = (
        np.full((len(buyers), len(plots)), np.nan),
        _scorer(scale, max(len(plots), plots_on_map)),
    )
    for entry, line in entries.items():
        try:
            scores[entry] = score(line.cells[columns[2]])
        except ValueError as error:
            raise InputError(f"{sheet.at(line)}: {error}") from None
    return Scores(buyers, plots, scores, "rows of buyer, plot, value")


def _from_table(
    sheet: Sheet, lines: list[Line], scale: Scale, plots_on_map: int, note: Note
) -> Scores:
    header, *body = _without_extras(sheet, lines, note)
    corner, *headings = header.cells
    if len(headings) == 1 and re.fullmatch(_VALUE, key(headings[0])):
        raise InputError(
            f"{sheet.at(header)}: rows of values need the columns buyer, plot and value"
        )
    turned = re.fullmatch(PLOT, key(corner)) is not None and not re.match("house", key(corner))
    down, across = (Names(kind, sheet.source) for kind in ("buyer", "plot")[:: -1 if turned else 1])
    if number(corner) is not None or any(re.fullmatch(r"0?[.,]\d*[1-9]\d*", h) for h in headings):
        raise InputError(f"{sheet.at(header)}: these look like values; add a row of plot names")
    for column, heading in enumerate(headings, 1):
        if not heading:
            line = next(line for line in body if line.cells[column])
            raise InputError(
                f"{sheet.at(line)}: {brief(line.cells[column])} has no {across.kind} name above "
                "it; "
                "add one, or check for an unquoted decimal comma"
            )
        across.add(heading, sheet.at(header))
    score = _scorer(scale, max(len(body) if turned else len(across), plots_on_map))
    scores = np.empty((len(body), len(across)))
    for line in body:
        if re.fullmatch(r"0?[.,]\d+", line.cells[0]):
            raise InputError(f"{sheet.at(line)}: this starts with a value; add a column of names")
        row = down.add(line.cells[0], sheet.at(line))
        if line.filled == 1 and not turned:
            raise InputError(
                f"{sheet.at(line)}: {brief(line.cells[0])} has no values; "
                "give a buyer at least one, or delete the row"
            )
        for column, (heading, cell) in enumerate(zip(headings, line.cells[1:])):
            try:
                scores[row, column] = score(cell)
            except ValueError as error:
                raise InputError(f"{sheet.at(line)}, {across.kind} {heading}: {error}") from None
    if turned:
        return Scores(across, down, scores.T, "a plots × buyers table")
    return Scores(down, across, scores, "a buyers × plots table")


def _without_extras(sheet: Sheet, lines: list[Line], note: Note) -> list[Line]:
    """Drop totals and the row numbers that pandas and R add."""
    if re.fullmatch(_TOTAL, key(lines[-1].cells[0])) and len(lines) > 2:
        note(f"{sheet.at(lines[-1])}: passed over the row {lines[-1].cells[0]!r}.")
        lines = lines[:-1]
    header, kept = lines[0], slice(None)
    if re.fullmatch(_TOTAL, key(header.cells[-1])):
        note(f"{sheet.at(header)}: passed over the column {header.cells[-1]!r}.")
        kept = slice(-1)
    numbered = all(line.cells[0].isdigit() for line in lines[1:])
    if numbered and len(header.cells) > 2 and re.fullmatch(BUYER, key(header.cells[1])):
        kept = slice(1, kept.stop)
    return [Line(row, cells[kept]) for row, cells in lines]
