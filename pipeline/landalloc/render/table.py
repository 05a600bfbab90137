"""A table as terminal text, CSV, Markdown or LaTeX, with its entries escaped for each."""

import textwrap
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from .escaping import csv_text, markdown_text
from .latex import tabulars
from .names import Names, swept_name
from .text import WIDTH, distinct, figure_text, ruled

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
    if "." in swept_name(column):
        return swept_name(column)
    return _HEADINGS.get(column, column.replace("_params", " parameters").replace("_", " "))


def is_beside_its_name(key: str, keys: Collection[str]) -> bool:
    """Whether the key holds parameters that are shown in the column of their group."""
    return key.endswith("_params") and key.removesuffix("_params") in keys


def key_texts(settings: pd.DataFrame, key: str, names: Names, titled: bool = True) -> list[str]:
    """One column of settings as people read it. A name brings its parameters along."""
    values, group = settings[key], key.removesuffix("_params")
    if f"{key}_params" in settings:
        return [names.of(key, *one, titled) for one in zip(values, settings[f"{key}_params"])]
    if key in ("mechanism", "against"):
        return [names.of_label(setting_text(key, label), titled) for label in values]
    if group != key:
        return [names.parameters(group, None, params) or "-" for params in values]
    return [setting_text(key, value) for value in values]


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
    names: Names = field(default_factory=Names)
    is_spread: bool = False  # the other columns are named after values of settings
    # What each mark counts that follows a figure in a spread table, as the ? does in "0.817 ?6".
    marks: dict[str, str] = field(default_factory=dict)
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

    @property
    def settings_shown(self) -> int:
        """How many of the columns in `entries` hold settings. They come first."""
        return sum(map(self._is_shown, self.keys))

    def _is_shown(self, name: str) -> bool:
        if name in self.keys:
            return not is_beside_its_name(name, self.keys)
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
        if name in self.keys:
            texts = key_texts(self.frame[self.keys], name, self.names, paper_names)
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
        remarks = [self.title, *(note.text for note in self.notes)]
        return tabulars(entries, words, remarks, self.marks, self.settings_shown)
