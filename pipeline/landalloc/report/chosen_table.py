"""One table with the rows, columns and filters that the user chose."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from landalloc_core.errors import InputError, unknown

from ..render.mechanism_styles import paper_name
from ..render.table import Note, Table, setting_text
from ..render.text import distinct, figure_text
from ..storage.views import narrow, stocked, views_of
from .namesakes import mark_namesakes
from .statistics.marks import key_to_marks, marks_in
from .statistics.pooling import cells_of, distinguishing
from .statistics.tables import Tables
from .status import caveats

_MAX_SPREAD = 200


def chosen_table(
    run: Path,
    name: str,
    rows: Sequence[str],
    across: Sequence[str],
    value: str | None,
    filters: Sequence[str],
) -> Table:
    if value and not across:
        raise InputError("--value chooses the figure under --columns; add --columns")
    with stocked(run) as stock, views_of([stock]) as db:
        warnings = caveats(db, stock)
        narrow(db, filters)
        mark_namesakes(db)
        tables = Tables(db, [*(rows or distinguishing(cells_of(db))), *across], warnings)
        table: Table = getattr(tables, name)()
    if table.frame.empty:
        needs = {
            "claims": "experiment=paper",
            "comparisons": "two mechanisms on the same instances",
        }
        raise InputError(f"the {name} table is empty; it needs {needs.get(name, 'rows')}")
    return spread(table, list(dict.fromkeys(across)), value) if across else table


def spread(table: Table, across: list[str], value: str | None) -> Table:
    """Turn some settings into columns, each holding one figure."""
    figures = [name for name in table.frame if name not in table.keys]
    value = table.former_names.get(value, value) if value else figures[0]
    if value not in figures:
        raise unknown("--value", value, figures)
    keys, frame = [key for key in table.keys if key not in across], table.frame
    if len(keys) + len(across) > len(table.keys):
        raise InputError(f"the {table.name} table cannot spread {', '.join(across)} over columns")

    def heading(row: tuple[Any, ...]) -> str:
        return " ".join(
            paper_name(v)
            if key == "mechanism" and paper_name(v) not in keys
            else f"{'φ' if key == 'phi' else key}={setting_text(key, v)}"
            for key, v in zip(across, row)
        )

    column = frame.groupby(across, dropna=False).ngroup()
    in_order = frame[across].groupby(column).head(1).sort_values(across).itertuples(index=False)
    # Two headings may be equal, as when a user's mechanism is named after one of the paper's.
    headings = distinct([*keys, *map(heading, in_order)])[len(keys) :]
    if len(headings) > _MAX_SPREAD:
        raise InputError(f"that makes {len(headings):,} columns, over {_MAX_SPREAD}; add --where")
    entries = frame[value]
    notes = [Note(f"Each entry is {value}."), *table.notes]
    if marks := marks_in(frame):  # the counts have no column here, but must stay in sight
        entries = entries.map(figure_text if entries.dtype.kind == "f" else str)
        for name, mark in marks.items():
            entries = entries.where(
                frame[name] == 0, entries + " " + mark + frame[name].astype(str)
            )
        notes[1:1] = [Note(text, warns=True) for text in key_to_marks(frame)]
    line = frame.groupby(keys, dropna=False).ngroup() if keys else [0] * len(frame)
    long = {"line": line, "at": [headings[number] for number in column], "entry": entries}
    wide = pd.DataFrame({name: list(values) for name, values in long.items()})
    wide = wide.pivot(index="line", columns="at", values="entry")[headings]
    labels = frame[keys].assign(line=line).drop_duplicates("line").set_index("line")
    return Table(table.name, table.title, labels.join(wide), keys, notes, is_spread=True)
