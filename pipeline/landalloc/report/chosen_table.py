"""One table with the rows, columns and filters that the user chose."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from landalloc_core.errors import InputError, unknown

from ..render.names import Names
from ..render.table import Note, Table, is_beside_its_name, key_texts
from ..render.text import distinct, figure_text
from ..storage.views import metric_names
from .reading import reading
from .statistics.marks import key_to_marks, marks_in
from .statistics.means import numeric_column
from .statistics.pooling import (
    cells_of,
    distinguishing,
    is_shown,
    keeping_mechanisms_apart,
    setting_named,
    settings_of,
    spelt_out,
)
from .statistics.tables import BLANK, Tables

_MAX_SPREAD = 200


def chosen_table(
    run: Path,
    name: str,
    rows: Sequence[str],
    across: Sequence[str],
    value: str | None,
    filters: Sequence[str],
) -> Table:
    with reading([run], filters) as (db, caveats, titles, _):
        settings = settings_of(db)
        typed = {setting_named(key, settings): key for key in (*rows, *across)}
        rows, across = ([setting_named(key, settings) for key in keys] for keys in (rows, across))
        rows, across = _completed(cells_of(db), rows, list(dict.fromkeys(across)))
        tables = Tables(db, [*rows, *across], caveats, titles)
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
    keys, across = ([typed.get(key, key) for key in some] for some in (table.keys, across))
    table = replace(table, frame=table.frame.rename(columns=typed), keys=keys)
    return spread(table, across, value) if across else table


def _completed(
    cells: pd.DataFrame, rows: list[str], across: list[str]
) -> tuple[list[str], list[str]]:
    """Fill in the rows if none are named. A table that shows mechanisms never pools two."""
    if not rows:
        usual = distinguishing(cells)
        if any("." in key for key in across):  # Its group's JSON would repeat the parameter.
            usual = spelt_out(cells, usual)
        rows = [key for key in usual if not is_shown(key, across)]
    keys = [*rows, *across]
    if any(key.startswith("mechanism") for key in keys):
        needed = keeping_mechanisms_apart(cells, keys)
        if needed and not any(key.startswith(("mechanism.", "mechanism_")) for key in keys):
            needed = ["mechanism_params"]  # These are shown beside the name.
        if "mechanism" in across:
            return rows, [*across, *needed]
        rows = sorted([*rows, *needed], key=lambda key: key not in needed or key != "mechanism")
    return rows, across


def _table_of_value(tables: Tables, table: Table, value: str) -> tuple[Table, str]:
    """Return the table for a figure of this one, or else for a numeric column of the results.

    The name of the figure in that table comes with it.
    """
    figures = [name for name in table.frame if name not in table.keys]
    value = table.former_names.get(value, value)
    if value in figures and value not in metric_names(tables.db):
        return _only(table, value), value
    if table.name == "claims":
        raise unknown("--value", value, figures)
    value = numeric_column(tables.db, value, "--value", figures)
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

    column = frame.groupby(across, dropna=False).ngroup()
    in_order = frame[across].groupby(column).head(1).sort_values(across)
    # Two headings may be equal, as when a user's mechanism is named after one of the paper's.
    headings = distinct([*keys, *_headings(in_order, keys, table.names)])[len(keys) :]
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
    meanings = {mark: name for name, mark in marks.items()}
    whole = labels.join(wide)
    return Table(table.name, table.title, whole, keys, notes, {}, table.names, True, meanings)


def _headings(settings: pd.DataFrame, taken: list[str], names: Names) -> list[str]:
    parts = []
    for key in settings:
        texts = key_texts(settings, key, names)
        if key == "mechanism":
            parts.append([f"{key}={text}" if text in taken else text for text in texts])
        elif not is_beside_its_name(key, settings.columns):
            parts.append([f"{'φ' if key == 'phi' else key}={text}" for text in texts])
    return [" ".join(words) for words in zip(*parts)]
