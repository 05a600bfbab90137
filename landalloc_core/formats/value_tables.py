"""Buyers' values: a buyers × plots table, rows of buyer, plot, value, or lists of choices."""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..errors import InputError, brief
from ..instance import Floats
from .headings import BUYER, LINES_OF_TITLE, PLOT, columns_named, note_title, says
from .names import Names, key
from .scales import Scale, number
from .sheets import Line, Sheet
from .table_trim import without_extras, without_title, without_totals
from .text import Note

_VALUE = r"(value|score|rank|rating|utility|points?|preference)s?"
_ORDINALS = "first|second|third|fourth|fifth|sixth|seventh|eighth|ninth|tenth"
_CHOICE = rf"(\d+(st|nd|rd|th)|{_ORDINALS}) (choice|preference)|(choice|preference) ?#?\d+"


class Scores(NamedTuple):
    buyers: Names
    plots: Names
    scores: Floats  # NaN where a cell is empty
    layout: str


def read_scores(sheet: Sheet, scale: Scale, plots_on_map: int, note: Note) -> Scores:
    for index, line in enumerate(sheet.lines[:LINES_OF_TITLE]):
        if columns := _columns_of_rows(line):
            if (
                says("ranks?", line.cells[columns[2]])
                and not scale.ranks
                and scale.low < scale.high
            ):
                raise InputError(f"{sheet.at(line)}: these are ranks; give --scale ranks or top-3")
            note_title(sheet, sheet.lines[:index], note)
            rows = without_totals(sheet, sheet.lines[index + 1 :], note)
            return _from_rows(sheet, line, rows, columns, scale, plots_on_map)
    lines = without_title(sheet, note)
    if columns_named(_CHOICE, lines[0]):
        return _from_choices(sheet, without_extras(sheet, lines, note), scale)
    # Two plots cannot house three buyers, so three columns this long must be rows.
    if len(lines[0].cells) == 3 and len(lines) > 3:
        headed = number(lines[0].cells[2]) is None and not _is_a_plot(lines[0].cells[1], lines[1:])
        rows = lines[headed:]
        if len({key(line.cells[0]) for line in rows}) < len(rows) or not any(
            number(line.cells[1]) is not None for line in rows
        ):
            note(f"{sheet.at(lines[0])}: read the three columns as buyer, plot and value.")
            return _from_rows(sheet, lines[0], rows, [0, 1, 2], scale, plots_on_map)
    return _from_table(sheet, lines, scale, plots_on_map, note)


def _columns_of_rows(line: Line) -> list[int]:
    """Those of the buyer, the plot and the value, if this is their header."""
    buyer, plot, value = (columns_named(pattern, line)[:1] for pattern in (BUYER, PLOT, _VALUE))
    if line.filled == 3 and value and bool(buyer) != bool(plot):
        (other,) = (
            c for c, cell in enumerate(line.cells) if cell and c not in buyer + plot + value
        )
        buyer, plot = buyer or [other], plot or [other]
    return buyer + plot + value if buyer and plot and value else []


def _is_a_plot(name: str, lines: list[Line]) -> bool:
    return any(key(line.cells[1]) == key(name) for line in lines)


def _scorer(scale: Scale, plots: int) -> Callable[[str], float]:
    return cache(lambda text: scale.score(text, plots) if text else np.nan)


def _from_rows(
    sheet: Sheet, top: Line, lines: list[Line], columns: list[int], scale: Scale, plots_on_map: int
) -> Scores:
    buyers, plots = Names("buyer", sheet.source), Names("plot", sheet.source)
    entries: dict[tuple[int, int], Line] = {}
    unheaded = [
        column for column, cell in enumerate(top.cells) if not cell and column not in columns
    ]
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
    header, *body = without_extras(sheet, lines, note)
    corner, *headings = header.cells
    _check_header(sheet, header, scale, note)
    turned = _is_turned(corner, headings, body)
    down, across = (Names(kind, sheet.source) for kind in ("buyer", "plot")[:: -1 if turned else 1])
    for column, heading in enumerate(headings, 1):
        if not heading:
            line = next(line for line in body if line.cells[column])
            raise InputError(
                f"{sheet.at(line)}: {brief(line.cells[column])} has no {across.kind} name above "
                "it; add one, or check for an unquoted decimal comma"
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


def _is_turned(corner: str, headings: list[str], body: list[Line]) -> bool:
    """A corner that says `plot` names the first column, unless the numbers run across the top."""
    numbered_across = all(number(heading) is not None for heading in headings)
    named_down = all(number(line.cells[0]) is None for line in body)
    says_plot = says(PLOT, corner) and not key(corner).startswith("house")
    return says_plot and not (numbered_across and named_down)


def _check_header(sheet: Sheet, header: Line, scale: Scale, note: Note) -> None:
    """Without a header, the first buyer's scores would pass for the plots' names."""
    corner, *headings = header.cells
    where, numbers = sheet.at(header), [number(heading) for heading in headings]
    if len(headings) == 1 and says(_VALUE, headings[0]):
        raise InputError(f"{where}: rows of values need the columns buyer, plot and value")
    if number(corner) is not None or any(re.fullmatch(r"0?[.,]\d*[1-9]\d*", h) for h in headings):
        raise InputError(f"{where}: these look like values; add a row of plot names")
    least, most = (1, len(headings)) if scale.ranks else sorted((scale.low, scale.high))
    scores = [score for score in numbers if score is not None and least <= score <= most]
    if corner and not says(f"{BUYER}|{PLOT}", corner) and len(scores) == len(headings):
        if scores != sorted(scores):
            raise InputError(
                f"{where}: these look like {corner}'s values; add a row of plot names, "
                "or if this is that row, start it with the word buyer"
            )
        note(f"{where}: took this row, which starts with {brief(corner)}, as the plots' names.")


def _from_choices(sheet: Sheet, lines: list[Line], scale: Scale) -> Scores:
    header, *body = lines
    places = [_place(heading) for heading in header.cells[1:]]
    if places != list(range(1, len(places) + 1)):
        raise InputError(
            f"{sheet.at(header)}: after the buyer, keep only the choices, in order from the first"
        )
    if not scale.ranks:
        raise InputError(f"{sheet.at(header)}: these are rankings; give --scale ranks or top-3")
    buyers, plots = Names("buyer", sheet.source), Names("plot", sheet.source)
    ranks: dict[tuple[int, int], int] = {}
    for line in body:
        buyer = buyers.add(line.cells[0], sheet.at(line))
        for rank, name in filter(lambda choice: choice[1], enumerate(line.cells[1:], 1)):
            plot = plots.add(name, sheet.at(line), repeats=True)
            if ranks.setdefault((buyer, plot), rank) != rank:
                raise InputError(f"{sheet.at(line)}: plot {name} is chosen twice; keep one")
    scores = np.full((len(buyers), len(plots)), np.nan)
    for entry, rank in ranks.items():
        scores[entry] = rank
    return Scores(buyers, plots, scores, "lists of choices")


def _place(heading: str) -> int | None:
    if not says(_CHOICE, heading):
        return None
    digits = re.search(r"\d{1,6}", heading)
    return (
        int(digits[0])
        if digits
        else _ORDINALS.split("|").index(re.split("[ _]", key(heading))[0]) + 1
    )
