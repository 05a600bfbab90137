"""Read buyers' values from a table whose layout and roles `layouts.py` has decided."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from ...errors import InputError, brief
from ...instance import MAX_PLOTS, Floats
from ..doubts import Answer
from ..names import Names, key
from ..options import LAYOUTS, Role
from .columns import Column
from .headings import BUYER, PLOT, VALUE, names_nothing, people_named, says, says_nothing
from .layouts import laid_out
from .odd_rows import runs_backwards, summaries
from .reading import Reading
from .roles import Cast
from .scales import number
from .sheets import Line, Sheet

_SHOWN = {Role.CHOICE: "choices", Role.LIST: "list of plots", Role.NONE: "passed over"}
_AS_RANKS = Answer("each place down is worth one step less", scale="ranks")
_AS_TOP = Answer("only her best three count, all alike", scale="top-3")


class Scores(NamedTuple):
    buyers: Names
    plots: Names
    scores: Floats  # NaN where a cell is empty
    layout: str
    roles: tuple[tuple[str, list[str]], ...] = ()  # each role in use, with its headings
    friends: Sheet | None = None  # rows of buyer, friend and phi, if the table names friends
    headings: tuple[str, ...] = ()  # of the plots, in a buyers × plots table


def read_scores(sheet: Sheet, reading: Reading) -> Scores:
    (layout, cast), scale = laid_out(sheet, reading), reading.scale
    if sheet.hides_percentages and scale.name and scale.high != 1:
        raise InputError(f"{sheet.source} has percentages; leave out --scale, or save it as .xlsx")
    reader = _Reader(sheet, layout, cast)
    read = {"table": reader.table, "turned": reader.table, "rows": reader.rows}
    scores = read.get(layout, reader.lists)()
    roles = tuple(
        (_SHOWN.get(role, str(role)), [c.plot or "(no heading)" for c in cast.having(role)])
        for role in Role
        if cast.having(role)
    )
    headings = tuple(column.heading for column in cast.having(Role.SCORES) if layout == "table")
    return Scores(
        reader.buyers, reader.plots, scores, LAYOUTS[layout], roles, reader.friends(), headings
    )


class _Reader:
    def __init__(self, sheet: Sheet, layout: str, cast: Cast) -> None:
        self.sheet, self.layout, self.cast, self.top = sheet, layout, cast, cast.where
        self.reading = reading = cast.reading
        self.scale, self.note, self.doubts = reading.scale, reading.note, reading.doubts
        self.buyers, self.plots = Names("buyer", sheet.source), Names("plot", sheet.source)
        self._naming = cast.having(Role.BUYER) or cast.having(Role.PLOT)
        self.body = cast.body if layout in ("rows", "turned") else self._one_answer_each()

    def _name(self, line: Line) -> str:
        return " ".join(line.cells[column.index] for column in self._naming).strip()

    def _one_answer_each(self) -> list[Line]:
        last: dict[object, Line] = {}
        for line in self.cast.body:
            name = self._name(line)
            earlier = last.get(key(name))
            if earlier and not self._replaces(
                line, earlier, f"the buyer {brief(name)} appears twice"
            ):
                continue
            last.pop(key(name), None)
            last[key(name) or line.number] = line
        return list(last.values())

    def _replaces(self, lower: Line, upper: Line, what: str) -> bool:
        """Whether the lower of a buyer's two answers counts, and not the upper."""
        text = f"{self.sheet.at(lower)}: {what}, first in row {upper.number}"
        times = [column for column in self.cast.having(Role.NONE) if column.is_a_time]
        if times and all(runs_backwards(column, upper, lower) for column in times):
            self.doubts.add(
                f"{text}, which by {brief(times[0].heading)} is the later answer.",
                Answer(f"row {upper.number} counts", row=[f"{lower.number}=none"]),
                Answer(f"row {lower.number} counts", row=[f"{upper.number}=none"]),
            )
            return False
        if not self.reading.options.keep_last:
            self.doubts.add(
                f"{text}. Two people need different names.",
                Answer("the lower row is her later answer", keep_last=True),
            )
        name = brief(self._name(lower))
        self.note(
            f"{self.sheet.at(upper)}: passed over, as {name} answers again in row {lower.number}."
        )
        return True

    def _is_no_plot(self, name: str, is_empty: Callable[[str], bool] = names_nothing) -> bool:
        return is_empty(name) and not (name and self.reading.is_on_the_map(name))

    def _scorer(self, plots: int) -> Callable[[str], float]:
        @cache
        def score(text: str) -> float:
            if text and says_nothing(text):
                self.note(f"{self.sheet.source}: took {brief(text)} as an empty cell.")
            elif text:
                # A rank may run up to the map's size, which is not known yet.
                return self.scale.score(text, MAX_PLOTS if self.reading.has_a_map else plots)
            return np.nan

        return score

    def table(self) -> Floats:
        columns, turned = self.cast.having(Role.SCORES), self.layout == "turned"
        down, across = (self.plots, self.buyers) if turned else (self.buyers, self.plots)
        self._check_header(columns)
        for column in columns:
            if not column.plot:
                line = next(line for line in self.cast.body if line.cells[column.index])
                raise InputError(
                    f"{self.sheet.at(line)}: {brief(line.cells[column.index])} has no "
                    f"{across.kind} name above it; add one, or check for an unquoted decimal comma"
                )
            across.add(column.plot, self.top)
        scores = self._cells(columns, across.kind)
        kept = list(range(len(self.body)))
        for place, kind in summaries(scores.T if turned else scores):
            doubt = f"is the {kind} of the others for every plot, so it may be no buyer."
            if turned:
                self.cast.confirm(doubt, ("it is a buyer", Role.SCORES, [columns[place]]))
            elif (line := self.body[place]).number not in self.reading.options.row_roles:
                kept.remove(place)
                self.doubts.add(
                    f"{self.sheet.at(line)}: {brief(self._name(line))} {doubt}",
                    Answer("it is no buyer", row=[f"{line.number}=none"]),
                    Answer("it is one", row=[f"{line.number}=keep"]),
                )
        self.body = [self.body[row] for row in kept]
        for line in self.body:
            down.add(self._name(line), self.sheet.at(line))
        return scores.T if turned else scores[kept]

    def _cells(self, columns: list[Column], kind: str) -> Floats:
        """Return the scores as they stand, in columns that are each a "plot" or a "buyer"."""
        score = self._scorer(len(columns) if kind == "plot" else len(self.body))
        scores = np.empty((len(self.body), len(columns)))
        for row, line in enumerate(self.body):
            where, name = self.sheet.at(line), self._name(line)
            if re.fullmatch(r"0?[.,]\d+", name):
                raise InputError(f"{where}: this starts with a value; add a column of names")
            cells = [line.cells[column.index] for column in columns]
            if not any(cells) and kind == "plot":
                raise InputError(
                    f"{where}: {brief(name)} has no values; give a buyer at least one, "
                    f"or pass the row over with --row {line.number}=none"
                )
            for place, cell in enumerate(cells):
                try:
                    scores[row, place] = score(cell)
                except ValueError as error:
                    raise InputError(
                        f"{where}, {kind} {columns[place].plot}: {error}. To pass over that "
                        f"column or row, give --ignore-column or --row {line.number}=none"
                    ) from None
        return scores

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
        is_headed = says(f"{BUYER}|{PLOT}", corner) or len(self.cast.roles) > len(columns) + 1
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
            self.cast.having(Role.PLOT),
            self.cast.having(Role.VALUE),
            self.scale,
        )
        if says("ranks?", value.heading) and not scale.ranks and scale.low < scale.high:
            raise InputError(f"{self.top}: these are ranks; give --scale ranks or top-3")
        unheaded = [column.index for column in self.cast.having(Role.NONE) if not column.heading]
        entries: dict[tuple[int, int], Line] = {}
        for line in self.body:
            where, name = self.sheet.at(line), line.cells[plot.index]
            if any(line.cells[index] for index in unheaded if index > value.index):
                raise InputError(f"{where}: more cells than headings; is a decimal comma unquoted?")
            buyer = self.buyers.add(self._name(line), where, repeats=True)
            if name and self._is_no_plot(name, says_nothing):
                self.note(f"{where}: took {brief(name)} as no plot.")
                continue
            entry = buyer, self.plots.add(name, where, repeats=True)
            repeat = f"{self._name(line)} already has a value for plot {name}"
            if entry not in entries or self._replaces(line, entries[entry], repeat):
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
        are_ticks = self.layout == "ticks"
        if are_ticks and self.scale.name:
            raise InputError(f"{self.top}: a ticked plot is worth 1, so leave out --scale")
        if not are_ticks and not self.scale.ranks:
            self.doubts.add(
                f"{self.top}: these are rankings, and need a scale.", _AS_RANKS, _AS_TOP
            )
        ranks: dict[tuple[int, int], int] = {}
        repeats = []
        for line, names in zip(self.body, self._named_plots()):
            where = self.sheet.at(line)
            buyer = self.buyers.add(self._name(line), where)
            for rank, name in enumerate(names, 1):
                if self._is_no_plot(name):
                    continue
                entry = buyer, self.plots.add(name, where, repeats=True)
                if ranks.setdefault(entry, rank) != rank:
                    repeats.append(f"row {line.number} ({self._name(line)}: {name})")
        self._report_repeats(list(dict.fromkeys(repeats)))
        scores = np.full((len(self.buyers), len(self.plots)), np.nan)
        for entry, rank in ranks.items():
            scores[entry] = 1 if are_ticks else rank
        if not self.reading.has_a_map:
            self._doubt_rare_names(Counter(plot for _, plot in ranks))
        return scores

    def _report_repeats(self, repeats: list[str]) -> None:
        text = f"{self.sheet.source}: a plot is named twice in {', '.join(repeats)}."
        if repeats and self.reading.options.first_mention:
            self.note(f"{text} The first mention counts, and the other plots keep their places.")
        elif repeats:
            self.doubts.add(text, Answer("her first mention counts", first_mention=True))

    def _named_plots(self) -> Iterable[list[str]]:
        if listing := self.cast.having(Role.LIST):
            by_row = {line.number: names for line, names in zip(self.cast.body, listing[0].lists)}
            lists = (by_row[line.number] for line in self.body)
            return ([name for name in names if not self._is_no_plot(name)] for names in lists)
        choices = self.cast.having(Role.CHOICE)
        places = [c.place or (int(c.plot) if c.plot.isdigit() else c.series) for c in choices]
        if all(places):
            if sorted(places) != list(range(1, len(places) + 1)):
                raise InputError(
                    f"{self.top}: the choices are numbered {', '.join(map(str, places))}, not once "
                    "each from 1; correct them, or pass some over with --ignore-column"
                )
            choices = [column for _, column in sorted(zip(places, choices), key=lambda p: p[0])]
        for word in dict.fromkeys(c for one in choices for c in one.answers if self._is_no_plot(c)):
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
            near = not re.search(r"\d", name) and difflib.get_close_matches(
                key(name), usual, 1, 0.8
            )
            if near or len(name.split()) > 3:
                meant = brief(names[self.plots.find(near[0], "")]) if near else "a plot"
                raise InputError(
                    f"{self.plots.places[plot]}: only this row names {brief(name)}; is it {meant}? "
                    "Correct it, or give a --map that lists the plots"
                )

    def friends(self) -> Sheet | None:
        """Return the answers about friends as a list of friendships, or None if there are none."""
        columns, weights = self.cast.having(Role.FRIEND), self.cast.having(Role.PHI)[:1]
        rows: dict[tuple[str, str], Line] = {}
        for line in self.body if columns else ():
            phi = "".join(line.cells[column.index] for column in weights)
            for cell in (line.cells[column.index] for column in columns):
                for friend in people_named(cell, lambda name: self.buyers.get(name) is not None):
                    row = Line(line.number, [self._name(line), self._buyer_called(friend), phi])
                    rows.setdefault((key(row.cells[0]), key(row.cells[1])), row)
        header = Line(self.cast.header.number, ["buyer", "friend", "phi"])
        return Sheet(self.sheet.source, [header, *rows.values()]) if rows else None

    def _buyer_called(self, name: str) -> str:
        """Return the name of the buyer whose e-mail address is `name`, or else `name` itself."""
        for column in self.cast.having(Role.NONE) if "@" in name else ():
            for line in self.body:
                if key(line.cells[column.index]) == key(name):
                    return self._name(line)
        return name
