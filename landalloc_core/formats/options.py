"""The options of an import, checked, and the roles that they give to columns, sheets and rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from ..errors import InputError, brief, unknown
from ..generators.parameters import Parameter
from ..instance_checks import checked_phi
from .names import key

MAX_GAP = 1000
SHEET_ROLES = ("values", "friends", "borders", "none")
LAYOUTS = {
    "table": "a buyers × plots table",
    "turned": "a plots × buyers table",
    "rows": "rows of buyer, plot, value",
    "choices": "lists of choices",
    "ranking": "a ranking in one cell",
    "ticks": "the liked plots in one cell",
}
"""The description of each layout, by its name in --layout."""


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
    may_be_absent: bool = False  # from the values, because it may be meant for a list of friends


@dataclass
class ImportOptions:
    """The options of `landalloc import`. `import_instance` describes each."""

    scale: str | None = None
    phi: float | None = None
    mutual: bool = False
    id_field: str | None = None
    layer: str | None = None
    corners: bool = False
    gap: float = 0
    crs: str | None = None
    unvalued: str | None = None
    encoding: str | None = None
    layout: str | None = None
    buyer_column: str | None = None
    friend_column: str | None = None
    ignore_column: Sequence[str] | None = None
    keep_last: bool = False
    one_sided: str | None = None
    column: Sequence[str] | None = None
    sheet: Sequence[str] | None = None
    row: Sequence[str] | None = None
    first_mention: bool = False
    waiting_list: bool = False

    def __post_init__(self) -> None:
        Parameter(float, "metres", 0, MAX_GAP).checked("--gap", self.gap)
        if self.phi is not None:
            checked_phi("--phi", self.phi)
        for flag, given, known in (
            ("--unvalued", self.unvalued, ("drop", "zero")),
            ("--layout", self.layout, tuple(LAYOUTS)),
            ("--one-sided", self.one_sided, ("keep", "drop")),
        ):
            if given not in (None, *known):
                raise unknown(flag, given, known)
        if self.one_sided and self.mutual:
            raise InputError("with --mutual no wish is one-sided; leave out that or --one-sided")
        older = [
            *((heading, Role.NONE, "--ignore-column") for heading in _several(self.ignore_column)),
            (self.friend_column, Role.FRIEND, "--friend-column"),
            (self.buyer_column, Role.BUYER, "--buyer-column"),
        ]
        self.column_roles = [Said(name, role, flag) for name, role, flag in older if name] + [
            Said(heading, Role(role), "--column")
            for heading, role in _assignments("--column", self.column, list(map(str, Role)))
        ]
        sheets = [one if "=" in str(one) else f"{one}=values" for one in _several(self.sheet)]
        self.sheet_roles = {
            key(name): role for name, role in _assignments("--sheet", sheets, SHEET_ROLES)
        }
        rows = _assignments("--row", self.row, ("keep", "none"))
        if not all(re.fullmatch(r"[0-9]{1,9}", number) for number, _ in rows):
            raise InputError("--row needs a row's number, as in --row 12=none")
        self.row_roles = {int(number): role for number, role in rows}

    @property
    def rule_for_wishes(self) -> str | None:
        return "mutual" if self.mutual else self.one_sided


def _several(given: Sequence[str] | None) -> Sequence[str]:
    return [given] if isinstance(given, str) else given or ()


def _assignments(
    flag: str, given: Sequence[str] | None, roles: Collection[str]
) -> list[tuple[str, str]]:
    """Split each NAME=ROLE that a flag was given. The name may hold an = of its own."""
    found = []
    for text in _several(given):
        name, _, role = str(text).rpartition("=")
        if not name.strip():
            raise InputError(
                f"{flag} needs NAME=ROLE, not {brief(text)}; the roles are {', '.join(roles)}"
            )
        if role.strip().lower() not in roles:
            raise unknown(f"role in {flag}:", role, roles)
        found.append((name.strip(), role.strip().lower()))
    return found
