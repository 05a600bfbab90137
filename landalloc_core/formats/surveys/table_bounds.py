"""Find a table of values within its sheet: below any title, and above any totals."""

import re
from itertools import takewhile

from ...errors import InputError
from ..names import key
from ..text import Note
from .columns import columns_of
from .headings import (
    BUYER,
    LINES_OF_TITLE,
    PLOT,
    TOTAL,
    VALUE,
    columns_named,
    note_title,
    says,
    shared_start,
)
from .reading import Reading
from .scales import number
from .sheets import Line, Sheet

_QUALTRICS = {"startdate", "enddate", "responseid", "recordeddate", "ipaddress", "userlanguage"}
_NOT_A_RESPONSE = ("survey preview", "survey test", "spam", "survey preview spam")


def table_in(sheet: Sheet, reading: Reading) -> tuple[Line, list[Line]]:
    """Return the table's header and the rows below it, without empty columns."""
    note, said = reading.note, reading.options.row_roles
    for row in sorted(said.keys() - {line.number for line in sheet.lines}):
        raise InputError(f"--row {row}: {sheet.source} has nothing in that row")
    note_title(sheet, [line for line in sheet.lines if said.get(line.number) == "none"], note)
    sheet = sheet._replace(lines=[x for x in sheet.lines if said.get(x.number) != "none"])
    lines = _from_qualtrics(sheet, note) or _with_one_header(_without_title(sheet, note))
    used = [c for c in range(len(lines[0].cells)) if any(line.cells[c] for line in lines)]
    header, *body = (Line(row, [cells[column] for column in used]) for row, cells in lines)
    while len(body) > 1 and says(TOTAL, word := next(filter(None, body[-1].cells))):
        if body[-1].number in said:
            break
        note(f"{sheet.at(body.pop())}: passed over the row {word!r}.")
    if _are_bare_rows(header, body, reading):
        note(f"{sheet.at(header)}: read the three columns as buyer, plot and value.")
        is_headed = number(header.cells[2]) is None and not _recurs(header.cells[1], body)
        return Line(header.number, ["buyer", "plot", "value"]), body if is_headed else [
            header,
            *body,
        ]
    return header, body


def _are_bare_rows(header: Line, body: list[Line], reading: Reading) -> bool:
    """Whether three columns are rows of buyer, plot and value, though no header says so."""
    if len(header.cells) != 3 or columns_of_rows(header) or reading.columns:
        return False
    if reading.options.layout:
        return reading.options.layout == "rows"
    first, second, third = columns_of(header, body)
    if len(body) < 3 or first.is_a_time or second.place or second.asks_for_a_name or third.is_text:
        return False
    buyers = len(set(map(key, first.answers)))
    repeats = buyers < len(body) or _recurs(second.heading, body)
    is_hinted = says(PLOT, second.heading) or says(VALUE, third.heading)
    # Without a waiting list, a table of two plots has room for two buyers.
    has_room = reading.options.waiting_list or (buyers <= 2 and number(third.heading) is None)
    return second.is_text or (repeats and (is_hinted or not has_room))


def _recurs(name: str, lines: list[Line]) -> bool:
    return any(key(line.cells[1]) == key(name) for line in lines)


def _with_one_header(lines: list[Line]) -> list[Line]:
    """Join a header of two rows, in which a question stands once above all its plots."""
    upper, lower, *body = lines
    gaps = [below for above, below in zip(upper.cells, lower.cells) if not above]
    if not (body and gaps and all(gaps) and upper.cells[0]) or lower.cells[0]:
        return lines
    headings, question = [], ""
    for above, below, after in zip(upper.cells, lower.cells, [*upper.cells[1:], "the end"]):
        question = above or question
        headings.append(above if above and after else f"{question} [{below}]")
    return [Line(upper.number, headings), *body]


def columns_of_rows(line: Line) -> list[int]:
    """Return the columns of the buyer, the plot and the value, or [] if the line lacks any."""
    buyer, plot, value = (columns_named(pattern, line)[:1] for pattern in (BUYER, PLOT, VALUE))
    if line.filled == 3 and value and bool(buyer) != bool(plot):
        (other,) = (
            c for c, cell in enumerate(line.cells) if cell and c not in buyer + plot + value
        )
        buyer, plot = buyer or [other], plot or [other]
    return buyer + plot + value if buyer and plot and value else []


def _without_title(sheet: Sheet, note: Note) -> list[Line]:
    widest = max((line.filled for line in sheet.lines), default=0)

    def is_title(line: Line) -> bool:
        short = line.filled == 1 or (line.filled <= 3 and 2 * line.filled <= widest)
        return short or (line.cells[0].startswith("# ") and line.filled < widest - 1)

    def is_header(line: Line) -> bool:
        wordy = all(number(cell) is None for cell in line.cells)
        named = says(BUYER, line.cells[0]) or (wordy and columns_named(BUYER, line))
        return bool(columns_of_rows(line) or (line.filled == widest > 1 and named))

    top = sheet.lines[:LINES_OF_TITLE]
    headers = (place for place, line in enumerate(top) if is_header(line))
    start = next(headers, len(list(takewhile(is_title, top))))
    if len(sheet.lines) < start + 2:
        raise InputError(
            f"{sheet.source} holds no values; it needs a row of plot names, "
            "then a row for each buyer"
        )
    note_title(sheet, sheet.lines[:start], note)
    return sheet.lines[start:]


def _from_qualtrics(sheet: Sheet, note: Note) -> list[Line] | None:
    """Return the header and the responses of a Qualtrics export, or None for any other sheet.

    Qualtrics starts with a row of codes, a row of questions, and in a CSV a row of JSON.
    """
    if len(sheet.lines) < 3:
        return None
    codes, questions, *rows = sheet.lines
    has_json = rows[0].cells[0].startswith('{"ImportId"')
    is_coded = len(_QUALTRICS.intersection(map(str.casefold, codes.cells))) > 1
    if not has_json and not (is_coded and re.search("[a-z] ID|[a-z] Date", str(questions.cells))):
        return None
    headings = []
    for code, question in zip(codes.cells, questions.cells):
        stem = code.rpartition("_")[0]
        parts = [q for c, q in zip(codes.cells, questions.cells) if c.rpartition("_")[0] == stem]
        if re.search(r"_\d+$", code) and " - " in question:
            shared = shared_start(parts)
            asked = shared.rpartition(" - ")[0] or question.rpartition(" - ")[0]
            question = f"{asked} [{question[len(asked) + 3 :]}]"
        headings.append(question.removesuffix(" - Selected Choice") or code)
    status, finished = (columns_named(name, codes)[:1] for name in ("status", "finished"))
    answers = [c for c, code in enumerate(codes.cells) if re.search(r"_\d+$", code)]
    kept = [Line(questions.number, headings)]
    for line in rows[has_json:]:
        is_unfinished = any(line.cells[c].casefold() in ("false", "0") for c in finished)
        if any(line.cells[c].casefold() in (*_NOT_A_RESPONSE, "1", "2", "8") for c in status):
            note(f"{sheet.at(line)}: passed over a preview, a test or spam.")
        elif is_unfinished and answers and not any(line.cells[c] for c in answers):
            note(f"{sheet.at(line)}: passed over an unfinished response without values.")
        else:
            kept.append(line)
            if is_unfinished:
                note(f"{sheet.at(line)}: this response is unfinished, and was read as it stands.")
    if len(kept) == 1:
        raise InputError(f"{sheet.source} holds no values; export it once there are responses")
    return kept
