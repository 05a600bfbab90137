"""Lists of friendships."""

from collections.abc import Iterator, Sequence
from itertools import product, takewhile

from ...errors import InputError, brief
from ...instance import Friendship
from ...instance_checks import checked_phi
from ..doubts import Answer
from ..names import Names, key
from ..options import Role, Said
from ..text import Note
from .columns import Column
from .headings import (
    ASIDE,
    BUYER,
    FRIEND,
    LINES_OF_TITLE,
    NEGATION,
    asks_for_a_friend,
    asks_whom_to_avoid,
    columns_named,
    holds_numbers,
    list_header,
    mentions,
    names_nothing,
    note_column,
    note_title,
    overflows,
    says,
)
from .people_columns import doubt_friends
from .reading import OUTSIDE_THE_MODEL, Reading
from .roles import Cast
from .scales import number
from .sheets import Line, Sheet

_ONE_SIDE = (rf"{BUYER}|from|source", rf"{FRIEND}|partner|to|target")
_BOTH_SIDES = (
    rf"(({BUYER}|friend) ?)?(a|i|u)|({BUYER}|friend) ?1|first",
    rf"(({BUYER}|friend) ?)?(b|j|v)|({BUYER}|friend) ?2|second",
)
_WEIGHT = r"(phi|φ|weight|value|strength|score)( ?(1|a|ab|ij|12))?"
_WEIGHT_BACK = r"(phi|φ|weight|value|strength|score) ?(2|b|ba|ji|21|back)"
_ONE_SIDED_ANSWERS = (
    Answer("the wish counts for her alone", one_sided="keep"),
    Answer("it does not count", one_sided="drop"),
    Answer("each wish stands for both", mutual=True),
)


def with_plain_headings(sheet: Sheet, buyers: Names | None, reading: Reading) -> Sheet:
    """Return a list of friends in which each question is replaced by its role."""
    said = [one for one in reading.options.column_roles if one.flag == "--column"]
    if (start := _header_of(sheet, buyers, said)) is None:
        return sheet
    header, *body = sheet.lines[start:]
    here = [one for one in said if key(one.heading) in map(key, header.cells)]
    cast = Cast(header, body, sheet.at(header), reading._replace(columns=here))
    others = [column for column in cast.columns if _names_buyers(column, buyers)][1:]
    plain = "|".join((*_ONE_SIDE, *_BOTH_SIDES, ASIDE))
    for column in [c for c in cast.free if c.is_negated or not says(plain, c.heading)]:
        # The file was given as the friends, so a sole column of other buyers needs no heading.
        if not column.is_negated and (asks_for_a_friend(column.heading) or others == [column]):
            cast.give(Role.FRIEND, [column])
        elif asks_whom_to_avoid(column.heading) and len(others) > 1:
            cast.give(Role.NONE, [column])
        elif column in others and column.heading:
            doubt_friends(cast, [one for one in others if one.heading == column.heading])
    for column in cast.having(Role.NONE):
        limits = f" {OUTSIDE_THE_MODEL}." if column in others else ""
        reading.note(f"{cast.where}: passed over the column {brief(column.heading)}.{limits}")
    note_title(sheet, sheet.lines[:start], reading.note)
    kept = [column for column in cast.columns if cast.roles.get(column) is not Role.NONE]
    headings = [str(cast.roles.get(column, column.heading)) for column in kept]
    rows = [Line(number, [cells[column.index] for column in kept]) for number, cells in body]
    return sheet._replace(lines=[Line(header.number, headings), *rows])


def _header_of(sheet: Sheet, buyers: Names | None, said: Sequence[Said]) -> int | None:
    """Return the place of the last line before the buyers, if it looks like a header."""
    top = [k for k, line in enumerate(sheet.lines[:LINES_OF_TITLE]) if line.filled > 1]
    above = top[:1]
    if buyers is not None:
        above = list(takewhile(lambda k: set(map(buyers.get, sheet.lines[k].cells)) == {None}, top))
    named = {key(one.heading) for one in said}
    cells = sheet.lines[above[-1]].cells if above else []
    is_headed = any(says(BUYER, c) or key(c) in named or mentions(NEGATION, c) for c in cells)
    return above[-1] if is_headed else None


def _names_buyers(column: Column, buyers: Names | None) -> bool:
    """Whether any cell names a buyer. A number may be a weight, so it is no evidence."""
    cells = (cell for cell in column.answers if number(cell) is None)
    return buyers is not None and any(buyers.get(cell) is not None for cell in cells)


