"""Decide how a table of values is laid out, and give each of its columns a role.

Nothing is read before that is settled. Where two layouts fit, the user is asked to choose.
"""

import re
from collections.abc import Callable, Sequence
from enum import StrEnum
from itertools import combinations
from typing import NamedTuple

from ...errors import InputError, brief, unknown
from ...instance import MAX_PLOTS
from ..names import key
from ..text import Note
from .columns import Column, columns_of
from .headings import COUNTER, PLOT, TOTAL, VALUE, says, says_nothing
from .scales import Scale, is_numeric, number
from .sheets import Line, Sheet
from .table_bounds import columns_of_rows, table_in

_FIRST_NAME = "(first|given) ?name|forename|vorname|prénom|voornaam"
_LAST_NAME = "(last|family) ?name|surname|name|nachname|nom|achternaam"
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
    """What a column holds. Each value is the role's name in the summary of an import."""

    BUYER = "buyer"
    PLOT = "plot"
    VALUE = "value"  # the value of the row's buyer for the row's plot
    SCORES = "scores"  # one column for each plot, or in a turned table for each buyer
    CHOICE = "choices"
    LIST = "list of plots"
    FRIEND = "friend"
    PHI = "phi"
    ASIDE = "passed over"


class Hints(NamedTuple):
    """What the user has said about the table."""

    scale: Scale
    layout: str | None = None
    buyer_column: str | None = None
    friend_column: str | None = None
    ignore_column: Sequence[str] = ()
    is_on_the_map: Callable[[str], bool] = lambda name: False
    wants_friends: bool = True  # false if the friendships come from elsewhere


class Plan(NamedTuple):
    layout: str
    header: Line
    body: list[Line]
    roles: dict[Column, Role]  # for every column

    def having(self, role: Role) -> list[Column]:
        return [column for column, its in self.roles.items() if its is role]


def plan_for(sheet: Sheet, hints: Hints, note: Note) -> Plan:
    header, body = table_in(sheet, note)
    if hints.layout in (None, "rows") and _is_three_bare_columns(header, body, hints):
        note(f"{sheet.at(header)}: read the three columns as buyer, plot and value.")
        is_headed = number(header.cells[2]) is None and not _recurs(header.cells[1], body)
        body = body if is_headed else [header, *body]
        header = Line(header.number, ["buyer", "plot", "value"])
    return _Planner(sheet, header, body, hints).plan()


def _is_three_bare_columns(header: Line, body: list[Line], hints: Hints) -> bool:
    """Whether three columns are rows of buyer, plot and value, though no header says so.

    Two plots cannot house three buyers, so three columns with that many rows cannot be a table.
    """
    if len(header.cells) != 3 or columns_of_rows(header) or hints.buyer_column:
        return False
    first, second, third = columns_of(header, body)
    if hints.layout is None and (len(body) < 3 or second.place or third.is_text):
        return False
    repeats = len(set(map(key, first.answers))) < len(body) or _recurs(header.cells[1], body)
    is_headed_as_a_table = number(third.heading) is None and not (
        says(PLOT, second.heading) or says(VALUE, third.heading) or second.is_text
    )
    if hints.layout is None and is_headed_as_a_table and len(set(map(key, first.answers))) <= 2:
        return False
    is_other = first.is_a_time or second.asks_for_a_name or hints.ignore_column
    return bool(hints.layout) or (not is_other and (repeats or second.is_text))


def _recurs(name: str, lines: list[Line]) -> bool:
    return any(key(line.cells[1]) == key(name) for line in lines)


