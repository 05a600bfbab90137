"""Tables of the borders between plots: a list of pairs, or a matrix."""

import re

import numpy as np

from ...errors import InputError, brief
from ..names import Names, key, loose_key
from ..surveys.headings import ASIDE, PLOT, list_header, names_nothing, note_column, overflows, says
from ..surveys.scales import number
from ..surveys.sheets import Line, Sheet
from ..text import Note

Edges = list[tuple[int, int]]
_NEIGHBOUR = r"(neighbou?rs?|borders?( on)?|next to|adjacent( to)?)( ?(\d+|id))?"
_SIDE = r"north|east|south|west|left|right|front|back"
_LAYOUTS = [
    (r"from|source|src ?\w*", r"to|target|nbr ?\w*"),
    (rf"({PLOT} ?)?(a|i|u)|{PLOT} ?1|first", rf"({PLOT} ?)?(b|j|v)|{PLOT} ?2|second"),
    (rf"{PLOT}|from|source|focal", rf"{_NEIGHBOUR}|{_SIDE}|to|target|{PLOT}"),
    ("id", rf"{_NEIGHBOUR}|{_SIDE}|to|target"),
]
_ABOUT_A_BORDER = rf"{ASIDE}|type|label|node count"
_AMOUNT = r"w|weight|((shared|common|border|fence) )*(length|metres|meters|m|länge|longueur)( m)?"
_SWITCH = r"(is )?(adjacent|neighbou?rs?|borders?|touch(es|ing)?|shared( border)?)\??"
_YES, _NO = ("yes", "true", "x", "y"), ("no", "false", "n")


def read_borders(sheet: Sheet, known: Names | None, note: Note) -> tuple[Names, Edges]:
    """Return the plots and the borders that the table lists.

    If no plots are `known` beforehand, those in the table are all there are.
    """
    plots = Names("plot", sheet.source) if known is None else known

    def find(name: str, where: str) -> int:
        return plots.add(name, where, repeats=True) if known is None else plots.find(name, where)

    if matrix := _matrix(sheet, known, note):
        names, adjacent = matrix
        index = [find(name, sheet.source) for name in names]
        return plots, [(index[u], index[v]) for u, v in np.argwhere(np.triu(adjacent, 1)).tolist()]
    header, _, columns, lines = list_header(sheet, known, _LAYOUTS, note)
    amounts = _amounts(sheet, header, columns, lines, note) if header else []
    columns = [column for column in columns if column not in amounts]
    edges: Edges = []
    said: dict[frozenset[int], tuple[bool, Line]] = {}
    lonely = []
    for line in lines:
        where = sheet.at(line)
        if overflows(line, header, 2):
            raise InputError(
                f"{where}: more plots than columns; give each border its own row, or if the third "
                "column is a weight, add the headings plot, neighbour, weight"
            )
        names = [name for column in columns for name in _names_in(line, column, header, plots)]
        if len(names) > 1 and not line.cells[columns[0]]:
            raise InputError(f"{where}: neighbours without a plot; fill it in")
        ends = [find(name, where) for name in names]
        if len(ends) == 1:
            lonely.append(where)
        is_real = len(ends) < 2 or all(_is_above_zero(line.cells[c], where) for c in amounts)
        if is_real and ends and ends[0] in ends[1:]:
            raise InputError(
                f"{where}: plot {brief(plots.names[ends[0]])} borders itself; remove it"
            )
        for other in ends[1:]:
            earlier = said.setdefault(frozenset((ends[0], other)), (is_real, line))
            if earlier[0] != is_real:
                raise InputError(
                    f"{where}: this and row {earlier[1].number} disagree on whether the two plots "
                    "share a border; correct one"
                )
            if is_real:
                edges.append((ends[0], other))
    if not len(plots):
        raise InputError(f"{sheet.source} lists no plots; give two to a row")
    if lonely:
        note(f"{lonely[0]}: one plot alone makes no border ({len(lonely)} such row(s) in all).")
    if unreal := [line for is_real, line in said.values() if not is_real]:
        note(f"{sheet.at(unreal[0])}: a 0 or a no makes no border ({len(unreal)} such in all).")
    return plots, edges


