"""An instance, and an allocation on it, as a picture."""

import math
import warnings
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from landalloc_core import Instance
from landalloc_core.generators import positions
from landalloc_core.instance import Shape, edge_array, neighbouring_friends, plot_name, polygons

_MAX_LABELS, _LABEL_LENGTH = 120, 12
_TOGETHER = {"color": "#D55E00", "linewidth": 2.2, "linestyle": "solid"}
_APART = {"color": "#555555", "linewidth": 0.9, "linestyle": "dashed"}
_EMPTY = "#d9d9d9"


def _shade(value: float) -> tuple[float, float, float, float]:
    return colormaps["Blues"](0.03 + 0.52 * value)  # pale enough for black labels


def draw_map(
    axes: Axes, instance: Instance, plots: Sequence[int] | None = None, title: str | None = None
) -> None:
    """With `plots`, shade each by its owner's value for it, and link friends."""
    if instance.coordinates is None and instance.m <= _MAX_LABELS:
        points = _by_component(instance)
    else:
        points = positions(instance.m, instance.edges, instance.coordinates)
    if instance.m > 12 and np.ptp(points[:, 1]) == 0 and not instance.shapes:
        points = _snake(points)
    colours: list = [_shade(0.15) if plots is None else _EMPTY] * instance.m
    labels = {plot: plot_name(instance, plot) for plot in range(instance.m) if plots is None}
    for agent, plot in enumerate(() if plots is None else plots):
        colours[plot] = _shade(instance.values[agent, plot])
        labels[plot] = instance.agents[agent] if instance.agents else str(agent)
    outline: dict = {"edgecolors": "#444444", "linewidths": 0.6 if instance.m < 500 else 0.15}
    if instance.shapes:
        patches = [PathPatch(_outline(shape)) for shape in instance.shapes]
        axes.add_collection(PatchCollection(patches, facecolors=colours, **outline))
    else:
        borders = LineCollection(list(points[edge_array(instance)]), colors="#aaaaaa", zorder=0)
        axes.add_collection(borders)
        axes.scatter(
            points[:, 0],
            points[:, 1],
            s=min(420, 7000 / instance.m),
            c=colours,
            zorder=3,
            **outline,
        )
    if plots is not None:
        together = set(neighbouring_friends(instance, plots))
        for style, wanted in ((_TOGETHER, True), (_APART, False)):
            pairs = [f for f in instance.friends if (f in together) == wanted]
            links = [points[[plots[f.i], plots[f.j]]] for f in pairs]
            if instance.shapes:  # stop short of the labels
                links = [link + 0.22 * wanted * (link[::-1] - link) for link in links]
            elif not wanted:  # bow out, or the link would hide along a row of plots
                links = [_bowed(*link) for link in links]
            axes.add_collection(LineCollection(links, zorder=2, **style))
    points_across = 72 * axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    longest = min(_LABEL_LENGTH, max(5, *map(len, labels.values())))
    size = min(9, points_across / math.sqrt(instance.m) / (0.85 * longest))
    size = size if instance.shapes else min(size, 0.55 * math.sqrt(7000 / instance.m))
    for plot, label in labels.items() if instance.m <= _MAX_LABELS else ():
        text = label if len(label) <= _LABEL_LENGTH else label[: _LABEL_LENGTH - 1] + "…"
        axes.text(
            *points[plot], text, size=size, ha="center", va="center", zorder=4, parse_math=False
        )  # type: ignore[call-arg]
    axes.margins(0.03 if instance.shapes else 0.12)
    axes.autoscale_view()
    axes.set_aspect(_aspect(points), "datalim")
    axes.set_axis_off()
    if title:
        axes.set_title(title, size=10, parse_math=False)


