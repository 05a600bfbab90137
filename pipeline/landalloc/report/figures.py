"""The report's figures."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

import landalloc_core as la
from landalloc_core.mechanisms import REGISTRY

from ..render.maps import draw_map, map_legend
from ..render.mechanism_styles import paper_name, style_of
from ..storage.rows import ResultRow
from .pooling import comparable, pooling_notes, rows_in, shared_settings
from .rebuild import Rebuilder, rows_where
from .summary import summarise
from .tables import Tables

MAX_PANELS, MAX_MECHANISMS, MAX_PLOTS_DRAWN = 12, 16, 400


class Picture(NamedTuple):
    name: str
    caption: str
    figure: Figure | None  # None if the caption says why it could not be drawn
    keeps_files: bool = False  # those drawn earlier, with the user's code at hand, still hold


def _style(mechanism: str) -> dict[str, Any]:
    colour, marker, _ = style_of(mechanism)
    return {"color": colour, "marker": marker, "markersize": 4.5, "linewidth": 1.5}


def _plain(text: str) -> str:
    return text.replace("$", r"\$")


def pictures(tables: Tables, rebuilder: Rebuilder) -> Iterator[Picture]:
    cells = tables.db.execute(
        "select distinct mechanism, graph from results where status = 'ok'"
    ).df()
    mechanisms, graphs = (sorted(set(cells[key])) for key in ("mechanism", "graph"))
    if not mechanisms:
        return
    left_out = len(graphs) > MAX_PANELS or len(mechanisms) > MAX_MECHANISMS
    cut = [f"At most {MAX_PANELS} graphs and {MAX_MECHANISMS} mechanisms are drawn."] * left_out
    mechanisms, graphs = mechanisms[:MAX_MECHANISMS], graphs[:MAX_PANELS]
    for axis, words in (("phi", "φ"), ("n", "n")):
        if axis == "phi" or tables.cells["n"].nunique() > 1:
            keys = ["mechanism", "graph", axis]
            rows, notes = _like_with_like(tables, keys, graphs)
            caption = [f"Mean ratio against {words}, with 95% intervals.", *notes, *cut]
            figure = _curves(summarise(tables.db, keys, rows), axis, mechanisms, graphs)
            yield Picture(f"ratio_by_{axis}", " ".join(caption), figure)
    rows, notes = _like_with_like(tables, ["mechanism", "graph"], graphs)
    caption = ["Ratios of single instances: least, quartiles and greatest.", *notes, *cut]
    yield Picture("spread", " ".join(caption), _spread(tables, rows, mechanisms, graphs))
    for number, mechanism in enumerate(mechanisms):
        condition = "mechanism = ? and status = 'ok' order by ratio, cell_id, replicate limit 1"
        (row,) = rows_where(tables.db, condition, mechanism)
        name = mechanism if mechanism.isidentifier() else str(number)
        yield worst_instance(f"worst_{name}", row, rebuilder)


def _like_with_like(tables: Tables, keys: list[str], graphs: list[str]) -> tuple[str, list[str]]:
    """The rows to draw, such that on each graph every point pools the same settings, and notes."""
    others, notes, kept = [key for key in tables.keys if key not in keys], [], []
    for graph in graphs:
        cells = tables.cells[tables.cells["graph"] == graph]
        kept.append(comparable(cells, keys))
        if len(kept[-1]) < len(cells):
            shared = shared_settings(cells, kept[-1], others)
            notes.append(f"On {graph}, only the settings that most points share: {shared}")
    drawn = pd.concat(kept)
    return rows_in(tables.db, drawn), [*pooling_notes(drawn, keys, "graphs"), *notes]


def _canvas(panels: int, width: float, height: float, entries: int) -> tuple[Figure, list[Axes]]:
    """Margins are set by hand: an automatic layout would double the time to draw."""
    columns = min(panels, 3 if panels in (5, 6, 9) else 4)
    rows = math.ceil(panels / columns)
    across = max(6.5, width * columns + 0.7)
    legend = 0.22 * math.ceil(entries / int(across / 2.1))
    down = height * rows + 0.4 + legend
    figure = Figure((across, down))
    margins = {"left": 0.65 / across, "right": 1 - 0.15 / across, "top": 1 - 0.3 / down}
    margins |= {"bottom": (0.65 + legend) / down, "wspace": 0.08, "hspace": 0.42}
    axes = list(
        figure.subplots(rows, columns, sharey=True, squeeze=False, gridspec_kw=margins).flat
    )
    for unused in axes[panels:]:
        unused.remove()
    for index, panel in enumerate(axes[:panels]):
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", color="#e8e8e8")
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=9)
        panel.set_ylabel("welfare ÷ optimum" if index % columns == 0 else "")
    return figure, axes[:panels]


def _legend(figure: Figure, mechanisms: list[str], bounds: bool = False) -> None:
    handles = [Line2D([], [], **_style(name)) for name in mechanisms]
    handles += [Line2D([], [], color="#555555", linestyle="dashed")] * bounds
    labels = [_plain(paper_name(name)) for name in mechanisms] + ["proven bound"] * bounds
    columns = int(figure.get_figwidth() / 2.1)
    figure.legend(handles, labels, loc="lower center", ncols=columns, frameon=False, fontsize=9)


def _curves(frame: pd.DataFrame, axis: str, mechanisms: list[str], graphs: list[str]) -> Figure:
    figure, panels = _canvas(len(graphs), 2.5, 2.9, len(mechanisms) + 1)
    frame, bounded = frame[frame["instances"] > 0], False
    xs = np.array(sorted(set(frame[axis])), float)
    span = (xs[0], xs[-1]) if len(xs) > 1 else (min(xs[0], 0.1), max(xs[0], 3))
    least = xs[xs > 0].min(initial=np.inf)
    logarithmic = xs[-1] / least >= 15
    for panel, graph in zip(panels, graphs):
        for mechanism in mechanisms:
            line = frame[(frame["graph"] == graph) & (frame["mechanism"] == mechanism)]
            x, style = line[axis].to_numpy(float), _style(mechanism)
            panel.plot(x, line["mean_ratio"], **style, markevery=max(1, len(x) // 15))
            panel.vlines(x, line["mean_low"], line["mean_high"], style["color"], linewidth=1)
            if axis == "phi":
                bounded |= _draw_bound(panel, line, mechanism, span)
        if logarithmic:
            if xs[0] > 0:
                panel.set_xscale("log")
            else:
                panel.set_xscale("symlog", linthresh=least, linscale=0.4)
                panel.set_xlim(-0.2 * least, 1.3 * xs[-1])
            if xs[0] > 0 and xs[-1] / least < 500:
                panel.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            panel.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
            panel.xaxis.set_minor_formatter(NullFormatter())
            panel.tick_params(axis="x", which="minor", bottom=False)
        else:
            panel.xaxis.set_major_locator(MaxNLocator(4, integer=axis == "n"))
        gaps = np.diff(np.log(np.maximum(xs, least / 2.5)) if logarithmic else xs)
        if len(gaps) and gaps.min() > gaps.sum() / 8:
            panel.set_xticks(xs, [f"{x:g}" for x in xs])
        panel.set_title(_plain(graph), size=10)
        panel.set_xlabel("φ" if axis == "phi" else axis)
    if bounded:
        panels[0].set_ylim(0, 1.03)
    _legend(figure, mechanisms, bounded)
    return figure


def _draw_bound(panel: Axes, line: pd.DataFrame, mechanism: str, span: tuple[float, float]) -> bool:
    """Only where every instance behind the line has the bound. No theorem covers φ = 1."""
    dashes = (style_of(mechanism).dash_offset, (4, 6))
    style: dict = {"color": style_of(mechanism).colour, "linestyle": dashes, "linewidth": 1.3}
    covered = line[line["phi"] != 1]
    if covered.empty or covered["bound"].isna().any():
        return False
    floor = REGISTRY[mechanism].guarantees.floor if mechanism in REGISTRY else None
    if floor is None or not floor.depends_on_phi:
        # A constant bound may hold at some φ only, as rsd's does at 0.
        marker = "_" if len(covered) == 1 else ""
        panel.plot(covered["phi"], covered["bound"], **style, marker=marker, markersize=14)
        return True
    for low, high in ((span[0], min(span[1], 1 - 1e-6)), (max(span[0], 1 + 1e-6), span[1])):
        if low < high:
            phis = np.union1d(np.geomspace(low or high / 1e3, high, 60), low)
            panel.plot(phis, [floor.at(phi) or 0 for phi in phis], **style)
    return True


def _spread(tables: Tables, rows: str, mechanisms: list[str], graphs: list[str]) -> Figure:
    quantiles = tables.db.execute(f"""
        select graph, mechanism, quantile_cont(ratio, [0, 0.25, 0.5, 0.75, 1])
        from {rows} where status = 'ok' group by all""").fetchall()
    width = min(11, len(graphs) * (0.6 + 0.25 * len(mechanisms)))
    figure, (panel,) = _canvas(1, width, 3.2, len(mechanisms))
    step = 0.8 / len(mechanisms)
    for graph, mechanism, (least, lower, median, upper, greatest) in quantiles:
        if graph in graphs and mechanism in mechanisms:
            x = graphs.index(graph) - 0.4 + step * (mechanisms.index(mechanism) + 0.5)
            ends = ((least, lower), (greatest, upper))
            panel.vlines([x, x], *ends, style_of(mechanism).colour, linewidth=[1, 7])
            panel.plot(x, median, **_style(mechanism), markerfacecolor="white")
    panel.set_xticks(range(len(graphs)), map(_plain, graphs))
    panel.set_xlim(-0.5, len(graphs) - 0.5)
    _legend(figure, mechanisms)
    return figure


def worst_instance(name: str, row: ResultRow, rebuilder: Rebuilder) -> Picture:
    title = paper_name(row["mechanism"])
    caption = (
        f"{title} did worst, with ratio {row['ratio']:.3f}, on instance {row['instance_id']} "
        f"({row['graph']}, n = {row['n']}, φ = {row['phi']:g})."
    )
    if row["m"] > MAX_PLOTS_DRAWN:
        return Picture(name, f"{caption} It has too many plots to draw.", None)
    try:
        instance = rebuilder.instance(row)
        drawn = la.allocate(instance, rebuilder.mechanism(row), row["trial_seed"], row["ties"])
    except la.InputError as error:
        return Picture(name, f"{caption} It is not drawn: {error}.", None, keeps_files=True)
    best = la.optimum(instance, time_limit=2)
    figure = Figure((9, 4.6))
    margins = {"left": 0.01, "right": 0.99, "top": 0.92, "bottom": 0.08, "wspace": 0.06}
    left, right = figure.subplots(1, 2, gridspec_kw=margins)
    draw_map(left, instance, drawn.plots, f"{title}, first trial: welfare {drawn.welfare:.4g}")
    label = "Optimum" if best.proven else "Best found in 2 s"
    draw_map(right, instance, best.plots, f"{label}: welfare {best.welfare:.4g}")
    map_legend(figure)
    return Picture(name, caption, figure)
