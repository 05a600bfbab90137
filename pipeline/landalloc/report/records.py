"""The winners of a worst-case search, as files and as a table."""

import io
import json
import re
from pathlib import Path

import pandas as pd

import landalloc_core as la
from landalloc_core.formats import write_bytes

from ..model.specs import ANY_GRAPH
from ..render.maps import map_picture
from ..render.names import Names
from ..render.table import Note, Table
from ..storage.notices import shown
from ..storage.rows import ResultRow
from ..storage.views import Connection, metric_names
from .rebuild import Rebuilder, rows_where
from .statistics.summary import OUR_BOUND, on_our_bounds

_KEYS = ["mechanism", "mechanism_params", "ties", "graph", "graph_params", "n", "phi"]


def save_records(db: Connection, run: Path, rebuilder: Rebuilder, names: Names) -> Table | None:
    # Rows are ranked by the upper end of their interval, so that none wins by a lucky measurement.
    winners = rows_where(
        db,
        f"""status = 'ok' and instance_json is not null
        qualify row_number() over (partition by {", ".join(_KEYS)} order by round(ratio_high, 9),
            family_params not like '%exhaustive%', edges + friendships, cell_id, replicate) = 1
        order by {", ".join(_KEYS)}""",
    )
    if not winners:
        return None
    frame = pd.DataFrame(winners)
    always = ["mechanism", "n", "phi"]
    if (frame["graph"] != ANY_GRAPH).any():
        always.append("graph")
    keys = [key for key in _KEYS if key in always or frame[key].nunique() > 1]
    frame["method"] = [_method(row) for row in winners]
    frame["bound"] = frame["bound"].astype(float)
    for row in winners:
        _save(row, run / "records" / _file_name(row), rebuilder, names)
    notes = [
        "proven: the least over all instances of that size, or on the one map named. exact: the "
        "ratio is exact, but a worse instance may exist. sampled: measured again with fresh draws.",
        f"The instances and their pictures are in {shown(run / 'records')}.",
    ]
    if own := {
        row["mechanism"]
        for row in winners
        if '"mechanism"' in row["sources"] and row["bound"] is not None
    }:
        notes.insert(1, f"The bound of {', '.join(sorted(own))} is conjectured.")
    ours = f"select distinct mechanism from results where {OUR_BOUND} order by all"
    notes[1:1] = on_our_bounds([name for (name,) in db.execute(ours).fetchall()])
    intervals = {"ratio_low": "ratio_high"} if frame["trials"].any() else {}
    columns = [*keys, "ratio", *intervals, *intervals.values(), "bound", "verdict", "method"]
    columns += metric_names(db)
    frame = frame.astype(dict.fromkeys(metric_names(db), float))
    title = "The worst instances found"
    return Table("records", title, frame[columns], keys, [*map(Note, notes)], intervals, names)


def _method(row: ResultRow) -> str:
    if json.loads(row["family_params"])["start"] == "exhaustive":
        return "proven" if row["graph"] == ANY_GRAPH else "proven on this map"
    return "sampled" if row["trials"] else "exact"


def _file_name(row: ResultRow) -> str:
    """A file name made of the mechanism, each setting that is not at its default, n and φ."""
    settings = [
        (row["mechanism_params"], "{}"),
        (row["ties"], "random"),
        (row["graph"], ANY_GRAPH),
        (row["graph_params"], "{}"),
    ]
    words = [
        row["mechanism"],
        *(value for value, default in settings if value != default),
    ]
    return re.sub(r"[^\w.+-]+", "-", f"{'-'.join(words)}-n{row['n']}-phi{row['phi']:.12g}")[:200]


def _save(row: ResultRow, stem: Path, rebuilder: Rebuilder, names: Names) -> None:
    instance = rebuilder.instance(row)
    kind = "conjectured bound" if '"mechanism"' in row["sources"] else "bound"
    if kind == "bound" and not rebuilder.mechanism(row).is_the_papers:
        kind = "our bound"
    bound = "no bound" if row["bound"] is None else f"{kind} {row['bound']:.4f}"
    facts = (
        f"ties={row['ties']}, φ = {row['phi']:g}: ratio {row['ratio']:.4f} ({_method(row)}), "
        f"{bound}"
    )
    la.write_instance(instance, f"{stem}.json", f"{row['mechanism']}, {facts}")
    name = names.of("mechanism", row["mechanism"], row["mechanism_params"])
    picture, title = io.BytesIO(), f"{name}, {facts}\nThe optimum is shown."
    map_picture(instance, la.optimum(instance, 5).plots, title, picture, "png", with_values=True)
    write_bytes(f"{stem}.png", picture.getvalue())
