"""One table, in any of its formats. Whatever its cells hold stays text in each."""

import csv
import io
import re
import textwrap
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from landalloc_core.mechanisms import REGISTRY

WIDTH = 80
_ROWS_IN_A_TABULAR = 44  # what fits a page; TeX cannot break one
_HEADINGS = {
    "phi": "φ",
    "mean_ratio": "mean",
    "worst_ratio": "worst",
    "draws": "ties",
    "pareto_share": "Pareto optimal",
    "manipulable_share": "manipulable",
    "pairs_adjacent": "housed together",
    "gini": "Gini",
}
_SHOWN_ONLY_IF_ANY = ("violated", "inconclusive", "skipped", "failed", "unproven")
_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': r"\texttt{\char34}",
    "φ": r"$\varphi$",
    "½": "$1/2$",
    "₂": "$_2$",
    "≤": r"$\le$",
    "÷": r"$\div$",
}
_ACCENTS_IN_PLAIN_LATEX = set("\u0300\u0301\u0302\u0303\u0308\u030a\u0327")


def setting_text(key: str, value: Any) -> str:
    if pd.isna(value):
        return "-"
    if key == "trials" and value == 0:
        return "exact"
    return f"{value:.12g}" if isinstance(value, float) else " ".join(str(value).splitlines())


def figure_text(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:.3f}".replace("-0.000", "0.000")


def paper_name(mechanism: str) -> str:
    return REGISTRY[mechanism].title if mechanism in REGISTRY else mechanism


def spreadsheet_text(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if risky else value


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(spreadsheet_text, row) for row in rows)
    return text.getvalue()


def latex_text(text: str) -> str:
    def safe(char: str) -> str:
        letter, *accents = list(unicodedata.normalize("NFD", char))
        settable = " " <= letter <= "~" and set(accents) <= _ACCENTS_IN_PLAIN_LATEX
        return char if (settable and char < "\u0100") or char in "ßæÆøØ" else f"U+{ord(char):04X}"

    return "".join(_LATEX.get(char) or safe(char) for char in text).replace("--", "-{}-")


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)


def aligned(rows: list[list[str]], left: set[int]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    gap = "  " if sum(widths) + 2 * (len(widths) - 1) <= WIDTH else " "
    return [
        gap.join(
            cell.ljust(width) if index in left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths))
        ).rstrip()
        for row in rows
    ]


def ruled(rows: list[list[str]], left: set[int]) -> list[str]:
    top, *body = aligned(rows, left)
    return [top, "─" * max(map(len, [top, *body])), *body]


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    frame: pd.DataFrame
    keys: list[str]  # the columns that hold settings, as against figures
    notes: list[str] = field(default_factory=list)

    def head(self, rows: int) -> "Table":
        return replace(self, frame=self.frame.head(rows))

    def cells(self, paper_names: bool = True) -> tuple[list[list[str]], set[int]]:
        """The heading and rows as people read them, and which columns are words."""
        columns: list[list[str]] = []
        frame, words = self.frame, set()
        for name, values in frame.items():
            key = str(name)
            unneeded = values.isna().all() or (key in _SHOWN_ONLY_IF_ANY and not values.any())
            if key.endswith("_high") or (unneeded and key not in self.keys):
                continue
            heading = _HEADINGS.get(key, key if "=" in key else key.replace("_", " "))
            if key.endswith("_low"):
                heading, highs = "95% interval", frame[key.replace("_low", "_high")]
                texts = [
                    "-" if pd.isna(low) else f"{figure_text(low)} to {figure_text(high)}"
                    for low, high in zip(values, highs)
                ]
            elif values.dtype.kind == "f" and key not in self.keys:
                texts = [figure_text(value) for value in values]
            else:
                texts = [setting_text(key, value) for value in values]
            if paper_names and key in ("mechanism", "against"):
                texts = [paper_name(text) for text in texts]
            if key == "verdict":
                texts = [text.replace("_", " ") for text in texts]
            if values.dtype.kind not in "fiu":
                words.add(len(columns))
            columns.append([heading.removesuffix(" utility"), *texts])
        return [list(row) for row in zip(*columns)], words

    def terminal(self) -> str:
        notes = (textwrap.fill(note, WIDTH) for note in self.notes)
        return "\n".join([*ruled(*self.cells(paper_names=False)), "", *notes]) + "\n"

    def csv(self) -> str:
        values = self.frame.astype(object).where(self.frame.notna(), None)
        return csv_text([list(self.frame), *values.itertuples(index=False)])

    def markdown(self) -> str:
        (heading, *rows), words = self.cells()
        rule = ["---" if index in words else "---:" for index in range(len(heading))]
        top, *body = ([markdown_text(cell) for cell in row] for row in (heading, *rows))
        lines = [f"| {' | '.join(row)} |" for row in (top, rule, *body)]
        return "\n".join([*lines, "", *map(markdown_text, self.notes)]).rstrip() + "\n"

    def latex(self) -> str:
        cells, words = self.cells()
        heading, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in cells)
        layout = "".join("l" if index in words else "r" for index in range(len(cells[0])))
        comments = (r"Needs \usepackage{booktabs}.", *map(latex_text, (self.title, *self.notes)))
        lines = [f"% {comment}" for comment in comments]
        for start in range(0, max(1, len(rows)), _ROWS_IN_A_TABULAR):
            lines += [""] * bool(start)
            lines += [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", heading, r"\midrule"]
            lines += [*rows[start : start + _ROWS_IN_A_TABULAR], r"\bottomrule", r"\end{tabular}"]
        return "\n".join(lines) + "\n"
