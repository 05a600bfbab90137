"""What each column of a table of values could be, judged by its heading and its cells."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from .headings import (
    ASIDE,
    BUYER,
    EMAIL,
    NEGATION,
    NEXT_DOOR,
    TICK,
    TIME,
    TOTAL,
    mentions,
    names_nothing,
    question_in,
    says,
    says_nothing,
    shared_start,
)
from .scales import is_a_mark, is_numeric, place_in
from .sheets import Line

_ASKING = "how|what|which|who|please|rate|rank|score|order|put|give|select|choose|tick|your"
_QUESTION = re.compile(
    rf"(?i:\S+ .*\?|({_ASKING}) .*|.*\b(consent|agree)\b.*)|(I|We|Do|Are|Is|Have|Would) [a-z]+ .*"
)
_NAME = (
    rf"{BUYER}:?|((what is|what's|please \w+|enter|write) )?(your |the )?"
    rf"(full |family |household(?:'s)? |first and last )?name( of (the|your) {BUYER})?[?:.]?"
    r"|name ?\d|name and surname|who are you\??"
)
_BROKEN = re.compile(r"(?i)[+-]?(nan|inf)|#[A-Z/0]+[!?]?|Err:\d+")  # a number that went wrong
_MOMENT = re.compile(
    r"(?=.*\d{4}).*\d[:.]\d\d[:.]\d\d\b.*|\d{1,2}:\d\d(:\d\d)?"
    r"|(\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d{1,2} \w{3,9} \d{4})([ T,]+\d{1,2}[:.]\d\d.*)?"
)


class Column:
    """One column of a table of values.

    `plot` is the name that it would have as a plot: the heading, less a form's question.
    """

    def __init__(self, index: int, heading: str, body: list[Line]) -> None:
        self.index, self.heading, self.body = index, heading, body
        self.plot, self.question, self.numbered = heading, "", f"column {index + 1}"
        self.series = 0  # its number, if it is one of several such as Wish 1, Wish 2, Wish 3

    @cached_property
    def answers(self) -> list[str]:
        cells = (line.cells[self.index] for line in self.body)
        return [cell for cell in cells if cell]

    @cached_property
    def is_text(self) -> bool:
        """Whether the column has answers, and none of them could be a score."""
        real = (cell for cell in self.answers if not says_nothing(cell))
        first = next(real, None)
        return first is not None and not any(
            is_numeric(cell) or is_a_mark(cell) or _BROKEN.fullmatch(cell)
            for cell in (first, *real)
        )

    @property
    def holds_scores(self) -> bool:
        return bool(self.answers) and not (
            self.is_text or self.is_a_question or self.is_bookkeeping
        )

    @property
    def is_full(self) -> bool:
        return len(self.answers) == len(self.body)

    @property
    def is_a_question(self) -> bool:
        return _QUESTION.fullmatch(self.heading) is not None

    @cached_property
    def is_a_time(self) -> bool:
        by_content = bool(self.answers) and all(map(_MOMENT.fullmatch, self.answers))
        return by_content or says(TIME, self.heading)

    @property
    def is_an_email(self) -> bool:
        by_content = all(re.fullmatch(r"\S+@\S+\.\w+", cell) for cell in self.answers)
        return self.is_full and (by_content or (says(EMAIL, self.heading) and self.is_varied))

    @property
    def is_varied(self) -> bool:
        """Whether the answers vary, unlike the "anonymous" that Microsoft Forms repeats."""
        return len(set(self.answers)) > 1 or (len(self.body) == 1 and self.answers != ["anonymous"])

    @cached_property
    def is_bookkeeping(self) -> bool:
        return not self.question and (self.is_a_time or says(f"{ASIDE}|{TOTAL}", self.heading))

    @property
    def asks_for_a_name(self) -> bool:
        return says(_NAME, self.heading) or (self.is_text and says(_NAME, self.plot))

    @property
    def asked(self) -> str:
        return question_in(self.question or self.heading)

    @property
    def is_negated(self) -> bool:
        """Whether the heading has a negation, outside a key to the scale such as (0 = never)."""
        return mentions(NEGATION, re.sub(r"\(\d[^()]*\)", "", self.question or self.heading))

    @property
    def place(self) -> int | None:
        """Which choice the column holds, if its heading is like "2nd choice"."""
        return place_in(self.plot)

    @cached_property
    def lists(self) -> list[list[str]]:
        """Each cell as a list of names, split at the first of ; > | , / that occurs."""
        real = [cell for cell in self.answers if not names_nothing(cell)]
        mark = next((mark for mark in ";>|,/" if any(mark in cell for cell in real)), ";")
        outside_brackets = re.compile(rf"\s*[{mark}]\s*(?![^()]*\))")
        cells = (line.cells[self.index] for line in self.body)
        lists = ([cell] if names_nothing(cell) else outside_brackets.split(cell) for cell in cells)
        return [
            [re.sub(rf"^{place}[.):] +", "", name) for place, name in enumerate(names, 1) if name]
            for names in lists
        ]

    @cached_property
    def names(self) -> list[str]:
        """Every name in those lists."""
        return [name for names in self.lists for name in names if not names_nothing(name)]

    @cached_property
    def holds_lists(self) -> bool:
        """Whether the cells are lists of plots.

        Unlike the phrases of a comment, the names in such lists recur from row to row.
        """
        of_numbers = any(re.fullmatch(r"\d+([,;] ?\d+){2,};?", cell) for cell in self.answers)
        if not (self.is_text or of_numbers) or self.is_bookkeeping:
            return False
        is_long = any(sum(not names_nothing(name) for name in cell) > 1 for cell in self.lists)
        recur = len(set(map(str.casefold, self.names))) < len(self.names)
        return is_long and (recur or self.asks_for_an_order)

    @property
    def asks_for_ticks(self) -> bool:
        return mentions(TICK, self.heading)

    @property
    def asks_for_an_order(self) -> bool:
        return mentions(r"\b(order|rank|prefer|priorit)", self.heading)


def columns_of(header: Line, body: list[Line]) -> list[Column]:
    """Return the table's columns, with each heading in a grid split into question and plot.

    A *grid* is a set of columns in which a form repeats one question with each plot's name.
    """
    columns = [Column(index, heading, body) for index, heading in enumerate(header.cells)]
    in_brackets: dict[str, list[tuple[Column, str]]] = defaultdict(list)
    for column in columns:
        if found := re.fullmatch(r"(.*)\[(.+)\]", column.heading):
            in_brackets[found[1].strip()].append((column, found[2].strip()))
    others = [column for column in columns[1:] if not column.is_text and not column.is_bookkeeping]
    for question, members in in_brackets.items():
        is_alone = all(column in [member for member, _ in members] for column in others[:50])
        is_asked = _QUESTION.fullmatch(question + " ") or any(c.is_a_time for c in columns[:9])
        if is_alone or (is_asked and len(members) > 1):
            for column, plot in members:
                column.question, column.plot = question or "[]", plot
    _split_shared_questions(c for c in columns if not c.question and c.is_a_question)
    _number_series(columns)
    return columns


def _number_series(columns: list[Column]) -> None:
    """Mark the columns whose headings differ only in a number that runs from 1."""
    by_stem: dict[str, list[tuple[int, Column]]] = defaultdict(list)
    for column in columns:
        if found := re.fullmatch(r"(\D*)(\d{1,6})(\D*)", column.plot):
            by_stem[found[1].casefold()].append((int(found[2]), column))
    for members in by_stem.values():
        if len(members) > 1 and sorted(k for k, _ in members) == list(range(1, len(members) + 1)):
            for place, column in members:
                column.series = place


def _split_shared_questions(columns: Iterable[Column]) -> None:
    """Split headings that share their wording into a question and a plot, in place.

    Examples are "How much do you like Brook?" and "Rate each plot - Brook".
    """
    alike: dict[str, list[Column]] = defaultdict(list)
    for column in columns:
        is_about_people = mentions(NEXT_DOOR, column.heading) and not any(
            map(is_numeric, column.answers)
        )
        if column.place is None and not is_about_people and not column.is_text:
            alike[" ".join(column.heading.casefold().split()[:2])].append(column)
    for group in alike.values():
        headings = [column.heading for column in group]
        before = re.sub(r"[^\s.:?]*$", "", shared_start(headings))
        before = re.sub(r"(?i)\b(plot|parcel|lot) $", "", before)
        after = shared_start([heading[::-1] for heading in headings])[::-1]
        after = re.sub(r"^[^\s.:?]*", "", after)
        plots = [
            heading[len(before) : len(heading) - len(after)].strip(" -") for heading in headings
        ]
        if (
            len(group) > 1
            and len(before.split()) > 2
            and all(0 < len(p.split()) <= 4 for p in plots)
        ):
            for column, plot in zip(group, plots):
                column.question, column.plot = before.strip(" -.:"), plot
