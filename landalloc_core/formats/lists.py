"""Lists of friendships and of borders."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from ..errors import InputError, brief
from ..instance import Friendship, checked_phi
from .names import Names
from .scales import number
from .sheets import Line, Sheet
from .text import Note
from .value_tables import BUYER, LINES_OF_TITLE, PLOT, column_named, note_title

_FIRST = rf"(({BUYER}|{PLOT}|friend) ?)?(a|i|u)|({BUYER}|{PLOT}|friend) ?1|first"
_SECOND = rf"(({BUYER}|{PLOT}|friend) ?)?(b|j|v)|({BUYER}|{PLOT}|friend) ?2|second"
_WEIGHT = r"(phi|φ|weight|value|strength)( ?(1|a|ab|ij|12))?"
_WEIGHT_BACK = r"(phi|φ|weight|value|strength) ?(2|b|ba|ji|21|back)"
_NEIGHBOUR = r"neighbou?rs?|borders?( on)?|next to|adjacent( to)?|to|target"


def _split_header(
    sheet: Sheet, known: Names | None, layouts: list[tuple[str, str]], note: Note
) -> tuple[Line | None, int, list[int], list[Line]]:
    """The header, which layout it has (-1 for none), the two columns of names, and the rows."""

    def is_known(line: Line) -> bool:
        return known is not None and any(known.get(cell) is not None for cell in line.cells[:2])

    if not any(line.filled > 1 for line in sheet.lines):
        raise InputError(f"{sheet.source} has no row with two names; fill it in, or leave it out")
    for index, line in enumerate(sheet.lines[:LINES_OF_TITLE]):
        if is_known(line):
            break
        for layout, (first, second) in enumerate(layouts):
            one = column_named(first, line)
            other = column_named(second, line, but=one)
            is_letters = one is not None and len(line.cells[one]) == 1
            if one is not None and other is not None and not (is_letters and known is None):
                note_title(sheet, sheet.lines[:index], note)
                return line, layout, [one, other], sheet.lines[index + 1 :]
    start = 0
    while (
        start < len(sheet.lines)
        and sheet.lines[start].filled == 1
        and not is_known(sheet.lines[start])
    ):
        start += 1
    header = None
    if start + 1 < len(sheet.lines) and not is_known(line := sheet.lines[start]):
        has_digits = any(re.search(r"\d", cell) for cell in line.cells)
        numbers_below = all(number(cell) is not None for cell in sheet.lines[start + 1].cells[:2])
        if not has_digits and (known is not None or numbers_below):
            header, start = line, start + 1
    note_title(sheet, sheet.lines[:start], note)
    return header, -1, [0, 1], [Line(row, [*cells, ""]) for row, cells in sheet.lines[start:]]


def _overflows(line: Line, header: Line | None, usual_width: int) -> bool:
    """Whether the line has a cell under no heading."""
    headings = header.cells if header else ["?"] * usual_width
    return any(cell and not heading for cell, heading in zip_longest(line.cells, headings))


def read_friends(
    sheet: Sheet, buyers: Names, phi: float | None, mutual: bool, note: Note
) -> list[Friendship]:
    layouts = [
        (_FIRST, _SECOND),
        (rf"{BUYER}|from|source", r"friends?( ?(name|id))?|partner|to|target"),
    ]
    header, layout, (one, other), lines = _split_header(sheet, buyers, layouts, note)
    width = max(
        (column + 1 for x in lines for column, cell in enumerate(x.cells) if cell), default=0
    )
    weights = list(range(2, min(4, width)))
    if header and layout >= 0:
        found = [column_named(_WEIGHT, header), column_named(_WEIGHT_BACK, header)]
        weights = [column for column in found if column is not None]
        for column in set(range(width)) - {one, other, *weights}:
            if header.cells[column]:
                note(f"{sheet.at(header)}: passed over the column {header.cells[column]!r}.")
    said: dict[tuple[int, int], tuple[float, Line]] = {}
    implied: dict[tuple[int, int], float] = {}
    for line in lines:
        where = sheet.at(line)
        if _overflows(line, header, 4):
            raise InputError(f"{where}: more cells than expected; is a decimal comma unquoted?")
        i = buyers.find(line.cells[one], where)
        if not line.cells[other]:
            continue
        j = buyers.find(line.cells[other], where)
        if i == j:
            raise InputError(f"{where}: {buyers.names[i]} is listed as her own friend; remove it")
        if (i, j) in said:
            raise InputError(f"{where}: this repeats row {said[i, j][1].number}; keep one")
        forth, back = [*(line.cells[column] for column in weights), "", ""][:2]
        said[i, j] = _weight(forth, phi, where), line
        if back or mutual or layout == 0:
            implied[j, i] = _weight(back, said[i, j][0], where)
    return list(_both_ways(sheet, buyers, said, implied))


def _weight(text: str, default: float | None, where: str) -> float:
    if not text and default is None:
        raise InputError(f"{where}: the friendship has no weight; add a column phi, or give --phi")
    weight = number(text) if text else default
    return checked_phi(f"{where}: the weight", text if weight is None else weight)


def _both_ways(
    sheet: Sheet,
    buyers: Names,
    said: dict[tuple[int, int], tuple[float, Line]],
    implied: dict[tuple[int, int], float],
) -> Iterator[Friendship]:
    for (i, j), (forth, line) in said.items():
        one, other = buyers.names[i], buyers.names[j]
        if (j, i) not in said and (j, i) not in implied:
            raise InputError(
                f"{sheet.at(line)}: {one} lists {other}, but {other} does not list {one}; "
                "add that row, or give --mutual if each row stands for both"
            )
        if (j, i) not in said:
            yield Friendship(i, j, forth, implied[j, i])
        elif implied.get((i, j), forth) != forth:
            raise InputError(
                f"{sheet.at(line)}: row {said[j, i][1].number} gives this pair other weights; "
                "keep one"
            )
        elif i < j:
            yield Friendship(i, j, forth, said[j, i][0])


def read_borders(
    sheet: Sheet, known: Names | None, note: Note
) -> tuple[Names, list[tuple[int, int]]]:
    """With no plots known beforehand, those in the list are all there are."""
    layouts = [(_FIRST, _SECOND), (rf"{PLOT}|from|source|id", rf"{_NEIGHBOUR}|{PLOT}")]
    header, _, columns, lines = _split_header(sheet, known, layouts, note)
    lonely = []
    plots, edges = Names("plot", sheet.source) if known is None else known, []
    for line in lines:
        where = sheet.at(line)
        if _overflows(line, header, 2):
            raise InputError(f"{where}: more than two plots; give each border its own row")
        ends = [
            plots.add(name, where, repeats=True) if known is None else plots.find(name, where)
            for name in (line.cells[column] for column in columns)
            if name
        ]
        if len(ends) == 2 and ends[0] == ends[1]:
            raise InputError(
                f"{where}: plot {brief(plots.names[ends[0]])} borders itself; remove it"
            )
        if len(ends) == 2:
            edges.append((ends[0], ends[1]))
        elif ends:
            lonely.append(where)
    if not len(plots):
        raise InputError(f"{sheet.source} lists no plots; give two to a row")
    if lonely:
        note(f"{lonely[0]}: one plot alone makes no border ({len(lonely)} such row(s) in all).")
    return plots, edges
