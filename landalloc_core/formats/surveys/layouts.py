"""Decide how a table of values is laid out, and give each of its columns a role.

Nothing is read before that is settled. Where two layouts fit, the user is asked to choose.
"""

import re
from itertools import combinations
from typing import NamedTuple

from ...errors import InputError, brief
from ...instance import MAX_PLOTS
from ..doubts import Answer
from ..names import key
from .columns import Column, columns_of
from .headings import (
    COUNTER,
    PLOT,
    PLOT_WORD,
    PRIORITY,
    TOTAL,
    VALUE,
    mentions,
    names_nothing,
    says,
    says_nothing,
)
from .reading import OUTSIDE_THE_MODEL, Reading, Role
from .roles import Cast, listed
from .scales import CHOICE, is_numeric, number
from .sheets import Line, Sheet
from .table_bounds import columns_of_rows, table_in

LAYOUTS = {
    "table": "a buyers × plots table",
    "turned": "a plots × buyers table",
    "rows": "rows of buyer, plot, value",
    "choices": "lists of choices",
    "ranking": "a ranking in one cell",
    "ticks": "the liked plots in one cell",
}
"""The description of each layout, by its name in --layout."""
_ROLES_IN = {
    "table": (Role.SCORES,),
    "turned": (Role.SCORES, Role.PLOT),
    "rows": (Role.VALUE, Role.PLOT),
    "choices": (Role.CHOICE,),
    "ranking": (Role.LIST,),
    "ticks": (Role.LIST,),
}
"""The roles from which each layout takes its values."""


class Plan(NamedTuple):
    layout: str
    header: Line
    body: list[Line]
    roles: dict[Column, Role]  # for every column

    def having(self, role: Role) -> list[Column]:
        return [column for column, its in self.roles.items() if its is role]


def plan_for(sheet: Sheet, reading: Reading) -> Plan:
    header, body = table_in(sheet, reading)
    elsewhere = set(reading.headed_elsewhere).difference(map(key, header.cells))
    here = [said for said in reading.columns if key(said.heading) not in elsewhere]
    for said in (said for said in reading.columns if said not in here):
        absent = f"{sheet.source} has no column {brief(said.heading)}"
        reading.note(f"{absent}, so its role applies only to a list of friends.")
    reading = reading._replace(columns=here)
    if reading.layout in (None, "rows") and _is_three_bare_columns(header, body, reading):
        reading.note(f"{sheet.at(header)}: read the three columns as buyer, plot and value.")
        is_headed = number(header.cells[2]) is None and not _recurs(header.cells[1], body)
        body = body if is_headed else [header, *body]
        header = Line(header.number, ["buyer", "plot", "value"])
    planner = _Planner(header, body, sheet.at(header), reading)
    return Plan(planner.plan(), header, body, planner.all_roles())


def _is_three_bare_columns(header: Line, body: list[Line], reading: Reading) -> bool:
    """Whether three columns are rows of buyer, plot and value, though no header says so.

    Two plots cannot house three buyers, so three columns with that many rows cannot be a table.
    """
    if len(header.cells) != 3 or columns_of_rows(header) or reading.columns:
        return False
    first, second, third = columns_of(header, body)
    if reading.layout is None and (len(body) < 3 or second.place or third.is_text):
        return False
    repeats = len(set(map(key, first.answers))) < len(body) or _recurs(header.cells[1], body)
    is_headed_as_a_table = number(third.heading) is None and not (
        says(PLOT, second.heading) or says(VALUE, third.heading) or second.is_text
    )
    if reading.layout is None and is_headed_as_a_table and len(set(map(key, first.answers))) <= 2:
        return False
    is_other = first.is_a_time or second.asks_for_a_name
    return bool(reading.layout) or (not is_other and (repeats or second.is_text))


def _recurs(name: str, lines: list[Line]) -> bool:
    return any(key(line.cells[1]) == key(name) for line in lines)


