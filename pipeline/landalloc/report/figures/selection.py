"""Which figures a report has, and which rows go into each."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from ...render.text import distinct
from ...storage.views import metric_names
from ..rebuild import Rebuilder, first_row
from ..statistics.marks import trouble_in
from ..statistics.overview import Panel
from ..statistics.pooling import WHO, comparable, pooling_notes, rows_in, shared_settings
from ..statistics.tables import Tables
from .canvas import Picture
from .curves import Appearance, curves
from .points import points_of, roles_of
from .spread import quartiles
from .worst_instance import worst_instance
from .worst_off import worst_off

MAX_GRAPHS, MAX_MECHANISMS, LINES_IN_A_PANEL = 12, 20, 5


class _Drawn(NamedTuple):
    """The cells that the figures draw from, and what every figure must say of the run."""

    cells: pd.DataFrame
    remarks: list[str]


def pictures(tables: Tables, rebuilder: Rebuilder, panels: list[Panel]) -> Iterator[Picture]:
    """Yield each of the report's figures, with its caption.

    `panels` is the overview, or empty for a run whose means say nothing about fairness.
    """
    measured = tables.by_cell[tables.by_cell["instances"] > 0]
    if measured.empty:
        return
    labels, graphs = list(tables.styles)[:MAX_MECHANISMS], sorted(set(measured["graph"]))
    cells = measured[measured["label"].isin(labels) & measured["graph"].isin(graphs[:MAX_GRAPHS])]
    drawn = _Drawn(cells, [])
    if len(cells) < len(measured):
        drawn.remarks.append(
            f"At most {MAX_GRAPHS} graphs and {MAX_MECHANISMS} mechanisms are drawn."
        )
    if trouble := trouble_in(tables.summary):
        drawn.remarks.append(f"Among the run's rows: {trouble}.")
    yield _curves("ratio_by_phi", "ratio", "phi", tables, drawn)
    if tables.cells["n"].nunique() > 1:
        yield _curves("ratio_by_n", "ratio", "n", tables, drawn)
    axis = "n" if cells["phi"].nunique() == 1 < cells["n"].nunique() else "phi"
    for name in metric_names(tables.db):
        yield _curves(f"metric_{name}", name, axis, tables, drawn)
    styles = {label: tables.styles[label] for label in labels}
    if fairness := worst_off(panels, styles, drawn.remarks):
        yield fairness
    rows, notes = _like_with_like(tables, drawn, [*WHO, "graph"])
    caption = " ".join(["Ratios of single instances: least, quartiles and greatest.", *notes])
    yield Picture("spread", caption, quartiles(tables.db, rows, styles, tables.names, notes))
    yield from _worst_instances(tables, measured[measured["label"].isin(labels)], rebuilder)


def _curves(name: str, y: str, x: str, tables: Tables, drawn: _Drawn) -> Picture:
    """Each graph gets a panel, or each mechanism if the mechanisms' lines would hide each other."""
    cells = drawn.cells
    is_crowded = cells["label"].nunique() > max(LINES_IN_A_PANEL, cells["graph"].nunique())
    series, panels = ("graph", "mechanism") if is_crowded else ("mechanism", "graph")
    roles = roles_of(cells, x, [series], [panels])
    rows, notes = _like_with_like(tables, drawn, [*WHO, "graph", x])
    points = points_of(tables.db, roles, y, rows)
    if points["missing"].any():
        notes.append("A point is left out if some of its rows lack the metric.")
    points = points[points["missing"] == 0]
    caption = [f"Mean {y} against {'φ' if x == 'phi' else x}, with 95% intervals."]
    if x == "phi" and cells["phi"].min() <= 1 <= cells["phi"].max():
        caption.append("Behaviour jumps at φ = 1, so no line crosses it.")
    figure = curves(points, roles, y, tables.names, notes, Appearance()) if len(points) else None
    return Picture(name, " ".join([*caption, *notes]), figure)


def _worst_instances(
    tables: Tables, cells: pd.DataFrame, rebuilder: Rebuilder
) -> Iterator[Picture]:
    lowest = cells.groupby(list(WHO))["worst_ratio"].min()
    stems = [name if name.isidentifier() else "mechanism" for name, _ in lowest.index]
    for stem, (who, ratio) in zip(distinct(stems, "{}_{}"), lowest.items()):
        is_it = "mechanism = ? and mechanism_params = ? and ratio = ?"
        row = first_row(tables.db, is_it, *who, ratio)
        yield worst_instance(f"worst_{stem}", tables.names.of("mechanism", *who), row, rebuilder)


def _like_with_like(tables: Tables, drawn: _Drawn, keys: list[str]) -> tuple[str, list[str]]:
    """SQL for the rows to draw, and notes for the figure.

    The rows are chosen so that, on each graph, every point pools the same settings. Only cells with
    a ratio count: a setting that a mechanism skipped is not one that it shares.
    """
    others, kept = [key for key in tables.keys if key not in keys], []
    narrowed: dict[str, list[str]] = {}
    for graph, cells in drawn.cells.groupby("graph"):
        kept.append(comparable(cells, keys))
        if len(kept[-1]) < len(cells):
            narrowed.setdefault(shared_settings(cells, kept[-1], others), []).append(graph)
    notes = [
        f"On {', '.join(names)}, only the settings that most points share: {shared}"
        for shared, names in narrowed.items()
    ]
    chosen = pd.concat(kept)
    is_all = len(chosen) == (tables.by_cell["instances"] > 0).sum()
    pooled = pooling_notes(chosen, keys, "graphs", with_values=True)
    return "results" if is_all else rows_in(tables.db, chosen), [*pooled, *notes, *drawn.remarks]
