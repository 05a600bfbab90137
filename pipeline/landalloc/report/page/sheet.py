"""A table as the page shows it, where an entry can carry more than its text."""

from collections.abc import Sequence
from typing import NamedTuple

from ...render.table import Table
from ..statistics.marks import trouble_in

MAX_ROWS = 2000
_ALARMING = ("violated", "failed", "NO")


class Entry(NamedTuple):
    text: str
    look: str = ""  # classes in the page's style sheet
    detail: str = ""  # in small print after the text
    marks: str = ""
    hint: str = ""  # shown under the pointer


class Sheet(NamedTuple):
    name: str
    title: str
    headings: list[str]
    words: set[int]  # the columns that are aligned to the left
    rows: list[list[Entry]]
    total: int  # the number of rows, of which the page may hold only the first ones
    notes: Sequence[str]
    file: str = ""  # the file that has all the rows
    lead: int | None = None  # the column of the main figure, which a narrow screen keeps in sight
    trouble: str = ""  # counted over all rows, so that a fold hides none of it


def sheet_of(table: Table) -> Sheet:
    (headings, *texts), words = table.head(MAX_ROWS).entries()
    rows = [[Entry(text, "alarming" if text in _ALARMING else "") for text in row] for row in texts]
    notes, total = [note.text for note in table.notes], len(table.frame)
    file, trouble = f"{table.name}.csv", trouble_in(table.frame)
    lead = None if table.name == "claims" else table.settings_shown
    return Sheet(table.name, table.title, headings, words, rows, total, notes, file, lead, trouble)
