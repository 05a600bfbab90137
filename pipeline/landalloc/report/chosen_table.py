"""One table with the rows, columns and filters that the user chose."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from landalloc_core.analysis import built_in_metrics
from landalloc_core.errors import InputError, unknown

from ..render.mechanism_styles import paper_name
from ..render.table import Note, Table, setting_text
from ..render.text import distinct, figure_text
from ..storage.views import metric_names, narrow, stocked, views_of
from .namesakes import mark_namesakes
from .statistics.marks import key_to_marks, marks_in
from .statistics.means import numeric_columns
from .statistics.pooling import cells_of, distinguishing
from .statistics.tables import BLANK, Tables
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
    with stocked(run) as stock, views_of([stock]) as db:
        warnings = caveats(db, stock)
        narrow(db, filters)
        mark_namesakes(db)
        tables = Tables(db, [*(rows or distinguishing(cells_of(db))), *across], warnings)
        table: Table = getattr(tables, name)()
        if value and len(table.frame):
            table, value = _table_of_value(tables, table, value)
    if table.frame.empty:
        needs = {
            "claims": "experiment=paper",
            "comparisons": "two mechanisms on the same instances",
            "metrics": "a sweep with metrics=",
        }
        raise InputError(f"the {name} table is empty; it needs {needs.get(name, 'rows')}")
    return spread(table, list(dict.fromkeys(across)), value) if across else table


def _table_of_value(tables: Tables, table: Table, value: str) -> tuple[Table, str]:
    """Return the table for a figure of this one, or else for a numeric column of the results.

    The name of the figure in that table comes with it.
    """
    figures = [name for name in table.frame if name not in table.keys]
    value = table.former_names.get(value, value)
    if value in figures and value not in metric_names(tables.db):
        return _only(table, value), value
    numeric = [] if table.name == "claims" else numeric_columns(tables.db)
    if value not in numeric and value in built_in_metrics():
        raise InputError(
            f"the run has no {value}; add it: landalloc sweep --like RUN --out RUN metrics={value}"
        )
    if value not in numeric:
        raise unknown("--value", value, dict.fromkeys([*figures, *numeric]))
    if value in tables.keys:
        raise InputError(f"{value} tells the table's entries apart, so it cannot be --value too")
    if table.name == "comparisons":
        paired = tables.comparisons(value)
        if paired.frame.empty:
            raise InputError(f"no two mechanisms have {value} on the same instance")
        return paired, "difference"
    return tables.means(value), value


def _only(table: Table, figure: str) -> Table:
    """Keep one figure, with its interval and the counts of the rows behind it."""
    interval = table.intervals if figure in ("mean_ratio", "difference") else {}
    kept = {*table.keys, figure, *interval, *interval.values(), "instances", *marks_in(table.frame)}
    frame = table.frame[[name for name in table.frame if name in kept]]
    notes = [note for note in table.notes if note.text != BLANK or figure.endswith("_difference")]
    return replace(table, frame=frame, notes=notes, intervals=interval, former_names={})


def spread(table: Table, across: list[str], value: str | None) -> Table:
    """Turn some settings into columns, each holding one figure."""
    figures = [name for name in table.frame if name not in table.keys]
    value = value or figures[0]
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
    notes = [Note(f"The entries show {value}."), *table.notes]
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