def map_picture(
    instance: Instance,
    plots: Sequence[int],
    title: str,
    file: BinaryIO,
    form: str,
    with_values: bool = False,
) -> None:
    """`with_values` adds who likes what, which a map alone cannot show."""
    figure = Figure((9, 5 if with_values else 8))
    width = 0.58 if with_values else 0.96
    draw_map(figure.add_axes((0.02, 0.08, width, 0.8)), instance, plots)
    figure.suptitle(title, size=10, parse_math=False)
    if with_values:
        axes = figure.add_axes((0.68, 0.2, 0.3, 0.6), xlabel="plot", ylabel="agent", title="Values")
        axes.imshow(instance.values, cmap="Blues", vmin=-0.05, vmax=1.6)
        axes.scatter(plots, range(instance.n), s=min(20, 200 / instance.n), color="black")
        axes.locator_params(integer=True)
    map_legend(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=form, dpi=130)


def map_legend(figure: Figure) -> None:
    handles = [
        Patch(facecolor=_shade(1), edgecolor="#444444", label="plot worth 1 to its owner"),
        Patch(facecolor=_shade(0), edgecolor="#444444", label="worth 0"),
        Patch(facecolor=_EMPTY, edgecolor="#444444", label="empty"),
        Line2D([], [], label="friends side by side", **_TOGETHER),  # type: ignore[arg-type]
        Line2D([], [], label="friends apart", **_APART),  # type: ignore[arg-type]
    ]
    figure.legend(handles=handles, loc="lower center", ncols=5, frameon=False, fontsize=8)


def _aspect(points: np.ndarray) -> float:
    """A map under a degree across, far from the origin, is in longitude and latitude."""
    x, y = np.abs(points).max(axis=0)
    in_degrees = np.ptp(points, axis=0).max() < 1 and 5 < y < 85 and x <= 180
    return 1 / math.cos(math.radians(y)) if in_degrees else 1.0


def _by_component(instance: Instance) -> np.ndarray:
    """Each block of plots laid out alone, then shelved. One layout for all would crush them."""
    import networkx as nx

    graph = nx.empty_graph(instance.m)
    graph.add_edges_from(instance.edges)
    points, x, y, height = np.zeros((instance.m, 2)), 0.0, 0.0, 0.0
    for block in sorted(nx.connected_components(graph), key=len, reverse=True):
        plots, part = sorted(block), graph.subgraph(block)
        if len(plots) > 1:
            layout = nx.kamada_kawai_layout(part)
            unit = np.mean([math.dist(layout[u], layout[v]) for u, v in part.edges])
            placed = np.array([layout[plot] for plot in plots]) / unit
            placed = placed @ np.linalg.svd(placed - placed.mean(axis=0))[2].T  # lay it flat
            points[plots] = placed - placed.min(axis=0)
        across, down = points[plots].max(axis=0)
        if x and x + across > 1.3 * math.sqrt(instance.m):
            x, y, height = 0.0, y + height + 1, 0.0
        points[plots] = (points[plots] + (x, y)) * (1, -1)
        x, height = x + across + 1, max(height, down)
    return points


def _snake(points: np.ndarray) -> np.ndarray:
    """Fold a long row of plots."""
    width = math.isqrt(2 * len(points))
    row, column = np.divmod(np.argsort(np.argsort(points[:, 0])), width)
    return np.column_stack((np.where(row % 2, width - 1 - column, column), -row)).astype(float)


def _bowed(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    along = np.linspace(0, 1, 15)[:, None]
    return start + along * (end - start) + 0.6 * along * (1 - along) * (end - start)[::-1] * (-1, 1)


def _outline(shape: Shape) -> Path:
    rings = []
    for polygon in polygons(shape):
        for index, ring in enumerate(map(np.array, polygon)):
            x, y = (ring - ring[0]).T
            anticlockwise = (x[:-1] * y[1:] - x[1:] * y[:-1]).sum() > 0
            # A hole is left unfilled only if it runs against the outer ring.
            rings.append(Path(ring if anticlockwise == (index == 0) else ring[::-1], closed=True))
    return Path.make_compound_path(*rings)
