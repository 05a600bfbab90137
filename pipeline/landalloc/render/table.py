"""A table as terminal text, CSV, Markdown or LaTeX, with its entries escaped for each."""

import textwrap
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from .escaping import csv_text, latex_text, markdown_text
from .mechanism_styles import paper_name
from .text import WIDTH, distinct, figure_text, ruled

_ROWS_IN_A_TABULAR = 44  # as many as fit a page, since TeX cannot break a tabular
_HEADINGS = {
    "phi": "φ",
    "mean_ratio": "mean",
    "worst_ratio": "worst",
    "pareto_share": "Pareto optimal",
    "manipulable_share": "manipulable",
    "hiding_share": "by hiding",
    "value_lies_share": "by values",
    "pairs_adjacent": "housed together",
    "gini": "Gini",
    "paired_utility": "paired",
    "friendless_utility": "friendless",
    "leader_utility": "leader",
    "invited_utility": "invited",
    "worst_off_utility": "worst off",
}
_SHOWN_ONLY_IF_ANY = ("violated", "inconclusive", "skipped", "failed", "unproven", "missing")


def setting_text(key: str, value: Any) -> str:
    if pd.isna(value):
        return "-"
    if key == "trials" and value <= 0:
        return "auto" if value else "exact"
    return f"{value:.12g}" if isinstance(value, float) else " ".join(str(value).splitlines())


def heading_of(column: str) -> str:
    return _HEADINGS.get(column, column.replace("_", " "))


class Note(NamedTuple):
    """A sentence under a table."""

    text: str
    warns: bool = False  # the figures mislead without it, so no format may lose it


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    frame: pd.DataFrame
    keys: list[str]  # the columns that hold settings, as against figures
    notes: list[Note] = field(default_factory=list)
    # From the column of an interval's lower end to the column of its upper end.
    intervals: dict[str, str] = field(default_factory=dict)
    is_spread: bool = False  # the other columns are named after values of settings
    # From a column's name in an earlier release to its name today. The CSV ends with a copy of the
    # column under its old name, for scripts.
    former_names: dict[str, str] = field(default_factory=dict)

    def head(self, rows: int) -> "Table":
        return replace(self, frame=self.frame.head(rows))

    def entries(self, paper_names: bool = True) -> tuple[list[list[str]], set[int]]:
        """The heading and rows as people read them, and which columns are words."""
        shown = [name for name in self.frame if self._is_shown(name)]
        columns = [self._column(name, paper_names) for name in shown]
        words = {k for k, name in enumerate(shown) if self.frame[name].dtype.kind not in "fiu"}
        headings, *rows = (list(row) for row in zip(*columns))
        return [distinct(headings), *rows], words

    def _is_shown(self, name: str) -> bool:
        if name in self.keys:
            return True
        values = self.frame[name]
        counts_nothing = not self.is_spread and name in _SHOWN_ONLY_IF_ANY and not values.any()
        return not (values.isna().all() or counts_nothing or name in self.intervals.values())

    def _column(self, name: str, paper_names: bool) -> list[str]:
        values = self.frame[name]
        if name in self.intervals:
            texts = [
                "-" if pd.isna(low) else f"{figure_text(low)} to {figure_text(high)}"
                for low, high in zip(values, self.frame[self.intervals[name]])
            ]
            return ["95% interval", *texts]
        is_figure = values.dtype.kind == "f" and name not in self.keys
        texts = [figure_text(value) if is_figure else setting_text(name, value) for value in values]
        if self.is_spread and name not in self.keys:
            return [name, *texts]
        if paper_names and name in ("mechanism", "against"):
            texts = [paper_name(text) for text in texts]
        if name == "verdict":
            texts = [text.replace("_", " ") for text in texts]
        return [heading_of(name), *texts]

    def terminal(self) -> str:
        notes = (textwrap.fill(note.text, WIDTH) for note in self.notes)
        return "\n".join([*ruled(*self.entries(paper_names=False)), "", *notes]) + "\n"

    def csv(self) -> str:
        frame = self.frame.assign(
            **{old: self.frame[new] for old, new in self.former_names.items()}
        )
        values = frame.astype(object).where(frame.notna(), None)
        return csv_text([list(frame), *values.itertuples(index=False)])

    def markdown(self) -> str:
        (heading, *rows), words = self.entries()
        rule = ["---" if index in words else "---:" for index in range(len(heading))]
        top, *body = ([markdown_text(entry) for entry in row] for row in (heading, *rows))
        notes = (markdown_text(note.text) for note in self.notes)
        lines = [f"| {' | '.join(row)} |" for row in (top, rule, *body)]
        return "\n".join([*lines, "", *notes]).rstrip() + "\n"

    def latex(self) -> str:
        entries, words = self.entries()
        heading, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in entries)
        layout = "".join("l" if index in words else "r" for index in range(len(entries[0])))
        remarks = (self.title, *(note.text for note in self.notes))
        comments = (r"Needs \usepackage{booktabs}.", *map(latex_text, remarks))
        lines = [f"% {comment}" for comment in comments]
        for start in range(0, max(1, len(rows)), _ROWS_IN_A_TABULAR):
            if start:
                lines.append("")
            lines += [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", heading, r"\midrule"]
            lines += [*rows[start : start + _ROWS_IN_A_TABULAR], r"\bottomrule", r"\end{tabular}"]
        return "\n".join(lines) + "\n"
