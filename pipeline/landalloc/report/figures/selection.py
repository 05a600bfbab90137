"""Which figures a report has, and which rows go into each."""

from collections.abc import Iterator

import pandas as pd

from ...storage.views import metric_names
from ..rebuild import Rebuilder, first_row
from ..statistics.marks import trouble_in
from ..statistics.means import means
from ..statistics.overview import Panel
from ..statistics.pooling import comparable, pooling_notes, rows_in, shared_settings
from ..statistics.summary import mean_ratios
from ..statistics.tables import Tables
from .canvas import Picture
from .ratios import curves, quartiles
from .worst_instance import worst_instance
from .worst_off import worst_off

MAX_GRAPHS, MAX_MECHANISMS = 12, 20


def pictures(tables: Tables, rebuilder: Rebuilder, panels: list[Panel]) -> Iterator[Picture]:
    """Yield each of the report's figures, with its caption.

    `panels` is the overview, or empty for a run whose means say nothing about fairness.
    """
    cells = tables.by_cell[tables.by_cell["instances"] > 0]
    mechanisms, graphs = (sorted(set(cells[key])) for key in ("mechanism", "graph"))
    if not mechanisms:
        return
    remarks = []
    if len(graphs) > MAX_GRAPHS or len(mechanisms) > MAX_MECHANISMS:
        remarks.append(f"At most {MAX_GRAPHS} graphs and {MAX_MECHANISMS} mechanisms are drawn.")
    if trouble := trouble_in(tables.summary):
        remarks.append(f"Among the run's rows: {trouble}.")
    mechanisms, graphs = mechanisms[:MAX_MECHANISMS], graphs[:MAX_GRAPHS]
    for axis, words in (("phi", "φ"), ("n", "n")):
        if axis == "phi" or tables.cells["n"].nunique() > 1:
            keys = ["mechanism", "graph", axis]
            rows, notes = _like_with_like(tables, cells, keys, graphs)
            caption = [f"Mean ratio against {words}, with 95% intervals."]
            if axis == "phi" and cells["phi"].min() <= 1 <= cells["phi"].max():
                caption.append("Behaviour jumps at φ = 1, so no line crosses it.")
            figure = curves(mean_ratios(tables.db, keys, rows), axis, mechanisms, graphs)
            yield Picture(f"ratio_by_{axis}", " ".join([*caption, *notes, *remarks]), figure)
    yield from _metrics(tables, cells, mechanisms, graphs, remarks)
    if fairness := worst_off(panels, mechanisms):
        yield fairness._replace(caption=" ".join([fairness.caption, *remarks]))
    rows, notes = _like_with_like(tables, cells, ["mechanism", "graph"], graphs)
    caption = ["Ratios of single instances: least, quartiles and greatest.", *notes, *remarks]
    yield Picture("spread", " ".join(caption), quartiles(tables.db, rows, mechanisms, graphs))
    lowest = cells.groupby("mechanism")["worst_ratio"].min()
    for number, mechanism in enumerate(mechanisms):
        row = first_row(tables.db, "mechanism = ? and ratio = ?", mechanism, lowest[mechanism])
        name = mechanism if mechanism.isidentifier() else str(number)
        yield worst_instance(f"worst_{name}", row, rebuilder)


def _metrics(
    tables: Tables,
    cells: pd.DataFrame,
    mechanisms: list[str],
    graphs: list[str],
    remarks: list[str],
) -> Iterator[Picture]:
    """Draw each metric against φ, or against n if only that varies."""
    axis = "n" if cells["phi"].nunique() == 1 < cells["n"].nunique() else "phi"
    keys = ["mechanism", "graph", axis]
    for name in metric_names(tables.db):
        rows, notes = _like_with_like(tables, cells, keys, graphs)
        found = means(tables.db, keys, name, rows)
        if found["missing"].any():
            notes.append("A point is left out if some of its rows lack the metric.")
        whole = found[(found["missing"] == 0) & (found["instances"] > 0)]
        whole = whole[whole["mechanism"].isin(mechanisms) & whole["graph"].isin(graphs)]
        frame = whole.rename(columns={"mean": "mean_ratio", "low": "mean_low", "high": "mean_high"})
        frame = frame.assign(bound=None, conjectured=0)
        figure = curves(frame, axis, mechanisms, graphs, name) if len(frame) else None
        caption = f"Mean {name} against {'φ' if axis == 'phi' else axis}, with 95% intervals."
        yield Picture(f"metric_{name}", " ".join([caption, *notes, *remarks]), figure)


def _like_with_like(
    tables: Tables, measured: pd.DataFrame, keys: list[str], graphs: list[str]
) -> tuple[str, list[str]]:
    """SQL for the rows to draw, and notes for the caption.

    The rows are chosen so that, on each graph, every point pools the same settings. Only cells with
    a ratio count: a setting that a mechanism skipped is not one that it shares.
    """
    others, kept = [key for key in tables.keys if key not in keys], []
    narrowed: dict[str, list[str]] = {}
    for graph in graphs:
        cells = measured[measured["graph"] == graph]
        kept.append(comparable(cells, keys))
        if len(kept[-1]) < len(cells):
            narrowed.setdefault(shared_settings(cells, kept[-1], others), []).append(graph)
    notes = [
        f"On {', '.join(names)}, only the settings that most points share: {shared}"
        for shared, names in narrowed.items()
    ]
    drawn = pd.concat(kept)
    rows = "results" if len(drawn) == len(measured) else rows_in(tables.db, drawn)
    return rows, [*pooling_notes(drawn, keys, "graphs"), *notes]
