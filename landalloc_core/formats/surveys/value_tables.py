"""Read buyers' values from a table whose layout and roles `layouts.py` has decided."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from ...errors import InputError, brief
from ...instance import Floats
from ..names import Names, key
from ..text import Note
from .columns import Column
from .headings import BUYER, PLOT, VALUE, names_nothing, says, says_nothing
from .layouts import LAYOUTS, Hints, Plan, Role, plan_for
from .scales import Scale, number
from .sheets import Line, Sheet

_KEEP_LAST = "give --keep-last to keep the later answer"


class Scores(NamedTuple):
    buyers: Names
    plots: Names
    scores: Floats  # NaN where a cell is empty
    layout: str
    roles: tuple[tuple[str, list[str]], ...] = ()  # each role in use, with its headings
    friends: Sheet | None = None  # rows of buyer, friend and phi, if the table names friends


def read_scores(
    sheet: Sheet, hints: Hints, keep_last: bool, plots_on_map: int, note: Note
) -> Scores:
    plan = plan_for(sheet, hints, note)
    if sheet.hides_percentages and hints.scale.name and hints.scale.high != 1:
        raise InputError(f"{sheet.source} has percentages; leave out --scale, or save it as .xlsx")
    if aside := [brief(column.heading) for column in plan.having(Role.ASIDE) if column.heading]:
        noun = "columns" if len(aside) > 1 else "column"
        note(f"{sheet.at(plan.header)}: passed over the {noun} {', '.join(aside)}.")
    reader = _Reader(sheet, plan, hints.scale, keep_last, plots_on_map, note)
    read = {"table": reader.table, "turned": reader.table, "rows": reader.rows}
    scores = read.get(plan.layout, reader.lists)()
    roles = tuple(
        (str(role), [column.plot or "(no heading)" for column in plan.having(role)])
        for role in Role
        if plan.having(role)
    )
    return Scores(
        reader.buyers, reader.plots, scores, LAYOUTS[plan.layout], roles, reader.friends()
    )


class _Reader:
    def __init__(
        self, sheet: Sheet, plan: Plan, scale: Scale, keep_last: bool, plots_on_map: int, note: Note
    ) -> None:
        self.sheet, self.plan, self.scale, self.note = sheet, plan, scale, note
        self.keep_last, self.plots_on_map, self.top = keep_last, plots_on_map, sheet.at(plan.header)
        self.buyers, self.plots = Names("buyer", sheet.source), Names("plot", sheet.source)
        self._naming = plan.having(Role.BUYER) or plan.having(Role.PLOT)
        self.body = plan.body if plan.layout in ("rows", "turned") else self._one_answer_each()

    def _name(self, line: Line) -> str:
        return " ".join(line.cells[column.index] for column in self._naming).strip()

    def _one_answer_each(self) -> list[Line]:
        last: dict[object, Line] = {}
        for line in self.plan.body:
            name = self._name(line)
            if earlier := last.pop(key(name), None):
                if not self.keep_last:
                    raise InputError(
                        f"{self.sheet.at(line)}: the buyer {brief(name)} appears twice, first in "
                        f"row {earlier.number}; {_KEEP_LAST}, or give two people different names"
                    )
                self._note_replaced(earlier, line)
            last[key(name) or line.number] = line
        return list(last.values())

    def _note_replaced(self, earlier: Line, later: Line) -> None:
        name = brief(self._name(later))
        self.note(
            f"{self.sheet.at(earlier)}: passed over, as {name} answers again in row {later.number}."
        )

    def _scorer(self, plots: int) -> Callable[[str], float]:
        @cache
        def score(text: str) -> float:
            if text and says_nothing(text):
                self.note(f"{self.sheet.source}: took {brief(text)} as an empty cell.")
            elif text:
                return self.scale.score(text, max(plots, self.plots_on_map))
            return np.nan

        return score

    def table(self) -> Floats:
        columns, turned = self.plan.having(Role.SCORES), self.plan.layout == "turned"
        down, across = (self.plots, self.buyers) if turned else (self.buyers, self.plots)
        self._check_header(columns)
        for column in columns:
            if not column.plot:
                line = next(line for line in self.plan.body if line.cells[column.index])
                raise InputError(
                    f"{self.sheet.at(line)}: {brief(line.cells[column.index])} has no "
                    f"{across.kind} name above it; add one, or check for an unquoted decimal comma"
                )
            across.add(column.plot, self.top)
        score = self._scorer(len(self.body) if turned else len(columns))
        scores = np.empty((len(self.body), len(columns)))
        for line in self.body:
            where, name = self.sheet.at(line), self._name(line)
            if re.fullmatch(r"0?[.,]\d+", name):
                raise InputError(f"{where}: this starts with a value; add a column of names")
            row, cells = down.add(name, where), [line.cells[column.index] for column in columns]
            if not any(cells) and not turned:
                raise InputError(
                    f"{where}: {brief(name)} has no values; give a buyer at least one, "
                    "or delete the row"
                )
            for place, cell in enumerate(cells):
                try:
                    scores[row, place] = score(cell)
                except ValueError as error:
                    hint = f". If that column is no {across.kind}, name it with --ignore-column"
                    raise InputError(
                        f"{where}, {across.kind} {columns[place].plot}: {error}{hint}"
                    ) from None
        return scores.T if turned else scores

    def _check_header(self, columns: list[Column]) -> None:
        """Refuse a header that looks like a row of values, or note the doubt.

        Without a header, the first buyer's scores would pass for the plots' names.
        """
        corner, headings, scale = self._naming[0].heading, [c.plot for c in columns], self.scale
        if not headings or (len(headings) == 1 and says(VALUE, headings[0])):
            raise InputError(f"{self.top}: rows of values need the columns buyer, plot and value")
        fractions = (re.fullmatch(r"0?[.,]\d*[1-9]\d*", heading) for heading in headings)
        if number(corner) is not None or any(fractions):
            raise InputError(f"{self.top}: these look like values; add a row of plot names")
        least, most = (1, len(headings)) if scale.ranks else sorted((scale.low, scale.high))
        scores = [s for s in map(number, headings) if s is not None and least <= s <= most]
        is_headed = says(f"{BUYER}|{PLOT}", corner) or len(self.plan.roles) > len(columns) + 1
        if corner and not is_headed and len(scores) == len(headings):
            if scores != sorted(scores):
                raise InputError(
                    f"{self.top}: these look like {corner}'s values; add a row of plot names, "
                    "or if this is that row, start it with the word buyer"
                )
            self.note(
                f"{self.top}: took this row, which starts with {brief(corner)}, as the plots."
            )

    def rows(self) -> Floats:
        (plot,), (value,), scale = (
            self.plan.having(Role.PLOT),
            self.plan.having(Role.VALUE),
            self.scale,
        )
        if says("ranks?", value.heading) and not scale.ranks and scale.low < scale.high:
            raise InputError(f"{self.top}: these are ranks; give --scale ranks or top-3")
        unheaded = [column.index for column in self.plan.having(Role.ASIDE) if not column.heading]
        entries: dict[tuple[int, int], Line] = {}
        for line in self.body:
            where, name = self.sheet.at(line), line.cells[plot.index]
            if any(line.cells[index] for index in unheaded if index > value.index):
                raise InputError(f"{where}: more cells than headings; is a decimal comma unquoted?")
            buyer = self.buyers.add(self._name(line), where, repeats=True)
            if name and says_nothing(name):
                self.note(f"{where}: took {brief(name)} as no plot.")
                continue
            entry = buyer, self.plots.add(name, where, repeats=True)
            if entry in entries and not self.keep_last:
                raise InputError(
                    f"{where}: {self._name(line)} already has a value for plot {name} in row "
                    f"{entries[entry].number}; delete one, or {_KEEP_LAST}"
                )
            if entry in entries:
                self._note_replaced(entries[entry], line)
            entries[entry] = line
        scores = np.full((len(self.buyers), len(self.plots)), np.nan)
        score = self._scorer(len(self.plots))
        for entry, line in entries.items():
            try:
                scores[entry] = score(line.cells[value.index])
            except ValueError as error:
                raise InputError(f"{self.sheet.at(line)}: {error}") from None
        return scores

    def lists(self) -> Floats:
        """Return the scores where each row names plots: from the best down, or as ticks."""
        are_ticks = self.plan.layout == "ticks"
        if are_ticks and self.scale.name:
            raise InputError(f"{self.top}: a ticked plot is worth 1, so leave out --scale")
        if not are_ticks and not self.scale.ranks:
            raise InputError(f"{self.top}: these are rankings; give --scale ranks or top-3")
        ranks: dict[tuple[int, int], int] = {}
        for line, names in zip(self.body, self._named_plots()):
            where = self.sheet.at(line)
            buyer = self.buyers.add(self._name(line), where)
            for rank, name in enumerate(names, 1):
                if names_nothing(name):
                    continue
                if (
                    ranks.setdefault((buyer, self.plots.add(name, where, repeats=True)), rank)
                    != rank
                ):
                    raise InputError(f"{where}: plot {name} is chosen twice; keep one")
        scores = np.full((len(self.buyers), len(self.plots)), np.nan)
        for entry, rank in ranks.items():
            scores[entry] = 1 if are_ticks else rank
        if not self.plots_on_map:
            self._doubt_rare_names(Counter(plot for _, plot in ranks))
        return scores

    def _named_plots(self) -> Iterable[list[str]]:
        if listing := self.plan.having(Role.LIST):
            by_row = {line.number: names for line, names in zip(self.plan.body, listing[0].lists)}
            return (by_row[line.number] for line in self.body)
        choices = self.plan.having(Role.CHOICE)
        places = [c.place or (int(c.plot) if c.plot.isdigit() else 0) for c in choices]
        if all(places):
            if sorted(places) != list(range(1, len(places) + 1)):
                raise InputError(
                    f"{self.top}: the choices are numbered {', '.join(map(str, places))}, not once "
                    "each from 1; correct them, or pass some over with --ignore-column"
                )
            choices = [column for _, column in sorted(zip(places, choices), key=lambda p: p[0])]
        for word in dict.fromkeys(c for one in choices for c in one.answers if names_nothing(c)):
            self.note(f"{self.sheet.source}: took {brief(word)} as no choice.")
        return ([line.cells[column.index] for column in choices] for line in self.body)

    def _doubt_rare_names(self, counts: Counter[int]) -> None:
        """Refuse a plot's name that looks like a typing slip, a remark or several plots.

        With no map to check against, any of these would pass for a plot.
        """
        names = self.plots.names
        usual = [key(names[plot]) for plot, count in counts.most_common(200) if count > 1]
        for plot, name in enumerate(names):
            parts = re.split(r" (?:and|or|&|=|/|\+) ", name)
            if len(parts) > 1 and any(self.plots.get(part) is not None for part in parts):
                raise InputError(
                    f"{self.plots.places[plot]}: {brief(name)} names several plots in one place; "
                    "give each its own"
                )
        for plot in (plot for plot, count in counts.items() if count == 1):
            name = names[plot]
            near = (
                []
                if re.search(r"\d", name)
                else difflib.get_close_matches(key(name), usual, 1, 0.8)
            )
            if near or len(name.split()) > 3:
                slip = (
                    f"is it {brief(names[self.plots.find(near[0], '')])}?"
                    if near
                    else "is it a plot?"
                )
                raise InputError(
                    f"{self.plots.places[plot]}: only this row names {brief(name)}; {slip} "
                    "Correct it, or give a --map that lists the plots"
                )

    def friends(self) -> Sheet | None:
        """Return the answers about friends as a list of friendships, or None if there are none."""
        columns, weights = self.plan.having(Role.FRIEND), self.plan.having(Role.PHI)[:1]
        rows: dict[tuple[str, str], Line] = {}
        for line in self.body if columns else ():
            phi = "".join(line.cells[column.index] for column in weights)
            for cell in (line.cells[column.index] for column in columns):
                several = self.buyers.get(cell) is None and not names_nothing(cell)
                for friend in re.split(r" ?[;,&] ?| and ", cell) if several else [cell]:
                    if not names_nothing(friend):
                        row = Line(line.number, [self._name(line), self._buyer_called(friend), phi])
                        rows.setdefault((key(row.cells[0]), key(row.cells[1])), row)
        header = Line(self.plan.header.number, ["buyer", "friend", "phi"])
        return Sheet(self.sheet.source, [header, *rows.values()]) if rows else None

    def _buyer_called(self, name: str) -> str:
        """Return the name of the buyer whose e-mail address is `name`, or else `name` itself."""
        for column in self.plan.having(Role.ASIDE) if "@" in name else ():
            for line in self.body:
                if key(line.cells[column.index]) == key(name):
                    return self._name(line)
        return name
