"""Which columns of a table of values name its buyers, and which their friends."""

from collections.abc import Callable

from ...errors import InputError
from ..names import key, loose_key
from ..options import Role
from .columns import Column
from .headings import (
    COUNTER,
    FRIEND,
    NEXT_DOOR,
    asks_for_a_friend,
    asks_whom_to_avoid,
    mentions,
    people_named,
    says,
)
from .reading import OUTSIDE_THE_MODEL
from .roles import Cast, mostly
from .scales import is_a_mark, is_numeric
from .table_bounds import columns_of_rows

_FIRST_NAME = "(first|given) ?name|forename|vorname|prénom|voornaam"
_LAST_NAME = "(last|family) ?name|surname|name|nachname|nom|achternaam"


def find_buyers(cast: Cast) -> None:
    """Choose the column that names the buyers, or two for a first and a last name."""
    if cast.having(Role.BUYER):
        return
    free = [c for c in cast.free if not c.is_a_time and (c.asks_for_a_name or not c.question)]
    first, last = (
        [c for c in free if c.is_full and says(rf"(your |recipient )?({words})", c.plot)]
        for words in (_FIRST_NAME, _LAST_NAME)
    )
    named = [column for column in free if column.asks_for_a_name and column.answers]
    if first and last and set(named) <= set(last):
        cast.give(Role.BUYER, [first[-1], last[-1]])
        return
    named = [c for c in named if c.is_full and c.is_varied] or named[:1]
    alike = {tuple(map(key, column.answers)): column for column in reversed(named)}
    in_rows = columns_of_rows(cast.header)[:1]
    rivals = (
        [column for column in named if column in alike.values()]
        or [column for column in cast.free if column.index in in_rows]
        or _could_name(cast, free)
    )
    if not rivals:
        raise InputError(
            f"{cast.where}: no column names the buyers; add one with the heading name, "
            "or choose one with --buyer-column"
        )
    cast.choose(Role.BUYER, rivals, "name the buyers")


def _could_name(cast: Cast, free: list[Column]) -> list[Column]:
    """Return the columns whose cells could name the buyers, where no heading says so."""
    plain = [c for c in free if not (c.is_bookkeeping or c.place or c.series)]
    corner = [column for column in plain if column.index == 0]
    texts = [column for column in plain if _holds_names(cast, column)]
    distinct = [column for column in texts if len(set(column.answers)) == len(column.body)]
    if corner and distinct[:1] == corner:
        texts = distinct
    emails = [column for column in free if column.is_an_email][:1]
    counters = [c for c in free if c.is_full and says(COUNTER, c.heading)][:1]
    scores = (c.index for c in cast.free[1:] if c.question or c.place or c.holds_scores)
    # Text after the scores is as likely to be a remark, so it does not outrank an address.
    if texts and texts[0].index > min(scores, default=len(cast.columns)):
        return emails + texts
    return texts or emails or corner or counters


def _holds_names(cast: Cast, column: Column) -> bool:
    if not column.is_text or column.is_an_email or column.holds_lists:
        return False
    is_short = max(len(cell.split()) for cell in column.answers) <= 5
    is_distinct = column.is_varied and 2 * len(set(column.answers)) > len(column.body)
    return (
        (column.index == 0 or (column.is_full and is_short and is_distinct))
        and not asks_for_a_friend(column.heading)
        and not all(map(cast.reading.is_on_the_map, column.answers))
    )


def find_friends(cast: Cast) -> None:
    """Give a role to each column that asks about people, and to the weights of friendships.

    Cells that name buyers do not say whether they are friends or the opposite. Only the user or a
    heading that is known as a whole can say that.
    """
    is_a_buyer = _buyer_finder(cast)
    asked = [column for column in cast.free if _is_about_people(cast, column, is_a_buyer)]
    for column in asked:
        if not cast.reading.wants_friends or asks_whom_to_avoid(column.heading):
            cast.give(Role.NONE, [column])
        elif asks_for_a_friend(column.heading) and not column.is_negated and _is_typed(column):
            cast.give(Role.FRIEND, [column])
        else:
            doubt_friends(cast, [column], " To take one column alone, give --friend-column.")
    weights = [c for c in cast.free if says("phi|φ", c.heading) and not cast.is_a_plot(c)]
    if cast.having(Role.FRIEND):
        cast.choose(Role.PHI, weights, "hold the friends' weights")
    # Without friends, a column Phi may be one of several plots with Greek names.
    if asked or cast.having(Role.FRIEND):
        cast.give(Role.NONE, set(weights) - set(cast.roles))


def doubt_friends(cast: Cast, columns: list[Column], advice: str = "") -> None:
    cast.confirm(
        f"could name friends, or people to keep apart. {OUTSIDE_THE_MODEL}.{advice}",
        ("it names friends", Role.FRIEND, columns),
        is_likely=asks_for_a_friend(columns[0].heading),
    )


def _is_about_people(cast: Cast, column: Column, is_a_buyer: Callable[[str], bool]) -> bool:
    is_hinted = mentions(NEXT_DOOR, column.heading)
    is_other = column.question or column.place or column.is_bookkeeping
    if is_other or not (is_hinted or column.is_text):
        return False
    people = [name for cell in column.answers for name in people_named(cell, is_a_buyer)]
    if is_hinted and _is_typed(column):
        return bool(people) or asks_for_a_friend(column.heading)
    is_her_own = column.is_an_email or all(
        key(line.cells[column.index]) in ("", key(name))
        for line, name in zip(cast.body, cast.buyer_names())
    )
    return mostly(is_a_buyer, people) and not is_her_own


def _is_typed(column: Column) -> bool:
    """Whether the answers could be names. Under the heading "friend", so could numbers."""
    names = [name for cell in column.answers for name in people_named(cell, lambda _: False)]
    has_numbers = any(map(is_numeric, names)) and not says(FRIEND, column.heading)
    return not has_numbers and not any(map(is_a_mark, names))


def _buyer_finder(cast: Cast) -> Callable[[str], bool]:
    emails = [cell for c in cast.columns if c.is_text and c.is_an_email for cell in c.answers]
    known = set(map(loose_key, cast.buyer_names() + emails))
    return lambda name: loose_key(name) in known
