"""Reads CSV and other delimited text as rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import dropwhile, islice

from ...errors import InputError

Rows = Iterator[tuple[int, list[str]]]
"""Rows of cells, each with the number that a spreadsheet would show for it."""


def delimited_rows(text: str, source: object) -> tuple[Rows, str]:
    """Return the rows of the text, and the delimiter that they were split at."""
    declared = re.match(r'"?sep=(.)"?\s*?[\r\n]', text)
    delimiter = declared[1] if declared else _delimiter(text[:1_000_000])
    return islice(_split(text, delimiter, source), bool(declared), None), delimiter


def _reader(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _split(text: str, delimiter: str, source: object) -> Rows:
    """Yield the rows of the text, each with its number.

    A cell may span lines, but only if the quotation marks around it are in good order.
    """
    lines, number = io.StringIO(text, newline="").readlines(), 0
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for row in reader:
            if reader.line_num > start + 1:
                list(_reader("".join(lines[start : reader.line_num]), delimiter, strict=True))
            start, number = reader.line_num, number + 1
            yield number, row
    except csv.Error:
        raise InputError(
            f"{source}, row {number + 1}: a quotation mark is never closed; close or remove it"
        ) from None


def _delimiter(text: str) -> str:
    """Guess the delimiter of the text.

    The comma is tried after the tab, ; and |, since in their files it may be a decimal mark.
    """
    bare = re.sub(r'(?<![^\r\n,;|\t ])"(?:[^"]|"")*"(?![^\r\n,;|\t ])', "x", text)
    lines = [line.strip(" ") for line in bare.splitlines()[:200] if line.strip()]
    for delimiter in "\t;|,":
        is_common = 2 * sum(delimiter in line.strip() for line in lines) >= max(1, len(lines))
        if is_common and not _commas_fit_better(lines, delimiter):
            return delimiter
    counts = {delimiter: sum(delimiter in line for line in lines) for delimiter in "\t;,"}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else " "


def _commas_fit_better(lines: list[str], other: str) -> bool:
    """Whether commas make even rows from the header on, so that `other` is text within cells."""
    table = list(dropwhile(lambda line: "," not in line and other not in line, lines))
    by_commas, by_other = ({line.count(mark) for line in table} for mark in (",", other))
    return len(by_commas) == 1 and by_commas != {0} and len(by_other) > 1
