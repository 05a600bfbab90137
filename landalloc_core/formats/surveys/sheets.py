"""Text files and workbooks as rows of tidy text."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...errors import InputError
from ...instance import MAX_PLOTS
from ..files import PathLike, read_bytes
from ..text import Note, decode, tidy
from .delimited import delimited_rows
from .workbooks import MAX_SHEET_BYTES, is_workbook, pages_of

MAX_CELLS = 26_000_000
_ROLES = {
    "values": "value|score|preference|rating|rank",
    "friends": "friend|pair",
    "borders": "border|edge|neighbo|adjacen",
}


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


class Book:
    """A workbook, or a text file as a workbook of one sheet."""

    def __init__(self, path: PathLike, encoding: str | None, note: Note) -> None:
        self.path, self.note = path, note
        data = read_bytes(path, MAX_SHEET_BYTES)
        self.is_workbook = is_workbook(data)
        if self.is_workbook:
            self._sheets = _workbook(data, path)
        else:
            rows, delimiter = delimited_rows(decode(data, path, encoding, note), path)
            self._sheets = {"": _sheet(str(path), rows)._replace(by_commas=delimiter == ",")}

    def named(self, role: str) -> Sheet | None:
        """Return the sheet whose name says that it holds `role`: values, friends or borders."""
        names = [name for name in self._sheets if name.strip().casefold() == role]
        names = names or [name for name in self._sheets if _role_of(name) == role]
        if len(names) > 1:
            raise InputError(
                f"{self.path} has the sheets {', '.join(names)}; name just one {role!r}"
            )
        return self._sheets[names[0]] if names else None

    def filled(self, role: str) -> Sheet | None:
        sheet = self.named(role)
        return sheet if sheet and sheet.lines else None

    def main(self, role: str) -> Sheet:
        if sheet := self.named(role):
            return sheet
        if len(self._sheets) == 1:
            return next(iter(self._sheets.values()))
        tables = [name for name in self._tables(least_rows=2) if _role_of(name) is None]
        if len(tables) != 1:
            raise InputError(
                f"{self.path} has the sheets {', '.join(self._sheets)}; name the right one {role!r}"
            )
        return self._sheets[tables[0]]

    def note_unread(self, *read: Sheet | None) -> None:
        for name in self._tables(least_rows=1):
            sheet = self._sheets[name]
            if not any(sheet is other for other in read):
                self.note(f"{self.path}: the sheet {name!r} was not read.")

    def _tables(self, least_rows: int) -> list[str]:
        return [
            name
            for name, sheet in self._sheets.items()
            if sum(line.filled > 1 for line in sheet.lines) >= least_rows
        ]


def _role_of(sheet_name: str) -> str | None:
    roles = [role for role, words in _ROLES.items() if re.search(words, sheet_name, re.IGNORECASE)]
    return roles[-1] if roles else None


def _sheet(source: str, rows: Iterable[tuple[int, list[str]]]) -> Sheet:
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


def _workbook(data: bytes, path: PathLike) -> dict[str, Sheet]:
    try:
        return {
            page.title: _sheet(f"{path} (sheet {page.title})", page.rows)._replace(
                hides_percentages=page.hides_percentages
            )
            for page in pages_of(data, path)
            if page.is_visible or _role_of(page.title)
        }
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # the libraries pass on whatever their parsers raise, Rust's panics too
        raise InputError(
            f"{path} is not a readable workbook, or it has a password; save it as .xlsx or CSV"
        ) from None
