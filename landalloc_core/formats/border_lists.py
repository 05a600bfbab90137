"""Lists of the borders between plots."""

import re

from ..errors import InputError, brief
from .headings import ASIDE, PLOT, list_header, note_column, overflows, says
from .names import Names, key
from .sheets import Line, Sheet
from .text import Note

_NEIGHBOUR = r"(neighbou?rs?|borders?( on)?|next to|adjacent( to)?)( ?\d+)?"
_SIDE = r"north|east|south|west|left|right|front|back"
_LAYOUTS = [
    ("from|source", "to|target"),
    (rf"({PLOT} ?)?(a|i|u)|{PLOT} ?1|first", rf"({PLOT} ?)?(b|j|v)|{PLOT} ?2|second"),
    (rf"{PLOT}|from|source", rf"{_NEIGHBOUR}|{_SIDE}|to|target|{PLOT}"),
    ("id", rf"{_NEIGHBOUR}|{_SIDE}|to|target"),
]
_ABOUT_A_BORDER = rf"{ASIDE}|type|label|weight|length"


def read_borders(
    sheet: Sheet, known: Names | None, note: Note
) -> tuple[Names, list[tuple[int, int]]]:
    """With no plots known beforehand, those in the list are all there are."""
    header, _, columns, lines = list_header(sheet, known, _LAYOUTS, note)
    if header:
        _account_for_columns(sheet, header, columns, lines, note)
    plots, edges, lonely = Names("plot", sheet.source) if known is None else known, [], []
    for line in lines:
        where = sheet.at(line)
        if overflows(line, header, 2):
            raise InputError(f"{where}: more plots than columns; give each border its own row")
        names = [name for column in columns for name in _names_in(line, column, header, plots)]
        if len(names) > 1 and not line.cells[columns[0]]:
            raise InputError(f"{where}: neighbours without a plot; fill it in")
        ends = [
            plots.add(name, where, repeats=True) if known is None else plots.find(name, where)
            for name in names
        ]
        if ends and ends[0] in ends[1:]:
            raise InputError(
                f"{where}: plot {brief(plots.names[ends[0]])} borders itself; remove it"
            )
        edges += [(ends[0], other) for other in ends[1:]]
        lonely += [where] * (len(ends) == 1)
    if not len(plots):
        raise InputError(f"{sheet.source} lists no plots; give two to a row")
    if lonely:
        note(f"{lonely[0]}: one plot alone makes no border ({len(lonely)} such row(s) in all).")
    return plots, edges


def _account_for_columns(
    sheet: Sheet, header: Line, columns: list[int], lines: list[Line], note: Note
) -> None:
    """Any other column might name more neighbours, or say that a row is no border."""
    for column, heading in enumerate(header.cells):
        cells = {key(line.cells[column]) for line in lines}
        is_a_switch = not cells.isdisjoint(("yes", "no", "true", "false"))
        if column in columns[:2] or not heading or (column in columns and not is_a_switch):
            continue
        if is_a_switch or not says(_ABOUT_A_BORDER, heading):
            raise InputError(
                f"{sheet.at(header)}: cannot tell what the column {brief(heading)} means; "
                "list only true borders, under the headings plot and neighbour"
            )
        note_column(sheet, header, column, note)


def _names_in(line: Line, column: int, header: Line | None, plots: Names) -> list[str]:
    cell = line.cells[column]
    several = header and says("neighbou?rs", header.cells[column]) and plots.get(cell) is None
    return [name.strip() for name in (re.split("[,;]", cell) if several else [cell]) if name]
