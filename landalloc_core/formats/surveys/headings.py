"""The words that people put above a column, and the rows that they put above a table."""

import re
from collections.abc import Callable
from itertools import zip_longest

from ...errors import InputError, brief
from ..names import Names, key
from ..text import Note
from .scales import number
from .sheets import Line, Sheet

BUYER = (
    r"((your|full|family) )?(buyer|agent|(sur)?name|household|family|person|student|voter"
    r"|applicant|member|bidder)s?( ?(name|id))?"
)
PLOT = r"(plot|parcel|lot|house|project)s?( ?(name|id|no\.?|nr\.?|num(ber)?|#))?"
VALUE = r"(value|score|rank|rating|utility|points?|preference)s?"
TOTAL = (
    r"((grand )?totals?|sum|mean|average|avg\.?|median|summe|gesamt|mittelwert|moyenne|totaal)"
    r"( (score|value|point)s?)?:?"
)
COUNTER = r"(object)?id|no\.?|nr\.?|#|row|index|unnamed: 0|(response|respondent) ?id"
EMAIL = r"(your |recipient ?)?(e-?mail( address)?|username)"
TIME = r"timestamp|date|time|(start|end|completion|recorded|last modified|submi\w+) ?(time|date|at)"
ASIDE = (
    rf"{COUNTER}|{EMAIL}|{TIME}|(tele|mobile )?phone( n(o\.?|umber))?|mobile|address|post ?code"
    r"|zip( code)?|age|children|(household|family) size|income|area|size|price|description"
    r"|(any |other |further )*(notes?|comments?|remarks?)|status|progress|finished|language"
    r"|quiz feedback|(points|feedback) - .*|ip address|response type|duration"
    r"|external data reference"
    r"|location l\w+itude|distribution channel|user language|number of .*|(current |present )plot"
    r"|member(ship)? (no\.?|number)|budget.*|newsletter|bemerkung(en)?|kommentare?|opmerkingen"
    r"|commentaires?|remarques?|comentarios?|observaciones"
)
"""Matches the headings of columns that hold nothing for the lottery."""
FRIEND = r"(best )?friends?( ?(name|id|\d+))?"
_WISH = "like|want|prefer(red)?|wish|friends?"
_BARE = r"neighbou?rs?|next|to|door|\d+"
_ASKING = (
    rf"{_WISH}|{BUYER}|whom?|which|would|do|your?|live|be|is|there|have|as|an?|the|of|s|best|most"
    rf"|{_BARE}|beside|near|close|id"
)

# These are hints. None of them gives a column its role.
NEGATION = r"\b((can)?not|never|avoid|away|apart)\b|n't\b"
NEXT_DOOR = r"\b(friends?|neighbou?rs?|next to|next door|beside|live near|close to)\b"
PLOT_WORD = r"\b(plot|parcel|lot)s?\b"
TICK = r"\b(tick|check|all that)\b"
PRIORITY = r"\bpriorit"

_NOTHING = re.compile(
    r"[-–—_.?/]+|\(?none\)?|n/a|na|n\.a\.|nil|null|nothing|nobody|no[ -]one|not (applicable|ranked)"
    r"|no (choice|preference|opinion|answer|friend|other)s?|any|(don't|do not) (mind|know|care)"
)
LINES_OF_TITLE = 20


