"""Every mechanism against every other, as one matrix for each side of φ = 1."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...render.text import counted, distinct, figure_text
from ..statistics.marks import MARKS, key_to_marks, marks_of
from ..statistics.pairing import both_ways
from ..statistics.pooling import SIDES, pooled_values, side_of
from ..statistics.tables import Tables
from .sheet import Entry, Sheet

MAX_MECHANISMS = 40
_LARGE_LEAD = 0.05
HOW_TO_READ = (
    "Each entry is the row's mean ratio minus the column's, on the instances that both ran. Blue "
    "is ahead and orange behind; an entry has colour only if its 95% interval excludes 0."
)


def matrices(tables: Tables) -> Iterator[Sheet]:
    """Yield a matrix of the differences between mechanisms for each side of φ = 1.

    Two mechanisms need no matrix, because the findings give their one difference.
    """
    for side, pairs in tables.pairs_by_side.groupby("side"):
        leads = both_ways(pairs)
        means = leads.groupby("mechanism")["difference"].mean()
        if not 2 < len(means) <= MAX_MECHANISMS:
            continue
        labels = list(means.sort_values(ascending=False, kind="stable").index)
        found = {(lead["mechanism"], lead["against"]): lead for lead in leads.to_dict("records")}
        cells = tables.by_cell[side_of(tables.by_cell["phi"]) == side]
        cells = cells[cells["label"].isin(labels)]
        trouble = cells.groupby("label")[list(MARKS)].sum()
        rows = [
            [
                Entry(tables.names.of_label(one), marks=marks_of(trouble.loc[one])),
                *(_entry(found.get((one, other))) for other in labels),
            ]
            for one in labels
        ]
        headings = distinct(["mechanism", *map(tables.names.of_label, labels)])
        notes = [*_pooling(pairs, cells, tables.shared_keys), *key_to_marks(cells)]
        yield Sheet(f"matrix-{side}", SIDES[side], headings, {0}, rows, len(rows), notes)


def _pooling(pairs: pd.DataFrame, cells: pd.DataFrame, keys: list[str]) -> Iterator[str]:
    measured = cells[cells["instances"] > 0]
    pooled = pooled_values(measured, measured, keys)
    least, most = pairs["instances"].min(), pairs["instances"].max()
    # If each pair shares all that either ran, then all pairs share the same instances.
    if least == most == measured.groupby("label")["instances"].sum().max():
        over = f", {pooled}" if pooled else ""
        yield f"Each entry has {counted(most, 'instance')}{over}."
    else:
        shared = (f"{least:,} to " if least < most else "") + counted(most, "instance")
        over = f", {pooled} where both ran" if pooled else ""
        yield (
            f"Not every mechanism ran every instance, so entries may pool different settings. "
            f"Each has {shared}{over}."
        )


def _entry(lead: dict[Any, Any] | None) -> Entry:
    if lead is None:
        return Entry("")
    mean, low, high = (lead[f"difference{end}"] for end in ("", "_low", "_high"))
    look = "ahead" if low > 1e-9 else "behind" if high < -1e-9 else "level"
    hint = (
        f"95% interval {figure_text(low)} to {figure_text(high)}; wins {lead['wins']:,}, "
        f"tied {lead['tied']:,}, losses {lead['losses']:,}"
    )
    if abs(mean) >= _LARGE_LEAD:
        look += " far"
    sign = "+" if round(mean, 3) > 0 else ""
    return Entry(sign + figure_text(mean), look, hint=hint)