def read_friends(
    sheet: Sheet,
    buyers: Names,
    phi: float | None,
    one_sided: str | None,
    reading: Reading,
    weights_are_final: bool = True,
) -> list[Friendship]:
    """Return the friendships that the sheet lists.

    `one_sided` says what to do with a wish that is not returned: "mutual", "keep" or "drop". With
    None, such a wish is a doubt. One of weight 0 is not kept, unless a sweep may still weigh it.
    """
    note, doubts = reading.note, reading.doubts
    header, layout, names, lines = list_header(sheet, buyers, [_ONE_SIDE, _BOTH_SIDES], note)
    if header and layout is not None:
        weights = _headed_weights(sheet, header, names, lines, note)
    else:
        weights = _unheaded_weights(sheet, lines, note)
    said: dict[tuple[int, int], tuple[float, Line]] = {}
    implied: dict[tuple[int, int], float] = {}
    for line, column in product(lines, names[1:]):
        where = sheet.at(line)
        if overflows(line, header, 4):
            raise InputError(
                f"{where}: more cells than expected; write rows of buyer, friend and phi, "
                "and quote any decimal comma"
            )
        i = buyers.find(line.cells[names[0]], where)
        if buyers.get(line.cells[column]) is None and names_nothing(line.cells[column]):
            continue
        j = buyers.find(line.cells[column], where)
        if i == j:
            raise InputError(f"{where}: {buyers.names[i]} is listed as her own friend; remove it")
        if (i, j) in said:
            raise InputError(f"{where}: this repeats row {said[i, j][1].number}; keep one")
        forth, back = [*(line.cells[column] for column in weights), "", ""][:2]
        if not forth and phi is None and weights_are_final:
            phi = 0.5
            doubts.add(
                f"{where}: the friendship has no weight. Add a column phi, or give one for all.",
                Answer("a friend next door is worth half as much as the best plot", phi=phi),
            )
        said[i, j] = _weight(forth, phi, where), line
        if back or one_sided == "mutual" or layout == 1:
            implied[j, i] = _weight(back, said[i, j][0], where)
    unreturned = [(i, j) for i, j in said if (j, i) not in said and (j, i) not in implied]
    # With 0 both ways it would pass for mutual, and she would follow a stranger in the queue.
    weightless = [wish for wish in unreturned if weights_are_final and not said[wish][0]]
    others = [wish for wish in unreturned if not weights_are_final or said[wish][0]]
    for wishes, choice, kind in ((others, one_sided, ""), (weightless, "drop", " of weight 0")):
        if not wishes:
            continue
        (one, other), where = (buyers.names[k] for k in wishes[0]), sheet.at(said[wishes[0]][1])
        if choice is None:
            doubts.add(
                f"{where}: {one} lists {other}, but {other} does not list {one} ({len(wishes)} "
                "such in all). We recommend keeping such wishes: under promise_rsd, neither naming "
                "a stranger nor hiding a friend then pays. Without them, hiding one can pay.",
                *_ONE_SIDED_ANSWERS,
            )
        done = "kept, with a weight of 0 back," if choice == "keep" else "dropped"
        note(
            f"{where}: {done} {len(wishes)} one-sided wish(es){kind}, such as {one}'s for {other}."
        )
        for i, j in wishes:
            if choice == "keep":
                implied[j, i] = 0.0
            else:
                del said[i, j]
    return list(_both_ways(sheet, said, implied))


def people_in(sheet: Sheet, buyers: Names | None) -> tuple[Names, bool, bool]:
    """Return the people, whether no pair is listed both ways, and whether there are weights."""
    header, layout, names, lines = list_header(
        sheet, buyers, [_ONE_SIDE, _BOTH_SIDES], lambda _: None
    )
    people = Names("buyer", sheet.source) if buyers is None else buyers
    for line, column in product(lines, names) if buyers is None else ():
        is_listing = column == names[0] and line.cells[column]
        if is_listing or not names_nothing(line.cells[column]):
            people.add(line.cells[column], sheet.at(line), repeats=True)
    links = {
        (people.get(line.cells[names[0]]), people.get(line.cells[column]))
        for line, column in product(lines, names[1:])
    }
    weights = columns_named(_WEIGHT, header) if header and layout is not None else [2]
    is_weighted = any(line.cells[column] for line, column in product(lines, weights))
    return people, not any((j, i) in links for i, j in links), is_weighted


def _headed_weights(
    sheet: Sheet, header: Line, names: list[int], lines: list[Line], note: Note
) -> list[int]:
    forth, back = columns_named(_WEIGHT, header), columns_named(_WEIGHT_BACK, header)
    if len(forth) > 1 or len(back) > len(forth) or (back and len(names) > 2):
        raise InputError(
            f"{sheet.at(header)}: cannot tell whose weight is in which column; "
            "write rows of buyer, friend and phi"
        )
    for column, heading in enumerate(header.cells):
        if heading and column not in (*names, *forth, *back):
            if not forth and holds_numbers(lines, column) and not says(f"{ASIDE}|pair", heading):
                raise InputError(
                    f"{sheet.at(header)}: if the column {brief(heading)} holds the weights, "
                    "call it phi; otherwise delete it"
                )
            note_column(sheet, header, column, note)
    return forth + back


def _unheaded_weights(sheet: Sheet, lines: list[Line], note: Note) -> list[int]:
    weights = [c for c in (2, 3) if any(c < len(x.cells) and x.cells[c] for x in lines)]
    if 3 not in weights:
        return weights
    if sheet.by_commas and all(c.isdigit() for line in lines for c in line.cells[2:4] if c):
        raise InputError(
            f"{sheet.source}: a row holds either two weights or one with a decimal comma; "
            "add the headings buyer, friend, phi, phi back, or write a decimal point"
        )
    note(f"{sheet.source}: read the columns as buyer, friend, phi and phi back.")
    return [2, 3]


def _weight(text: str, default: float | None, where: str) -> float:
    if not text and default is None:
        raise InputError(f"{where}: the friendship has no weight; fill it in")
    weight = number(text) if text else default
    return checked_phi(f"{where}: the weight", text if weight is None else weight)


def _both_ways(
    sheet: Sheet,
    said: dict[tuple[int, int], tuple[float, Line]],
    implied: dict[tuple[int, int], float],
) -> Iterator[Friendship]:
    for (i, j), (forth, line) in said.items():
        if (j, i) not in said:
            yield Friendship(i, j, forth, implied[j, i])
        elif implied.get((i, j), forth) != forth:
            raise InputError(
                f"{sheet.at(line)}: row {said[j, i][1].number} gives this pair other weights; "
                "keep one, or for a row each way use just buyer, friend, phi, without --mutual"
            )
        elif i < j:
            yield Friendship(i, j, forth, said[j, i][0])
