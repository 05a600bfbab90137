"""Excel and OpenDocument workbooks as rows of cells, each as a person would see it."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import InputError
from .delimited import Rows

MAX_SHEET_BYTES = 200 * 2**20
"""The largest size of a spreadsheet file. A workbook must also fit once it is unpacked."""
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Page(NamedTuple):
    title: str
    is_visible: bool
    rows: Rows
    hides_percentages: bool = False  # whether 60% may come as 0.6


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def pages_of(data: bytes, path: object) -> Iterator[Page]:
    if data.startswith(_OLD_EXCEL):
        yield from _old_excel(data)
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_SHEET_BYTES:
            raise InputError(f"{path} unpacks to over {MAX_SHEET_BYTES >> 20} MB; save it as CSV")
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else None
    yield from _excel(data, path) if content is None else _open_document(data, content, path)


def _excel(data: bytes, path: object) -> Iterator[Page]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        for sheet, written in zip(results.worksheets, formulas.worksheets):
            rows = _cells(sheet, written, f"{path} (sheet {sheet.title})")
            yield Page(sheet.title, sheet.sheet_state == "visible", rows)


def _cells(sheet: Any, written: Any, source: str) -> Rows:
    sheet.reset_dimensions()  # some programs declare the wrong size
    written.reset_dimensions()
    for number, (row, raw) in enumerate(zip(sheet.iter_rows(), written.iter_rows()), 1):
        for cell, formula in zip(row, raw):
            if cell.value is None and formula.data_type == "f" and cell.data_type != "str":
                raise InputError(
                    f"{source}, row {number}: a formula has no saved result; "
                    "open the workbook in a spreadsheet program and save it"
                )
        yield number, [_shown(cell.value, cell.number_format) for cell in row]


def _old_excel(data: bytes) -> Iterator[Page]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def shown(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        return _shown(
            cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        )

    for sheet in book.sheets():
        rows = ([shown(cell) for cell in row] for row in sheet.get_rows())
        yield Page(sheet.name, sheet.visibility == 0, enumerate(rows, 1))


def _open_document(data: bytes, content: bytes, path: object) -> Iterator[Page]:
    """Yield the pages of an OpenDocument workbook.

    The calamine library gives an error as an empty cell, and does not say which numbers are
    percentages, so both are looked for in the XML `content`.
    """
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if b'value-type="error"' in content:
        raise InputError(f"{path} has a formula that gives an error; correct it")
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for facts in book.sheets_metadata:
        cells = book.get_sheet_by_name(facts.name).to_python(skip_empty_area=False)
        rows = enumerate(([_shown(value, "") for value in row] for row in cells), 1)
        is_visible = facts.visible == SheetVisibleEnum.Visible
        yield Page(facts.name, is_visible, rows, b'value-type="percentage"' in content)


def _shown(value: Any, number_format: str | None) -> str:
    """Return a cell's value as text.

    A percentage is stored as a fraction, but is returned as the same sheet's CSV would have it.
    """
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format or ""):
        return f"{100 * value:.13g}%"
    return str(value).removesuffix(".0")
