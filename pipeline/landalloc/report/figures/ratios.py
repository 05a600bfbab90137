"""Ratios as figures: their means against φ or n with the bounds, and their spread."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from landalloc_core.mechanisms import REGISTRY

from ...render.mechanism_styles import paper_name, style_of
from ...storage.views import Connection
from ..statistics.pooling import side_of
from .canvas import RATIO, add_legend, add_title, canvas, label_rows, look_of, plain

LINES_IN_A_PANEL = 5
_BOUNDS = {"proven bound": "dashed", "conjectured bound": "dotted"}
_GREY = "#555555"
_GRAPH_COLOURS = ("#4477AA", "#EE6677", "#228833", "#CCBB44", "#AA3377", "#66CCEE", "#000000")


def curves(
    frame: pd.DataFrame, axis: str, mechanisms: list[str], graphs: list[str], label: str = RATIO
) -> Figure:
    """Draw mean ratios, or the means of what `label` names, against `axis`.

    Each graph gets a panel, or each mechanism if the mechanisms' lines would hide one another.
    """
    frame = frame[frame["mechanism"].isin(mechanisms) & frame["graph"].isin(graphs)]
    frame, bounded = frame[frame["instances"] > 0], set[str]()
    has_a_conjecture = int(frame["conjectured"].any())
    crowded = len(mechanisms) > max(LINES_IN_A_PANEL, len(graphs))
    if crowded:
        titles, looks = {name: paper_name(name) for name in mechanisms}, _graph_looks(graphs)
        figure, panels = canvas(len(titles), 2.2, 2.4, len(looks) + 1 + has_a_conjecture)
    else:
        titles, looks = {name: name for name in graphs}, {m: look_of(m) for m in mechanisms}
        figure, panels = canvas(len(titles), 2.5, 2.9, len(looks) + 1 + has_a_conjecture)
    by_panel, by_line = ("mechanism", "graph") if crowded else ("graph", "mechanism")
    xs = np.array(sorted(set(frame[axis])), float)
    span = (xs[0], xs[-1]) if len(xs) > 1 else (min(xs[0], 0.1), max(xs[0], 3))
    for panel, (name, title) in zip(panels, titles.items()):
        lines = frame[frame[by_panel] == name]
        for one, look in looks.items():
            line = lines[lines[by_line] == one]
            _draw_means(panel, line, axis, look)
            if axis == "phi" and not crowded:
                bounded |= _draw_bound(panel, line, one, span, look["color"])
        if axis == "phi" and crowded:
            bounded |= _draw_bound(panel, lines, name, span, _GREY)
        if axis == "phi" and xs[0] < 1 < xs[-1]:
            panel.axvline(1, color="#d8d8d8", linewidth=0.8, zorder=0)
        _scale(panel, xs, axis)
        panel.grid(axis="y", color="#e8e8e8")
        add_title(panel, title)
    label_rows(panels, label)
    if bounded:
        panels[0].set_ylim(0, 1.03)
    entries = [(name if crowded else paper_name(name), look) for name, look in looks.items()]
    entries += [
        (kind, {"color": _GREY, "linestyle": _BOUNDS[kind]}) for kind in _BOUNDS if kind in bounded
    ]
    add_legend(figure, entries)
    return figure


def _graph_looks(graphs: list[str]) -> dict[str, dict[str, Any]]:
    return {
        graph: {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.3}
        for graph, colour, marker in zip(graphs, cycle(_GRAPH_COLOURS), cycle("os^Dv"))
    }


def _draw_means(panel: Axes, line: pd.DataFrame, axis: str, look: dict[str, Any]) -> None:
    """Draw one line of mean ratios, with their intervals.

    Behaviour jumps at φ = 1, so no line crosses it, and a point at exactly 1 stands alone.
    """
    pieces = [piece for _, piece in line.groupby(side_of(line["phi"]))] if axis == "phi" else [line]
    for piece in pieces:
        x = piece[axis].to_numpy(float)
        panel.plot(x, piece["mean_ratio"], **look, markevery=max(1, len(x) // 8))
    x = line[axis].to_numpy(float)
    panel.vlines(x, line["mean_low"], line["mean_high"], look["color"], linewidth=1)


def _scale(panel: Axes, xs: np.ndarray, axis: str) -> None:
    least = xs[xs > 0].min(initial=np.inf)
    logarithmic = xs[-1] / least >= 15
    if logarithmic:
        if xs[0] > 0:
            panel.set_xscale("log")
            panel.set_xlim(xs[0] / 1.3, 1.3 * xs[-1])
        else:
            panel.set_xscale("symlog", linthresh=least, linscale=0.4)
            panel.set_xlim(-0.2 * least, 1.3 * xs[-1])
        if xs[0] > 0 and xs[-1] / least < 500:
            panel.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panel.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
        panel.xaxis.set_minor_locator(NullLocator())
    else:
        if len(xs) > 1:  # every panel gets the same limits, even one with a single point
            margin = 0.08 * (xs[-1] - xs[0])
            panel.set_xlim(xs[0] - margin, xs[-1] + margin)
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=axis == "n"))
    gaps = np.diff(np.log(np.maximum(xs, least / 2.5)) if logarithmic else xs)
    if len(gaps) and gaps.min() > gaps.sum() / 8:
        ticks = np.union1d(xs, [1]) if axis == "phi" and _has_room_for_one(xs) else xs
        panel.set_xticks(ticks, [f"{x:g}" for x in ticks])
    panel.set_xlabel("φ" if axis == "phi" else axis)


def _has_room_for_one(xs: np.ndarray) -> bool:
    return bool(xs[0] < 1 < xs[-1] and np.abs(xs - 1).min() > (xs[-1] - xs[0]) / 8)


def _draw_bound(
    panel: Axes, line: pd.DataFrame, mechanism: str, span: tuple[float, float], colour: str
) -> set[str]:
    """Draw the mechanism's bound against φ, and return its entry for the legend, if it has one.

    A theorem is drawn only if every instance behind the line has it, but for those at φ = 1, which
    none covers. A conjecture is drawn at each φ at which it applies to every instance.
    """
    dashes = "dashed" if colour == _GREY else (style_of(mechanism).dash_offset, (4, 6))
    style: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 1.3}
    if line["conjectured"].any():
        bounds = line.groupby("phi")["bound"].agg(lambda some: some.min(skipna=False))
        style |= {"linestyle": "dotted", "marker": "_", "markersize": 10}
        panel.plot(bounds.index, bounds.astype(float), **style)
        return {"conjectured bound"} if bounds.notna().any() else set()
    kind, covered = "proven bound", line[line["phi"] != 1]
    if covered.empty or covered["bound"].isna().any():
        return set()
    floor = REGISTRY[mechanism].guarantees.floor if mechanism in REGISTRY else None
    if floor is None or not floor.depends_on_phi:
        # A constant bound may hold at some φ only, as rsd's does at 0.
        bounds = covered.groupby("phi")["bound"].min()
        marker = "_" if len(bounds) == 1 else ""
        panel.plot(bounds.index, bounds, **style, marker=marker, markersize=14)
        return {kind}
    for low, high in ((span[0], min(span[1], 1 - 1e-6)), (max(span[0], 1 + 1e-6), span[1])):
        if low < high:
            phis = np.union1d(np.geomspace(low or high / 1e3, high, 60), low)
            panel.plot(phis, [floor.at(phi) or 0 for phi in phis], **style)
    return {kind}


def quartiles(db: Connection, rows: str, mechanisms: list[str], graphs: list[str]) -> Figure:
    """Draw the quartiles of each mechanism's ratios as a bar, in a panel for each graph.

    Each bar has its name beside it, because a legend of many colours cannot be read.
    """
    found = db.execute(f"""
        select graph, mechanism, quantile_cont(ratio, [0, 0.25, 0.5, 0.75, 1])
        from {rows} where status = 'ok' group by all order by all""").fetchall()
    found = [row for row in found if row[0] in graphs and row[1] in mechanisms]
    names = [plain(paper_name(name)) for name in mechanisms]
    left = 0.3 + 0.075 * max(map(len, names))
    figure, panels = canvas(len(graphs), 2.3, 0.9 + 0.22 * len(names), 0, left)
    lowest = min(ratios[0] for *_, ratios in found)
    margin = max(0.005, 0.04 * (1 - lowest))
    for panel, graph in zip(panels, graphs):
        bars = [(mechanisms.index(name), name, ratios) for at, name, ratios in found if at == graph]
        ys, colours = [y for y, *_ in bars], [style_of(name).colour for _, name, _ in bars]
        least, lower, median, upper, greatest = ([bar[2][k] for bar in bars] for k in range(5))
        panel.hlines(ys, least, greatest, colours, linewidth=1)
        panel.hlines(ys, lower, upper, colours, linewidth=7)
        panel.scatter(median, ys, 16, "white", edgecolors=colours, zorder=3)
        panel.set_xlim(lowest - margin, 1 + margin)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        panel.grid(axis="x", color="#e8e8e8")
        add_title(panel, graph)
        panel.set_xlabel(RATIO)
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(len(names) - 0.4, -0.6)
    return figure