def _amounts(
    sheet: Sheet, header: Line, columns: list[int], lines: list[Line], note: Note
) -> list[int]:
    """Return the columns that say whether a row is a border.

    A column with an unknown heading is an error, since it might say that too, or name plots.
    """
    amounts = []
    for column, heading in enumerate(header.cells):
        if column in columns[:2] or not heading:
            continue
        cells = {key(line.cells[column]) for line in lines} - {""}
        is_a_switch = bool(cells) and cells <= {*_YES, *_NO, "0", "1"} and cells != {"1"}
        if (says(_AMOUNT, heading) and cells) or (is_a_switch and says(_SWITCH, heading)):
            amounts.append(column)
        elif says(rf"{_ABOUT_A_BORDER}|{_AMOUNT}", heading) and cells.isdisjoint((*_YES, *_NO)):
            note_column(sheet, header, column, note)
        elif column not in columns or not cells.isdisjoint(_YES):
            raise InputError(
                f"{sheet.at(header)}: cannot tell what the column {brief(heading)} means; "
                "list only true borders, under the headings plot and neighbour"
            )
    return amounts


def _is_above_zero(cell: str, where: str) -> bool:
    amount = number(re.sub(r" ?(m|ft)$", "", cell))
    if key(cell) in (*_YES, *_NO):
        return key(cell) in _YES
    if cell and (amount is None or amount < 0):
        raise InputError(f"{where}: {brief(cell)} is no weight or length; write 0 or more")
    return amount != 0


def _names_in(line: Line, column: int, header: Line | None, plots: Names) -> list[str]:
    cell = line.cells[column]
    if plots.get(cell) is not None:
        return [cell]
    several = header and says("neighbou?rs", header.cells[column])
    names = (
        name.strip() for name in (re.split(r"[,;]|(?<=\d) (?=\d)", cell) if several else [cell])
    )
    return [
        name for name in names if not names_nothing(name) and key(name) not in ("island", "nan")
    ]


def _matrix(sheet: Sheet, known: Names | None, note: Note) -> tuple[list[str], np.ndarray] | None:
    """Return the plots and their adjacency matrix, or None if the sheet is no such matrix."""
    top = next((k for k, line in enumerate(sheet.lines) if line.filled > 1), 0)
    header, *body = sheet.lines[top:] or [Line(0, [])]
    across, down = header.cells[1:], [line.cells[0] for line in body]
    is_square = len(body) == len(across) == len(set(across)) > 1
    is_bare = len(body) + 1 == len(header.cells) > 2 and _is_binary([header, *body])
    if is_square and not is_bare and set(map(loose_key, across)) == set(map(loose_key, down)):
        by_name = {loose_key(line.cells[0]): line.cells[1:] for line in body}
        names, cells = across, [by_name[loose_key(name)] for name in across]
    elif len(body) == len(header.cells) > 2 and _is_binary(body) and not _is_binary([header]):
        names, cells = header.cells, [line.cells for line in body]
    elif is_bare:
        cells = [line.cells for line in (header, *body)]
        names = [str(k + 1) for k in range(len(cells))]
        if known is not None and len(known) == len(cells):
            names = known.names
        note(f"{sheet.source} names no plots; took them in the order {', '.join(names[:4])}...")
    else:
        return None
    return names, _adjacent(sheet, names, cells)


def _is_binary(lines: list[Line]) -> bool:
    return all(number(cell) in (0, 1) for line in lines for cell in line.cells)


def _adjacent(sheet: Sheet, names: list[str], cells: list[list[str]]) -> np.ndarray:
    words = dict.fromkeys(_YES, 1.0) | dict.fromkeys((*_NO, "", "-"), 0.0)
    table = np.array([[words.get(key(cell), number(cell)) for cell in row] for row in cells], float)
    np.fill_diagonal(table, 0)
    sums = table.sum(axis=1)
    is_standardised = (table >= 0).all() and np.allclose(sums, sums > 0, atol=0.02)
    if not np.isin(table, (0, 1)).all() and not is_standardised:
        u, v = np.argwhere(~np.isin(table, (0, 1)))[0]
        raise InputError(
            f"{sheet.source}: plots {names[u]} and {names[v]} have {brief(cells[u][v])}, which "
            "could be a length or a distance; write 1 for a border and 0 for none"
        )
    adjacent = table > 0
    is_a_triangle = not np.triu(adjacent).any() or not np.tril(adjacent).any()
    if not is_a_triangle and (adjacent != adjacent.T).any():
        u, v = np.argwhere(adjacent & ~adjacent.T)[0]
        raise InputError(
            f"{sheet.source}: plot {names[u]} borders {names[v]}, but not the other way round; "
            "correct one of the two cells"
        )
    return adjacent | adjacent.T
