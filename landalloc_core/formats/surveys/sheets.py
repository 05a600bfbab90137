"""A sheet as rows of tidy text."""

from collections.abc import Iterable
from typing import NamedTuple

from ...errors import InputError
from ...instance import MAX_PLOTS
from ..text import tidy

MAX_CELLS = 26_000_000


class Line(NamedTuple):
    number: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


class Sheet(NamedTuple):
    """A sheet without its empty rows and columns. All its lines are equally long."""

    source: str
    lines: list[Line]
    by_commas: bool = False
    hides_percentages: bool = False

    def at(self, line: Line) -> str:
        return f"{self.source}, row {line.number}"


def sheet_of(source: str, rows: Iterable[tuple[int, list[str]]]) -> Sheet:
    lines, count = [], 0
    for number, row in rows:
        count += len(row)
        if count > MAX_CELLS or len(row) > 2 * MAX_PLOTS:
            raise InputError(
                f"{source}, row {number}: past the limit of {MAX_CELLS:,} cells and {MAX_PLOTS:,} "
                "plots"
            )
        cells = [tidy(cell) if cell else "" for cell in row]
        if any(cells):
            lines.append(Line(number, cells))
    width = max((len(line.cells) for line in lines), default=0)
    if width * len(lines) > MAX_CELLS:
        raise InputError(f"{source} is past the limit of {MAX_CELLS:,} cells")
    for line in lines:
        line.cells.extend([""] * (width - len(line.cells)))
    used = [column for column in range(width) if any(line.cells[column] for line in lines)]
    if len(used) < width:
        lines = [Line(number, [cells[column] for column in used]) for number, cells in lines]
    return Sheet(source, lines)
