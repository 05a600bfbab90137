"""What the readers of one import share: what the user has said, and where to report."""

from collections.abc import Callable, Collection, Sequence
from enum import StrEnum
from typing import NamedTuple

from ...errors import InputError, brief, unknown
from ..doubts import Doubts
from ..text import Note
from .scales import Scale

OUTSIDE_THE_MODEL = (
    "Priority classes, forbidden plots and people to keep apart are outside the model"
)


class Role(StrEnum):
    """What a column holds. Each value is the role's name in --column."""

    BUYER = "buyer"
    PLOT = "plot"
    VALUE = "value"  # the value of the row's buyer for the row's plot
    SCORES = "scores"  # one column for each plot, or in a turned table for each buyer
    CHOICE = "choice"
    LIST = "list"
    FRIEND = "friend"
    PHI = "phi"
    NONE = "none"


class Said(NamedTuple):
    """A role that the user has given to a column, with the flag that gave it."""

    heading: str
    role: Role
    flag: str


class Reading(NamedTuple):
    scale: Scale
    note: Note
    doubts: Doubts
    layout: str | None
    columns: Sequence[Said]
    rows: dict[int, str]  # "keep" or "none", by the row's number
    keep_last: bool
    first_mention: bool
    has_phi: bool
    is_on_the_map: Callable[[str], bool]
    has_a_map: bool
    wants_friends: bool  # false if the friendships come from elsewhere
    headed_elsewhere: Collection[str]  # the headings in a list of friends, as keys


def assignments(flag: str, given: Sequence[str], roles: Collection[str]) -> list[tuple[str, str]]:
    """Split each NAME=ROLE that a flag was given. The name may hold an = of its own."""
    found = []
    for text in given:
        name, equals, role = str(text).rpartition("=")
        if not equals or not name.strip():
            raise InputError(
                f"{flag} needs NAME=ROLE, not {brief(text)}; the roles are {', '.join(roles)}"
            )
        if role.strip().lower() not in roles:
            raise unknown(f"role in {flag}:", role, roles)
        found.append((name.strip(), role.strip().lower()))
    return found
