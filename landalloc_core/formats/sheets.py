"""CSV, TSV and xlsx files as rows of tidy text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from ..errors import InputError
from ..instance import MAX_PLOTS
from .files import PathLike, read_bytes
from .text import Note, decode, tidy

MAX_SHEET_BYTES = 200 * 2**20
"""For a workbook, once unpacked."""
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
    """Without its empty rows and columns; all lines are equally long."""

    source: str
    lines: list[Line]
    by_commas: bool = False

    def at(self, line: Line) -> str:
        return f"{self.source}, row {line.number}"


class Book:
    """A workbook, or a text file as a workbook of one sheet."""

    def __init__(self, path: PathLike, encoding: str | None, note: Note) -> None:
        self.path, self.note = path, note
        data = read_bytes(path, MAX_SHEET_BYTES)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                f"{path} is an old or locked Excel file; save it as plain .xlsx or CSV"
            )
        self.is_workbook = data.startswith(b"PK\x03\x04")
        if self.is_workbook:
            self._sheets = _workbook(data, path)
        else:
            text = decode(data, path, encoding, note)
            declared = re.match(r'"?sep=(.)"?\s*?[\r\n]', text)
            delimiter = declared[1] if declared else _delimiter(text)
            rows = islice(_delimited(text, delimiter, path), bool(declared), None)
            self._sheets = {"": _sheet(str(path), rows)._replace(by_commas=delimiter == ",")}

    def named(self, role: str) -> Sheet | None:
        """The sheet whose name says that it holds values, friends or borders."""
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


def _delimited(text: str, delimiter: str, path: PathLike) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any("\n" in cell.strip() for cell in row) and max(map(len, row)) > 200:
                raise csv.Error
            yield reader.line_num, row
    except csv.Error:
        raise InputError(
            f"{path}, row {reader.line_num}: a quotation mark is never closed"
        ) from None


def _delimiter(text: str) -> str:
    """A comma comes late, since it may be a decimal mark in a file that uses another."""
    lines = [re.sub(r'"[^"]*"', "x", line) for line in text[:1_000_000].splitlines()[:200]]
    lines = [line.strip(" ") for line in lines if line.strip()]
    for delimiter in "\t;|,":
        if 2 * sum(delimiter in line.strip() for line in lines) >= max(1, len(lines)):
            return delimiter
    counts = {delimiter: sum(delimiter in line for line in lines) for delimiter in "\t;,"}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else " "


def _workbook(data: bytes, path: PathLike) -> dict[str, Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if sum(member.file_size for member in archive.infolist()) > MAX_SHEET_BYTES:
                raise InputError(
                    f"{path} unpacks to over {MAX_SHEET_BYTES >> 20} MB; save it as CSV"
                )
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            sheets = {}
            for sheet, written in zip(results.worksheets, formulas.worksheets):
                if sheet.sheet_state == "visible" or _role_of(sheet.title):
                    source = f"{path} (sheet {sheet.title})"
                    sheets[sheet.title] = _sheet(source, _cells(sheet, written, source))
            return sheets
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path} is not a readable .xlsx workbook; save it as .xlsx or CSV"
        ) from None


def _cells(sheet: Any, written: Any, source: str) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs declare the wrong size
    written.reset_dimensions()
    for number, (row, raw) in enumerate(zip(sheet.iter_rows(), written.iter_rows()), 1):
        for cell, formula in zip(row, raw):
            if cell.value is None and formula.data_type == "f" and cell.data_type != "str":
                raise InputError(
                    f"{source}, row {number}: a formula has no saved result; "
                    "open the workbook in a spreadsheet program and save it"
                )
        yield number, [_shown(cell) for cell in row]


def _shown(cell: Any) -> str:
    """A percentage is stored as a fraction, but is read as the same sheet's CSV would have it."""
    if cell.value is None:
        return ""
    if type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{100 * cell.value:.13g}%"
    return str(cell.value)
