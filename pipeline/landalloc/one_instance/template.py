"""A blank workbook for collecting a village's answers."""

import io
from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font

from ..render.text import in_natural_order

_INSTRUCTIONS = (
    "values: a row for each buyer, with her name and what each plot is worth to her, from 0 to 1.",
    "An empty cell is worth 0. For scores out of 10, import with --scale 0-10.",
    "friends: a row for each buyer who has a friend. "
    "The friend must have a row that names her too.",
    "phi is what living next door is worth to her: 1 is as much as the best plot over the worst.",
    "borders: a row for each two plots that share a border. Not needed if you have a map.",
    "Then run: landalloc import THIS_FILE --output village.json (and --map MAP if you have one)",
)


def blank_workbook(plots: Sequence[str], with_borders: bool) -> bytes:
    book = Workbook()
    book.remove(book.active)
    _add_sheet(book, "values", ["buyer", *sorted(plots, key=in_natural_order)])
    _add_sheet(book, "friends", ["buyer", "friend", "phi"])
    if with_borders:
        _add_sheet(book, "borders", ["plot", "neighbour"])
    instructions = book.create_sheet("read me")
    for line in _INSTRUCTIONS:
        instructions.append([line])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _add_sheet(book: Workbook, title: str, headings: Sequence[str]) -> None:
    sheet = book.create_sheet(title)
    for column, heading in enumerate(headings, 1):
        cell = sheet.cell(1, column, ILLEGAL_CHARACTERS_RE.sub("", heading))
        cell.data_type, cell.font = "s", Font(bold=True)  # text, even if it starts with =
        sheet.column_dimensions[cell.column_letter].width = (
            20 if column == 1 else max(8, len(heading) + 3)
        )
    sheet.freeze_panes = "B2"