class _Planner(Cast):
    """Chooses a table's layout, and with it the columns that give the values."""

    def __init__(self, header: Line, body: list[Line], where: str, reading: Reading) -> None:
        super().__init__(columns_of(header, body), where, reading)
        self.body, self.in_rows = body, [self.columns[k] for k in columns_of_rows(header)]
        given = set(self.roles.values()).intersection(sum(_ROLES_IN.values(), ()))
        self.allowed = [
            layout
            for layout, roles in _ROLES_IN.items()
            if given <= set(roles) and reading.layout in (None, layout)
        ]
        if not self.allowed:
            raise InputError(
                f"{where}: {LAYOUTS.get(reading.layout or '', 'one sheet')} cannot have columns "
                f"with the role {' and the role '.join(sorted(given))}; correct --column"
            )
        self.is_laid_out = reading.layout is not None

    def plan(self) -> str:
        if self._is_turned():
            layout = "turned"
            if self.having(Role.BUYER) or self.having(Role.FRIEND):
                raise InputError(f"{self.where}: {LAYOUTS[layout]} has no column of people")
            plots = [column for column in self.free if says(PLOT, column.heading)]
            self.give(Role.PLOT, self.having(Role.PLOT) or (plots or self.free)[:1])
            self._give_scores(self._scores(are_plots=False), "buyer")
        else:
            self.find_buyers([column for column in self.in_rows[:1] if column in self.free])
            self.find_friends()
            layout = self._give_values()
        for role in _ROLES_IN[layout]:
            if not self.having(role):
                raise InputError(
                    f"{self.where}: no columns fit {LAYOUTS[layout]}; give them roles with "
                    "--column, or see docs/formats.md for the layouts"
                )
            self.doubt_negated(role)
        for role in (Role.PLOT, Role.VALUE, Role.LIST, Role.PHI):
            if len(self.having(role)) > 1:
                raise InputError(f"{self.where}: only one column can have the role {role}")
        if self.having(Role.PHI) and not self.having(Role.FRIEND):
            raise InputError(f"{self.where}: a column has the role phi, but none names a friend")
        self.doubt_unused(self._plots_named(layout), self.is_laid_out)
        return layout

    def all_roles(self) -> dict[Column, Role]:
        roles = {column: self.roles.get(column, Role.NONE) for column in self.columns}
        if aside := [brief(c.heading) for c in roles if c.heading and roles[c] is Role.NONE]:
            noun = "columns" if len(aside) > 1 else "column"
            self.reading.note(f"{self.where}: passed over the {noun} {', '.join(aside)}.")
        if outside := list(dict.fromkeys(self.outside)):
            self.reading.note(f"{OUTSIDE_THE_MODEL}, so no draw heeds {listed(outside)}.")
        return roles

    def _choose(self, layouts: list[str]) -> str:
        """Return the first of the layouts that fit, with a doubt if there are several."""
        if len(layouts) > 1:
            self.reading.doubts.add(
                f"{self.where}: this could be {' or '.join(LAYOUTS[one] for one in layouts)}.",
                *(Answer(f"it is {LAYOUTS[one]}", layout=one) for one in layouts),
            )
            self.is_laid_out = True
        return layouts[0]

    def _is_turned(self) -> bool:
        """Whether the table has a row for each plot and a column for each buyer.

        A corner that says `plot` describes the first column, unless numbers run across the top and
        names run down the side.
        """
        if "turned" not in self.allowed or len(self.allowed) == 1 or not self.free:
            return self.allowed == ["turned"]
        if self.having(Role.BUYER) or self.having(Role.VALUE) or self.in_rows:
            return False
        if self.having(Role.PLOT):
            return True
        corner, *others = self.free
        plots = [
            c for c in self.free if says(PLOT, c.heading) and not mentions("^house", c.heading)
        ]
        has_names = any(column.asks_for_a_name and column.is_text for column in self.free)
        if (has_names or corner not in plots) and (self._choices() or self._lists()):
            return False
        if corner not in plots:
            is_known = corner.is_bookkeeping or corner.asks_for_a_name or not corner.is_full
            is_mapped = not is_known and all(map(self.reading.is_on_the_map, corner.answers))
            is_mapped = is_mapped and len(set(corner.answers)) == len(self.body)
            could = not has_names and (plots or is_mapped) and not any(map(self.is_a_plot, others))
            return bool(could) and self._choose(["turned", "table"]) == "turned"
        if has_names:
            return self._choose(["table", "turned"]) == "turned"
        numbered_across = all(number(column.heading) is not None for column in others)
        return not (numbered_across and all(number(cell) is None for cell in corner.answers))

    def _give_values(self) -> str:
        scores, choices, lists = self._scores(), self._choices(), self._lists()
        plots, values = self._plots_and_values()
        allowed = [layout for layout in self.allowed if layout != "turned"]
        if len(allowed) > 2:
            allowed = [self._choose(self._fitting([*plots, *values], choices, lists, scores))]
        layout = allowed[0]
        spare = [column for column in self.free if not column.is_bookkeeping]
        if layout == "table":
            self._give_scores(scores, "plot")
        elif layout == "rows":
            self.give(Role.PLOT, self.one_of(plots, Role.PLOT, "name the plots"))
            self.give(Role.VALUE, self.one_of(values, Role.VALUE, "hold the values"))
        elif layout == "choices":
            said = self.having(Role.CHOICE)
            self.give(Role.CHOICE, choices or said or [c for c in spare if c.series] or spare)
        else:
            lists = self.having(Role.LIST)[:1] or lists or [c for c in spare if c.answers]
            self.give(Role.LIST, self.one_of(lists, Role.LIST, "list the plots"))
            if lists and not self.reading.layout:
                layout = self._choose(self._ranked_or_ticked(lists[0]))
        return layout

    def _fitting(
        self, rows: list[Column], choices: list[Column], lists: list[Column], scores: list[Column]
    ) -> list[str]:
        """Return the layouts that fit, the likeliest first. "ranking" stands for "ticks" too."""
        scale, names = self.reading.scale, self.having(Role.BUYER)
        buyers = {tuple(key(line.cells[c.index]) for c in names) for line in self.body}
        if rows and len(buyers) < len(self.body):
            return ["rows"]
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
        is_ranked = scale.ranks and lists and self._promise(lists[0]) > (True, False, False)
        if lists and (is_ranked or not fits):
            fits.append("ranking")
        if fits in ([], ["table"]) and sum(not column.series for column in others) < 2:
            return self._numbered_as_choices() or ["table"]
        if "table" in fits and not any(map(self._is_named_elsewhere, others)):
            fits.append(fits.pop(fits.index("table")))
        return fits

    def _is_named_elsewhere(self, column: Column) -> bool:
        cells = (cell for other in self.free if other.is_text for cell in other.answers)
        return self.is_a_plot(column) or any(column.plot in cell for cell in cells)

    def _numbered_as_choices(self) -> list[str]:
        """Return the layouts that fit columns such as Voeux1 and Voeux2, which may be choices."""
        series = [column for column in self.free if column.series]
        if not series or any(self.is_a_plot(c) or says(rf"({PLOT})? ?\d+", c.plot) for c in series):
            return []
        if any(column.is_text for column in series):
            return ["choices", "table"]
        series.sort(key=lambda column: column.series)
        rows = [" ".join(line.cells[c.index] or "-" for c in series) for line in self.body]
        # Choices are plain numbers, with no gap before the last.
        are_plain = all(re.fullmatch(r"\d{1,9}( \d{1,9})*( -)*", row) for row in rows)
        # Headings such as 1A, 2A, or A1, A2, B1, are plots in blocks.
        blocks = {c.plot[0] for c in self.free if re.fullmatch(r"[A-Z]\d+", c.plot)}
        are_plots = len(blocks) > 1 or all(re.fullmatch(r"\d+[A-Z]", c.plot) for c in series)
        if not self.reading.scale.ranks or not are_plain or are_plots:
            return []
        highest = max(int(cell) for column in series for cell in column.answers if cell.isdigit())
        is_likely = (
            highest > len(series) or self.reading.has_a_map or mentions(CHOICE, series[0].plot)
        )
        return ["choices", "table"] if is_likely else ["table", "choices"]

    def _scores(self, are_plots: bool = True) -> list[Column]:
        """Return the columns that would hold a table's scores: one for each plot, or buyer."""
        free = [column for column in self.free if not self._is_about_the_row(column)]
        said = self.having(Role.SCORES)
        asked = [column for column in free if column.question]
        scored = {c.question for c in asked if c.answers and not c.is_text}
        if any(column.question for column in said):
            return []
        if asked and not said:
            return [column for column in asked if column.question in scored or not scored]
        numeric = [column for column in free if not column.is_text and not column.question]
        plain = [c for c in numeric if not (are_plots and c.is_a_question)]
        plain = plain or ([] if said else numeric or free)
        inner = [column.index for column in (*plain, *said) if column.answers] or [0]
        if sum(column.is_a_time for column in self.columns[:3]) == 2:
            # Microsoft Forms starts with two times and some empty columns, in any language.
            plain = [column for column in plain if column.index >= min(inner)]

        def belongs_after_all(column: Column) -> bool:
            """Whether its heading, its place or the map shows that an odd column may belong."""
            if column.is_a_time and column.is_text:
                return False
            is_between = min(inner) < column.index < max(inner) and len(column.heading.split()) < 3
            if column.is_text and column.is_bookkeeping:
                is_between = False
            return (
                not column.heading  # so that reading can point at the stray cell in it
                or (is_numeric(column.heading) and not (column.place and column.is_text))
                or (is_between and bool(column.answers) and not says(TOTAL, column.heading))
                or (are_plots and self.reading.is_on_the_map(column.heading))
            )

        chosen = set(plain)
        return [c for c in self.free if c in chosen or (c.index and belongs_after_all(c))]

    def _is_about_the_row(self, column: Column) -> bool:
        """Whether the column describes its row and holds no scores.

        Examples are bookkeeping, and a number that a program put before the names.
        """
        is_other = says(rf"phi|φ|friends?|{PLOT}", column.heading) or column.asks_for_a_name
        return column.is_bookkeeping or is_other or self._is_a_counter(column)

    def _precedes_names(self, column: Column) -> bool:
        is_first = column.index == 0 and self.columns[1:2] == self.having(Role.BUYER)[:1]
        return is_first and not (column.question or is_numeric(column.heading))

    def _is_a_counter(self, column: Column) -> bool:
        if not self._precedes_names(column) or not "".join(column.answers).isdecimal():
            return False
        counts = [int(cell[:18]) for cell in column.answers]
        is_serial = counts[0] < 2 and counts == list(range(counts[0], counts[0] + len(self.body)))
        fits = all(self.reading.scale.fits(cell, len(self.columns)) for cell in column.answers)
        return not self.is_a_plot(column) and (is_serial or not fits or not column.heading)

    def _give_scores(self, scores: list[Column], kind: str) -> None:
        """Give the columns their role, with a doubt where they disagree or one is out of place."""
        groups: dict[str, list[Column]] = {}
        for column in scores:
            groups.setdefault(column.question, []).append(column)
        plain = [column for column in self.free if column.holds_scores and not column.question]
        if "" not in groups and groups and len(plain) > 2:
            groups[""] = plain
        self.give(Role.SCORES, scores)
        if len(groups) > 1 and self.reading.layout is None:
            return self._doubt_questions(groups)
        hint = f"friend|neighbou?r|{PRIORITY}"
        for column in groups.get("", []) if any(c.holds_scores for c in scores) else ():
            # A plot may be called Date or NO, but its cells are no dates or serial numbers.
            is_serial = 1 < len(set(column.answers)) == len(self.body)
            is_refuted = column.is_a_time or (says(COUNTER, column.heading) and not is_serial)
            is_odd = column.is_text or (column.is_bookkeeping and not is_refuted)
            is_odd |= self._precedes_names(column) or (kind == "buyer" and column.is_a_question)
            is_hinted = column.is_negated or mentions(hint, column.heading)
            if (is_odd or is_hinted) and column in scores and column.heading:
                if is_numeric(column.heading) or (kind == "plot" and self.is_a_plot(column)):
                    continue
                limits = f" {OUTSIDE_THE_MODEL}." if is_hinted else ""
                self.ask(
                    f"{listed([column])} stands among the {kind}s, but may be none.{limits}",
                    (f"it is no {kind}", {column: Role.NONE}),
                    ("it is one", {column: Role.SCORES}),
                )
        return None

    def _doubt_questions(self, groups: dict[str, list[Column]]) -> None:
        def likelihood(question: str) -> tuple[bool, bool]:
            return any(map(self.is_a_plot, groups[question])), not groups[question][0].is_negated

        questions = sorted(groups, key=likelihood, reverse=True)
        none = {column: Role.NONE for group in groups.values() for column in group}
        names = {one: brief(one) if one else listed(groups[one]) for one in questions}
        self.ask(
            f"the questions {', '.join(names.values())} could each be about plots. To read all in "
            "brackets, give --layout table.",
            *(
                (f"it is {names[q]}", none | dict.fromkeys(groups[q], Role.SCORES))
                for q in questions
            ),
        )

    def _plots_and_values(self) -> tuple[list[Column], list[Column]]:
        """Return the columns that could hold the plot and the value, in rows of the two."""
        plots, values = (
            self.having(role)[:1] or [c for c in self.free if says(known, c.heading)]
            for role, known in ((Role.PLOT, PLOT), (Role.VALUE, VALUE))
        )
        plots = plots or [column for column in self.in_rows[1:2] if column in self.free]
        if self.reading.layout == "rows" and len(self.free) == 2 and not (plots or values):
            plots, values = self.free[:1], self.free[1:]
        elif self.reading.layout == "rows" and len(self.free) == 2:
            rest = [column for column in self.free if column not in plots + values]
            plots, values = plots or rest, values or rest
        ranked = [c for c in values if says("ranks?", c.heading) == self.reading.scale.ranks]
        return (plots, ranked or values) if plots and values else ([], [])

    def _choices(self) -> list[Column]:
        """Return the columns that hold a buyer's first choice, second choice and so on.

        Headings such as "Option 1" or "#1" may be plots, so the cells below them must be names.
        """

        def is_a_choice(column: Column) -> bool:
            is_vague = re.fullmatch(r"(?i)(option|place|#)? ?\d+[a-z.]?", column.plot)
            return not is_vague or not any(map(is_numeric, column.answers))

        placed = [column for column in self.free if column.place]
        if placed and all(is_a_choice(c) for c in [c for c in placed if c.place == 1] or placed):
            return placed
        numbered = [column for column in self.free if column.plot.isdigit()]
        is_named = any(column.is_text for column in numbered) and self.reading.scale.ranks
        return numbered if is_named and all(map(is_a_choice, numbered)) else []

    def _lists(self) -> list[Column]:
        """Return the columns that could list a buyer's plots, the likeliest first."""
        lists = [
            column
            for column in self.free
            if column.holds_lists
            or (self._lists_the_map(column) and max(map(len, column.lists)) > 1)
        ]
        lists.sort(key=self._promise, reverse=True)
        if not lists or not any(self._promise(lists[0])[1:]):
            return lists
        # A list of other things, such as sheds and taps, is no rival of a list of plots.
        plots = {key(name) for cell in lists[0].lists for name in cell if not names_nothing(name)}
        return [
            column
            for column in lists
            if any(self._promise(column)[1:])
            or not plots.isdisjoint(key(name) for cell in column.lists for name in cell)
        ]

    def _lists_the_map(self, column: Column) -> bool:
        could = (column.is_text and not column.is_bookkeeping) or column.holds_lists
        is_a_plot = self.reading.is_on_the_map
        return could and any(is_a_plot(name) for cell in column.lists[:20] for name in cell)

    def _promise(self, column: Column) -> tuple[bool, bool, bool]:
        is_hinted = column.asks_for_an_order or mentions(PLOT_WORD, column.heading)
        return not column.is_negated, self._lists_the_map(column), is_hinted

    def _ranked_or_ticked(self, column: Column) -> list[str]:
        """Return the layouts that fit a column of lists.

        Ticked boxes always come in the form's order, so any two lists of them agree on the order.
        """
        lists = column.lists[:200]
        before = {pair for names in lists for pair in combinations(map(key, names[:50]), 2)}
        disagree = any((other, one) in before for one, other in before if one != other)
        ranks = self.reading.scale.ranks
        if column.asks_for_ticks and not disagree and not ranks:
            return ["ticks"]
        if not column.asks_for_ticks and (disagree or (ranks and column.asks_for_an_order)):
            return ["ranking"]
        return ["ranking", "ticks"] if ranks or disagree else ["ticks", "ranking"]

    def _plots_named(self, layout: str) -> list[str]:
        if layout == "table":
            return [column.plot for column in self.having(Role.SCORES)]
        columns = self.having(_ROLES_IN[layout][-1])
        return list({name for column in columns for cell in column.lists for name in cell})
