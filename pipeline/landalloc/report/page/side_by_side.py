"""A row for each setting and a column for each mechanism. Nothing is pooled."""

from typing import Any

import pandas as pd

from ...render.table import Table
from ...render.text import distinct, figure_text
from ..statistics.marks import key_to_marks, marks_of, trouble_in
from ..statistics.pooling import one_cell_each
from ..statistics.tables import CEILING, Tables
from .sheet import MAX_ROWS, Entry, Sheet

MAX_COLUMNS, _COLUMNS_WITH_DETAILS = 40, 4


def side_by_side(tables: Tables) -> Sheet | None:
    cells, keys = tables.by_cell, tables.shared_keys
    labels = sorted(set(cells["label"]))
    if len(labels) < 2:
        return None
    if not one_cell_each(cells, ["label", *keys]):  # the user's generator ran in two versions
        keys = [*keys, "sources"]
    cells = cells.assign(line=cells.groupby(keys, dropna=False).ngroup())
    shown, detailed = labels[:MAX_COLUMNS], len(labels) <= _COLUMNS_WITH_DETAILS
    lines: dict[int, dict[str, dict[Any, Any]]] = {}
    for cell in cells[cells["line"] < MAX_ROWS].sort_values("line").to_dict("records"):
        lines.setdefault(cell["line"], {})[cell["label"]] = cell
    firsts = pd.DataFrame([next(iter(line.values())) for line in lines.values()])[keys]
    (headings, *texts), words = Table("", "", firsts, keys, names=tables.names).entries()
    rows = []
    for line, settings in zip(lines.values(), texts):
        means = [cell["mean_ratio"] for cell in line.values() if cell["instances"]]
        best = figure_text(max(means)) if len(means) > 1 else None
        row = [Entry(text) for text in settings]
        rows.append(row + [_entry(line.get(label), best, detailed) for label in shown])
    notes = [
        "Each entry is a mean ratio, and the highest of a row is in bold, however small its lead."
    ]
    if len(cells) < len(labels) * cells["line"].nunique():
        notes.append("A blank was not run.")
    if shown != labels:
        notes.append(f"These are {len(shown)} of {len(labels):,} mechanisms.")
    if detailed and cells["ceiling"].notna().any():
        notes.append(CEILING)
    notes += [*key_to_marks(cells), *(note.text for note in tables.context(tables.keys))]
    if detailed:  # the small print differs in length, and the means must line up
        words |= set(range(len(headings), len(headings) + len(shown)))
    return Sheet(
        "side-by-side",
        "Mechanisms side by side",
        distinct([*headings, *map(tables.names.of_label, shown)]),
        words,
        rows,
        cells["line"].nunique(),
        notes,
        "ratios.csv",
        len(headings),
        trouble_in(cells),
    )


def _entry(cell: dict[Any, Any] | None, best: str | None, detailed: bool) -> Entry:
    if cell is None:
        return Entry("")
    if not cell["instances"]:
        return Entry("-", marks=marks_of(cell))
    text = figure_text(cell["mean_ratio"])
    kind = (
        "conjectured bound"
        if cell["conjectured"]
        else "our bound"
        if cell["our_bounds"]
        else "bound"
    )
    bound = "no bound" if pd.isna(cell["slack"]) else f"{kind} varies"
    facts = [
        f"worst {figure_text(cell['worst_ratio'])}",
        bound if pd.isna(cell["bound"]) else f"{kind} {figure_text(cell['bound'])}",
    ]
    if pd.notna(cell["ceiling"]):
        facts.append(f"ceiling {figure_text(cell['ceiling'])}")
    interval = f"95% interval {figure_text(cell['mean_low'])} to {figure_text(cell['mean_high'])}"
    look = "best" if text == best else ""
    if cell["verdict"] == "violated" or cell["failed"]:
        look = "alarming"
    detail = ", ".join(facts) if detailed else ""
    hint = ", ".join([interval, *facts])
    return Entry(text, look, detail, marks_of(cell), hint)