def says(pattern: str, cell: str) -> bool:
    """Whether the whole cell matches the pattern. A final remark in brackets is ignored."""
    words = re.sub(r" ?\([^()]*\)$", "", key(cell).replace("_", " "))
    return re.fullmatch(pattern, words) is not None


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+(?:'t)?|\d+", key(heading))


def mentions(hint: str, heading: str) -> bool:
    return re.search(hint, " ".join(_words(heading))) is not None


def words_of(heading: str, known: str) -> bool:
    """Whether every word of the heading is known. Any other word might turn its meaning round."""
    return all(re.fullmatch(known, word) for word in _words(heading))


def question_in(heading: str) -> str:
    """Return the heading without its number, and without the instructions that follow it."""
    return re.split(r"[(?.,:]| - ", re.sub(r"^\w?\d+[.):] ", "", heading))[0]


def asks_for_a_friend(heading: str) -> bool:
    """Whether the heading's question is known as a whole to ask whom a buyer wants next door."""
    asked = question_in(heading)
    is_a_wish = mentions(rf"\b({_WISH})\b", asked) or words_of(heading, _BARE)
    return is_a_wish and mentions(NEXT_DOOR, asked) and words_of(asked, _ASKING)


def asks_for_liked_plots(heading: str) -> bool:
    """Whether the heading's question is known as a whole to ask which plots a buyer likes."""
    asked = question_in(heading)
    return mentions(rf"\b({_WISH})\b", asked) and words_of(asked, f"{_ASKING}|{PLOT}|{TICK}")


def asks_whom_to_avoid(heading: str) -> bool:
    """Whether the heading is a known question for a friend, with one negation in it."""
    asked, negations = re.subn(NEGATION, "", key(question_in(heading)))
    return negations == 1 and asks_for_a_friend(asked)


def people_named(cell: str, is_a_buyer: Callable[[str], bool]) -> list[str]:
    """Return the names in a cell. A word that names a buyer is never an empty answer."""
    is_whole = is_a_buyer(cell) or names_nothing(cell)
    names = [cell] if is_whole else re.split(r" ?[;,&] ?| and ", cell)
    return [name for name in names if (name and is_a_buyer(name)) or not names_nothing(name)]


def says_nothing(cell: str) -> bool:
    """Whether the cell is a way of leaving the answer empty."""
    return _NOTHING.fullmatch(key(cell)) is not None


def names_nothing(cell: str) -> bool:
    """Whether a cell that should name a plot or a friend is empty, says nothing, or says "no"."""
    return not cell or says_nothing(cell) or key(cell) == "no"


def shared_start(headings: list[str]) -> str:
    first, last = min(headings), max(headings)
    return first[: next((k for k, pair in enumerate(zip(first, last)) if len(set(pair)) > 1), None)]


def columns_named(pattern: str, line: Line) -> list[int]:
    return [column for column, cell in enumerate(line.cells) if says(pattern, cell)]


def note_title(sheet: Sheet, lines: list[Line], note: Note) -> None:
    for line in lines:
        note(f"{sheet.at(line)}: passed over {brief(' '.join(filter(None, line.cells)))}.")


def note_column(sheet: Sheet, header: Line, column: int, note: Note) -> None:
    note(f"{sheet.at(header)}: passed over the column {brief(header.cells[column])}.")


def overflows(line: Line, header: Line | None, usual_width: int) -> bool:
    """Whether the line has a cell under no heading."""
    headings = header.cells if header else ["?"] * usual_width
    return any(cell and not heading for cell, heading in zip_longest(line.cells, headings))


def list_header(
    sheet: Sheet, known: Names | None, layouts: list[tuple[str, str]], note: Note
) -> tuple[Line | None, int | None, list[int], list[Line]]:
    """Find the header of a list of pairs of names.

    Return the header, the index of its layout, the columns of names, and the rows. The header is
    None if there is none, and the index is None if no layout fits. A layout is a pattern for the
    first name's heading, and one for the headings of the other names.
    """

    def is_known(line: Line) -> bool:
        return known is not None and any(known.get(cell) is not None for cell in line.cells[:2])

    if not any(line.filled > 1 for line in sheet.lines):
        raise InputError(f"{sheet.source} has no row with two names; fill it in, or leave it out")
    for index, line in enumerate(sheet.lines[:LINES_OF_TITLE]):
        if is_known(line):
            break
        for layout, (first, rest) in enumerate(layouts):
            for one in columns_named(first, line)[:1]:
                others = [column for column in columns_named(rest, line) if column != one]
                if others and (known is not None or len(line.cells[one]) > 1):
                    note_title(sheet, sheet.lines[:index], note)
                    line.cells[0] = line.cells[0] or "index"  # pandas leaves that heading empty
                    return line, layout, [one, *others], sheet.lines[index + 1 :]
    start, lines = 0, sheet.lines
    while start < len(lines) and lines[start].filled == 1 and not is_known(lines[start]):
        start += 1
    header = None
    if start + 1 < len(lines) and not is_known(line := lines[start]):
        numbered_below = all(_has_digits(cell) for cell in lines[start + 1].cells[:2])
        misspelt = known is not None and all(map(known.nearest, line.cells[:2]))
        wordy = not misspelt and not any(map(_has_digits, line.cells))
        if wordy and (known is not None or numbered_below):
            header, start = line, start + 1
    note_title(sheet, lines[:start], note)
    return header, None, [0, 1], [Line(row, [*cells, ""]) for row, cells in lines[start:]]


def _has_digits(cell: str) -> bool:
    return re.search(r"\d", cell) is not None


def holds_numbers(lines: list[Line], column: int) -> bool:
    cells = [line.cells[column] for line in lines if line.cells[column]]
    return bool(cells) and all(number(cell) is not None for cell in cells)
