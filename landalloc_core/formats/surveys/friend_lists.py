"""Lists of friendships."""

from collections.abc import Iterator
from itertools import product

from ...errors import InputError, brief
from ...instance import Friendship
from ...instance_checks import checked_phi
from ..names import Names
from ..text import Note
from .headings import (
    ASIDE,
    BUYER,
    NO_WISH,
    columns_named,
    holds_numbers,
    list_header,
    names_nothing,
    note_column,
    overflows,
    says,
)
from .scales import number
from .sheets import Line, Sheet

_ONE_SIDE = (
    rf"{BUYER}|from|source",
    r"(best )?friends?( ?(name|id|\d+))?|partner|to|target"
    rf"|(?!.*({NO_WISH}))(who|which|name) .*(next to|next door|friend|neighbou?r).*",
)
_BOTH_SIDES = (
    rf"(({BUYER}|friend) ?)?(a|i|u)|({BUYER}|friend) ?1|first",
    rf"(({BUYER}|friend) ?)?(b|j|v)|({BUYER}|friend) ?2|second",
)
_WEIGHT = r"(phi|φ|weight|value|strength|score)( ?(1|a|ab|ij|12))?"
_WEIGHT_BACK = r"(phi|φ|weight|value|strength|score) ?(2|b|ba|ji|21|back)"
_ONE_SIDED_CHOICES = (
    "We recommend --one-sided keep, which counts the wish for her alone: under promise_rsd, "
    "neither naming a stranger nor hiding a friend then pays. With --one-sided drop, hiding a "
    "friend can pay. Or give --mutual if each row stands for both"
)


def read_friends(
    sheet: Sheet,
    buyers: Names,
    phi: float | None,
    one_sided: str | None,
    note: Note,
    weights_are_final: bool = True,
) -> list[Friendship]:
    """Return the friendships that the sheet lists.

    `one_sided` says what to do with a wish that is not returned: "mutual", "keep" or "drop". With
    None, such a wish is an error. One of weight 0 is not kept, unless a sweep may still weigh it.
    """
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
            raise InputError(
                f"{where}: {one} lists {other}, but {other} does not list {one} "
                f"({len(wishes)} such in all). {_ONE_SIDED_CHOICES}"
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
        if not names_nothing(line.cells[column]):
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
        raise InputError(f"{where}: the friendship has no weight; add a column phi, or give --phi")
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