class _Planner:
    """Chooses a table's layout and its columns' roles. `free` lists those without a role yet."""

    def __init__(self, sheet: Sheet, header: Line, body: list[Line], hints: Hints) -> None:
        self.header, self.body, self.hints, self.where = header, body, hints, sheet.at(header)
        self.columns = columns_of(header, body)
        self.roles: dict[Column, Role] = {}

    @property
    def free(self) -> list[Column]:
        return [column for column in self.columns if column not in self.roles]

    def give(self, role: Role, columns: Sequence[Column]) -> None:
        self.roles |= dict.fromkeys(columns, role)

    def plan(self) -> Plan:
        hints = self.hints
        for name in hints.ignore_column:
            self.give(Role.ASIDE, self._called(name, "--ignore-column"))
        if hints.friend_column:
            self.give(Role.FRIEND, self._called(hints.friend_column, "--friend-column"))
        if hints.buyer_column:
            self.give(Role.BUYER, self._called(hints.buyer_column, "--buyer-column")[:1])
        if hints.layout == "turned" or (hints.layout is None and self._is_turned()):
            layout = "turned"
            self.give(Role.PLOT, self.free[:1])
            self.give(Role.SCORES, self._scores(are_plots=False))
        else:
            self._find_friends()
            if not hints.buyer_column:
                self.give(Role.BUYER, self._buyers())
            layout, roles = self._chosen_layout()
            self.roles |= roles
        roles = {column: self.roles.get(column, Role.ASIDE) for column in self.columns}
        return Plan(layout, self.header, self.body, roles)

    def _called(self, name: str, flag: str) -> list[Column]:
        """Return the columns with this heading, or else this plot, or else this grid's question."""
        for names in ("heading", "plot", "question"):
            if found := [c for c in self.columns if key(getattr(c, names)) == key(name)]:
                return found
        headings = (column.heading for column in self.columns)
        raise InputError(f"{self.where}: {unknown(flag, name, headings)}")

    def _is_turned(self) -> bool:
        """Whether the table has a row for each plot and a column for each buyer.

        A corner that says `plot` describes the first column, unless numbers run across the top and
        names run down the side.
        """
        if not self.free or self.hints.buyer_column or columns_of_rows(self.header):
            return False
        corner, *others = self.free
        numbered_across = all(number(column.heading) is not None for column in others)
        named_down = all(number(cell) is None for cell in corner.answers)
        says_plot = says(PLOT, corner.heading) and not key(corner.heading).startswith("house")
        if says_plot and any(column.asks_for_a_name and column.is_text for column in others):
            if self._choices() or any(column.holds_lists for column in others):
                return False
            raise _ambiguous(self.where, ["table", "turned"])
        return says_plot and not (numbered_across and named_down)

    def _find_friends(self) -> None:
        asked = [column for column in self.free[1:] if column.asks_for_a_friend]
        is_wanted = self.hints.wants_friends and not self.hints.friend_column
        self.give(Role.FRIEND if is_wanted else Role.ASIDE, asked)
        if not asked and not self.hints.friend_column:
            return  # without friends, a column Phi may be one of several plots with Greek names
        weights = [column for column in self.free if says("phi|φ", column.heading)]
        weights = [column for column in weights if not self.hints.is_on_the_map(column.heading)]
        self.give(Role.PHI if Role.FRIEND in self.roles.values() else Role.ASIDE, weights)

    def _buyers(self) -> list[Column]:
        """Return the column most likely to name the buyers, or two for a first and a last name.

        A column of times is never chosen.
        """
        free = [
            column
            for column in self.free
            if not column.is_a_time and (column.asks_for_a_name or not column.question)
        ]
        first, last = (
            [c for c in free if c.is_full and says(rf"(your |recipient )?({words})", c.plot)]
            for words in (_FIRST_NAME, _LAST_NAME)
        )
        named = [column for column in free if column.asks_for_a_name and column.answers]
        if first and last and set(named) <= set(last):
            return [first[-1], last[-1]]
        if named:
            # Microsoft Forms puts the account's name before any that the form itself asks for.
            is_a_form = any(says("start time", column.heading) for column in self.columns)
            named = named[:: -1 if is_a_form else 1]
            return [next((column for column in named if column.is_full), named[0])]
        if rows := columns_of_rows(self.header):
            return [self.columns[rows[0]]]
        plain = [column for column in free if not column.is_bookkeeping and not column.place]
        if plain and plain[0].index == 0 and plain[0].is_text and not plain[0].is_an_email:
            return plain[:1]
        texts = [c for c in plain if c.is_text and c.is_full and c.is_varied and not c.holds_lists]
        texts = [c for c in texts if max(len(cell.split()) for cell in c.answers) <= 5]
        scores = [column.index for column in self.columns[1:] if column.question or column.place]
        scores += [c.index for c in plain if c.index and not c.is_text and not c.is_a_question]
        early = [c for c in texts if c.index < min(scores, default=MAX_PLOTS) and not c.is_an_email]
        if len(early) > 1:
            raise InputError(
                f"{self.where}: {_listed(early)} could each name the buyers; "
                "choose one with --buyer-column"
            )
        emails = [column for column in free if column.is_an_email]
        counters = [c for c in free if c.is_full and says(COUNTER, c.heading)]
        corner = [column for column in plain if column.index == 0]
        if found := early or emails or corner or (texts if len(texts) == 1 else []) or counters:
            return found[:1]
        raise InputError(
            f"{self.where}: no column names the buyers; add one with the heading name, "
            "or choose one with --buyer-column"
        )

    def _scores(self, are_plots: bool = True) -> list[Column]:
        """Return the columns that would hold a table's scores: one for each plot, or buyer."""
        free = [column for column in self.free if not self._is_about_the_row(column)]
        grid = self._grid(free)
        if grid:
            return grid
        numeric = [column for column in free if not column.is_text]
        plain = [c for c in numeric if not (are_plots and c.is_a_question)] or numeric or free
        inner = [column.index for column in plain if column.answers] or [0]
        if sum(column.is_a_time for column in self.columns[:3]) == 2:
            # Microsoft Forms starts with two times and some empty columns, in any language.
            plain = [column for column in plain if column.index >= min(inner)]

        def belongs_after_all(column: Column) -> bool:
            """Whether its heading, its place or the map shows that an odd column holds scores."""
            if column.is_a_time and column.is_text:
                return False
            is_between = min(inner) < column.index < max(inner) and len(column.heading.split()) < 3
            if column.is_text and column.is_bookkeeping:
                is_between = False
            return (
                not column.heading  # so that reading can point at the stray cell in it
                or is_numeric(column.heading)
                or (is_between and bool(column.answers) and not says(TOTAL, column.heading))
                or (are_plots and self.hints.is_on_the_map(column.heading))
            )

        return [c for c in self.free if c in plain or (c.index and belongs_after_all(c))]

    def _is_about_the_row(self, column: Column) -> bool:
        """Whether the column describes its row and holds no scores.

        Examples are bookkeeping, and a number that a program put before the names.
        """
        precedes_names = column.index == 0 and self.roles.get(self.columns[1]) is Role.BUYER
        is_other = says(rf"phi|φ|friends?|{PLOT}", column.heading) or column.asks_for_a_name
        is_a_counter = precedes_names and "".join(column.answers).isdigit()
        return column.is_bookkeeping or is_other or is_a_counter

    def _grid(self, free: list[Column]) -> list[Column]:
        """Return the columns of a form's question about each plot, if there is such a question."""
        asked: dict[str, list[Column]] = {}
        for column in free:
            if column.question:
                asked.setdefault(column.question, []).append(column)
        grids = {
            q: grid for q, grid in asked.items() if any(c.answers and not c.is_text for c in grid)
        }
        grids = grids or asked
        plain = [c for c in free if c.answers and not (c.question or c.is_text or c.is_a_question)]
        if self.hints.layout is None and len(grids) + (bool(grids) and len(plain) > 2) > 1:
            rivals = ", ".join(map(brief, [*grids, *(column.heading for column in plain[:4])]))
            raise InputError(
                f"{self.where}: the questions {rivals} could each be about plots; name the "
                "others with --ignore-column, or give --layout table to read all in brackets"
            )
        return [column for column in free if column.question in grids]

    def _chosen_layout(self) -> tuple[str, dict[Column, Role]]:
        scores, choices = self._scores(), self._choices()
        lists = [column for column in self.free if column.holds_lists]
        lists = [
            c for c in lists if re.search("plot|parcel|lot", c.heading, re.IGNORECASE)
        ] or lists
        lists = [column for column in lists if column.asks_for_an_order] or lists
        rows, asked = self._rows(), self.hints.layout
        if asked in ("ranking", "ticks"):
            lists = lists or [c for c in self.free if c.answers and not c.is_bookkeeping]
        if asked == "choices":
            choices = choices or [column for column in self.free if not column.is_bookkeeping]
        roles = {
            "rows": rows,
            "choices": dict.fromkeys(choices, Role.CHOICE),
            "ranking": dict.fromkeys(lists, Role.LIST),
            "ticks": dict.fromkeys(lists, Role.LIST),
            "table": dict.fromkeys(scores, Role.SCORES),
        }
        layout = asked or self._only_fit(rows, choices, lists, scores)
        if not roles[layout]:
            raise InputError(
                f"{self.where}: no columns fit {LAYOUTS[layout]}; see docs/formats.md for the "
                "layouts"
            )
        if layout in ("ranking", "ticks") and len(lists) > 1:
            raise InputError(
                f"{self.where}: {_listed(lists)} could each list the plots; "
                "pass all but one over with --ignore-column"
            )
        return layout, roles[layout]

    def _only_fit(
        self,
        rows: dict[Column, Role],
        choices: list[Column],
        lists: list[Column],
        scores: list[Column],
    ) -> str:
        scale = self.hints.scale
        names = [column for column, role in self.roles.items() if role is Role.BUYER]
        buyers = {tuple(key(line.cells[c.index]) for c in names) for line in self.body}
        if rows and len(buyers) < len(self.body):
            return "rows"
        others = [c for c in scores if c not in (*rows, *choices) and c.answers and not c.is_text]
        is_a_table = len(others) > 1 and all(
            says_nothing(cell) or scale.fits(cell, MAX_PLOTS)
            for column in (others if rows or choices or lists else ())
            for cell in column.answers
        )
        fits = ["rows"] if rows else []
        if is_a_table:
            fits.append("table")
        if choices and (scale.ranks or not fits):
            fits.append("choices")
        if lists and not fits:
            fits += ["ranking", "ticks"][: 1 if _is_ordered(lists[0]) else 2]
        elif lists and scale.ranks and lists[0].asks_for_an_order:
            fits += ["ranking"]
        if len(fits) > 1:
            raise _ambiguous(self.where, fits)
        return fits[0] if fits else "table"

    def _rows(self) -> dict[Column, Role]:
        plots, values = ([c for c in self.free if says(p, c.heading)] for p in (PLOT, VALUE))
        if found := columns_of_rows(self.header):
            plots = plots or [c for c in self.free if c.index == found[1]]
        elif self.hints.layout == "rows" and len(self.free) == 2:
            plots, values = self.free[:1], self.free[1:]
        ranked = [c for c in values if says("ranks?", c.heading) == self.hints.scale.ranks]
        values = ranked or values
        if plots and len(values) > 1:
            raise InputError(
                f"{self.where}: {_listed(values)} could each hold the values; "
                "pass all but one over with --ignore-column"
            )
        return {plots[0]: Role.PLOT, values[0]: Role.VALUE} if plots and values else {}

    def _choices(self) -> list[Column]:
        """Return the columns that hold a buyer's first choice, second choice and so on.

        Headings such as "Option 1" or "#1" may be plots, so the cells below them must be names.
        """

        def is_a_choice(column: Column) -> bool:
            is_vague = re.fullmatch(r"(?i)(option|place|#)? ?\d+\.?", column.plot)
            return not is_vague or not any(map(is_numeric, column.answers))

        placed = [column for column in self.free if column.place]
        if placed and all(map(is_a_choice, placed)):
            return placed
        numbered = [column for column in self.free if column.plot.isdigit()]
        is_named = any(column.is_text for column in numbered) and self.hints.scale.ranks
        return numbered if is_named and all(map(is_a_choice, numbered)) else []


def _is_ordered(column: Column) -> bool:
    """Whether the column's lists are rankings rather than ticked boxes.

    Ticked boxes always come in the form's order, so any two lists of them agree on the order.
    """
    lists = column.lists[:200]
    before = {pair for names in lists for pair in combinations(map(key, names[:50]), 2)}
    disagree = any((other, one) in before for one, other in before)
    return column.asks_for_an_order or (disagree and not column.asks_for_ticks)


def _ambiguous(where: str, layouts: list[str]) -> InputError:
    return InputError(
        f"{where}: this could be {' or '.join(LAYOUTS[one] for one in layouts)}; "
        f"choose with {' or '.join(f'--layout {one}' for one in layouts)}"
    )


def _listed(columns: Sequence[Column]) -> str:
    return "the columns " + ", ".join(brief(column.heading) for column in columns[:6])
