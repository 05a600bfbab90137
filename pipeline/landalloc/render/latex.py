"""Rows of text as LaTeX tabulars, with footnotes in place of the marks that follow a figure."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from string import ascii_lowercase

from .escaping import latex_text

_ROWS_IN_A_TABULAR = 40  # as many as fit a page, since TeX cannot break a tabular


def tabulars(
    entries: list[list[str]],
    words: set[int],
    remarks: Sequence[str],
    marks: Mapping[str, str],
    first_marked: int,
) -> str:
    """`entries` starts with the heading, and `words` are the columns to align left.

    From the column `first_marked` on, an entry may end in `marks` with counts, as "0.817 ?6" does.
    The remarks become comments.
    """
    letters, counts = dict(zip(marks, ascii_lowercase)), defaultdict(list)

    def cell(text: str, column: int) -> str:
        figure, *found = text.split(" ") if marks and column >= first_marked else [text]
        for mark in found:
            counts[mark[0]].append(int(mark[1:]))
        signs = ",".join(letters[mark[0]] for mark in found)
        # A footnote's mark takes no width, so that the figures stay in line.
        return latex_text(figure) + (rf"\rlap{{\textsuperscript{{{signs}}}}}" if signs else "")

    # A page has little room, and the rows name the mechanism.
    headings = (re.sub(r"\bmechanism\.(?=\S+=)", "", text) for text in entries[0])
    heading = " & ".join(map(latex_text, headings)) + r" \\"
    words = {column for column in words if not marks or column < first_marked}
    rows = [
        " & ".join(cell(text, at) for at, text in enumerate(row)) + r" \\" for row in entries[1:]
    ]
    layout = "".join("l" if index in words else "r" for index in range(len(entries[0])))
    footnotes = [
        rf"\multicolumn{{{len(layout)}}}{{l}}{{\footnotesize\textsuperscript{{{letter}}}"
        rf"\,{marks[mark].capitalize()} rows: {_span(counts[mark])}.}} \\"
        for mark, letter in letters.items()
        if counts[mark]
    ]
    lines = [f"% {text}" for text in (r"Needs \usepackage{booktabs}.", *map(latex_text, remarks))]
    for start in range(0, max(1, len(rows)), _ROWS_IN_A_TABULAR):
        if start:
            lines.append("")
        lines += [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", heading, r"\midrule"]
        lines += [*rows[start : start + _ROWS_IN_A_TABULAR], r"\bottomrule"]
        lines += [*footnotes, r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def _span(counts: list[int]) -> str:
    least, most = min(counts), max(counts)
    each = " in each" if len(counts) > 1 else ""
    return (f"{least:,} to " if least < most else "") + f"{most:,}{each}"
