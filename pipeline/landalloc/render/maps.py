"""An instance, and an allocation on it, as a picture."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from landalloc_core import Instance
from landalloc_core.instance import Shape, agent_name, edge_array, neighbouring_friends, plot_name
from landalloc_core.instance_checks import polygons

from .map_layout import aspect_of, plot_points
from .style import Drawing, default_style

_MAX_LABELS, _LABEL_LENGTH = 120, 12
_KEY_LINES, _KEY_INCHES = 60, 2.9
_COMPACT, _ROOMY = (7.2, 4.8), (9, 8)  # inches; names need the room
_TOGETHER = {"color": "#D55E00", "linewidth": 2.2, "linestyle": "solid"}
_APART = {"color": "#555555", "linewidth": 0.9, "linestyle": "dashed"}
_EMPTY = "#d9d9d9"


def _shade(value: float) -> tuple[float, float, float, float]:
    return colormaps["Blues"](0.03 + 0.52 * value)  # pale enough for black labels


def draw_map(
    axes: Axes,
    instance: Instance,
    plots: Sequence[int] | None = None,
    title: str | None = None,
    numbered: bool = False,
) -> None:
    """Draw the instance's map on these axes.

    If the allocation `plots` is given, each plot is shaded by its owner's value for it, and friends
    are linked. `numbered` labels the owners 1, 2, ... for a key to explain.
    """
    points = plot_points(instance)
    colours: list[Any] = [_shade(0.15) if plots is None else _EMPTY] * instance.m
    labels = {plot: plot_name(instance, plot) for plot in range(instance.m) if plots is None}
    for agent, plot in enumerate(() if plots is None else plots):
        colours[plot] = _shade(instance.values[agent, plot])
        labels[plot] = instance.agents[agent] if instance.agents else str(agent)
        if numbered:
            labels[plot] = str(agent + 1)
        elif instance.shapes and instance.plots:
            labels[plot] += "\n" + instance.plots[plot]
    line_width = 0.6 if instance.m < 500 else 0.15
    outline: dict[str, Any] = {"edgecolors": "#444444", "linewidths": line_width}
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
                links = [link + 0.3 * wanted * (link[::-1] - link) for link in links]
            elif not wanted:  # bow out, or the link would hide along a row of plots
                links = [_bowed(*link) for link in links]
            axes.add_collection(LineCollection(links, zorder=2, **style))
    axes.margins(0.03 if instance.shapes else 0.12)
    axes.autoscale_view()
    axes.set_aspect(aspect_of(points), "datalim")
    axes.set_axis_off()
    if len(labels) <= _MAX_LABELS:
        _write_labels(axes, instance, points[list(labels)], list(labels.values()), numbered)
    if title:
        axes.set_title(title, size=10, y=1, parse_math=False)  # a fixed place is quicker to draw


def _write_labels(
    axes: Axes, instance: Instance, points: np.ndarray, labels: list[str], numbered: bool
) -> None:
    lines = [[_cut(line, _LABEL_LENGTH) for line in label.split("\n")] for label in labels]
    points_across = 72 * axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    longest = max(5, *(len(line) for label in lines for line in label))
    size = min(9, points_across / math.sqrt(instance.m) / (0.85 * longest))
    size = size if instance.shapes else min(size, 0.55 * math.sqrt(7000 / instance.m))
    sizes = np.full(len(labels), size)
    if numbered and instance.shapes:  # real plots differ a lot in size
        axes.apply_aspect()
        room = _to_nearest(axes.transData.transform(points)) * 72 / axes.figure.dpi
        sizes = np.clip(0.7 * room, 3, 9)
    style: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 4, "parse_math": False}
    for (x, y), label, size in zip(points, lines, sizes):
        axes.text(x, y, "\n".join(label), size=size, **style)


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def _to_nearest(points: np.ndarray) -> np.ndarray:
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distances, np.inf)
    nearest: np.ndarray = distances.min(axis=1)
    return nearest


def _needs_a_key(instance: Instance, plots: Sequence[int]) -> bool:
    """Whether the names of owners and plots would not fit on the map."""
    if not (instance.agents or instance.plots) or instance.n > _MAX_LABELS:
        return False
    if not instance.shapes or instance.coordinates is None:
        return True
    room = _to_nearest(instance.coordinates[list(plots)])
    names = (*(instance.agents or ()), *(instance.plots or ()))
    return max(map(len, names)) > _LABEL_LENGTH or room.min() < 0.5 * np.median(room)


def _key_columns(instance: Instance, plots: Sequence[int]) -> list[str]:
    lines = [
        f"{agent + 1}. {_cut(agent_name(instance, agent), 30)}: {_cut(plot_name(instance, p), 20)}"
        for agent, p in enumerate(plots)
    ]
    return ["\n".join(lines[k : k + _KEY_LINES]) for k in range(0, len(lines), _KEY_LINES)]


@default_style()
def map_figure(
    instance: Instance,
    plots: Sequence[int] | None,
    title: str,
    size: tuple[float, float] | None = None,
    map_share: float = 0.96,
) -> Figure:
    """Return the map, with a legend for any allocation. A key to long names adds to `size`."""
    key = _key_columns(instance, plots) if plots and _needs_a_key(instance, plots) else []
    width, height = size or (_ROOMY if plots and (instance.agents or instance.plots) else _COMPACT)
    inches = width + _KEY_INCHES * len(key)
    figure = Drawing((inches, height))
    axes = figure.add_axes((0.02, 0.08, map_share * width / inches, 0.8))
    draw_map(axes, instance, plots, numbered=bool(key))
    for column, text in enumerate(key):
        left = (width + 0.1 + _KEY_INCHES * column) / inches
        figure.text(left, 0.9, "buyer: plot\n" + text, size=7, va="top", parse_math=False)
    figure.suptitle(title, size=10, parse_math=False)
    if plots:
        map_legend(figure)
    return figure


@default_style()
def map_picture(
    instance: Instance,
    plots: Sequence[int],
    title: str,
    file: BinaryIO,
    form: str,
    with_values: bool = False,
) -> bool:
    """Save a picture of the allocation to `file`, and return whether the font had every letter.

    `with_values` adds a chart of each agent's value for each plot.
    """
    size, share = ((9, 5), 0.58) if with_values else (_ROOMY, 0.96)
    figure = map_figure(instance, plots, title, size, share)
    if with_values:
        axes = figure.add_axes((0.68, 0.2, 0.3, 0.6), xlabel="plot", ylabel="agent", title="Values")
        axes.imshow(instance.values, cmap="Blues", vmin=-0.05, vmax=1.6)
        axes.scatter(plots, range(instance.n), s=min(20, 200 / instance.n), color="black")
        axes.locator_params(integer=True)
    # An SVG keeps its text as text, so that the viewer's fonts can show any alphabet.
    with warnings.catch_warnings(record=True) as caught, rc_context({"svg.fonttype": "none"}):
        warnings.simplefilter("always")
        figure.savefig(file, format=form, dpi=200 if _needs_a_key(instance, plots) else 130)
    return form == "svg" or not any("Glyph" in str(warning.message) for warning in caught)


def map_legend(figure: Figure) -> None:
    handles = [
        Patch(facecolor=_shade(1), edgecolor="#444444", label="plot worth 1 to its owner"),
        Patch(facecolor=_shade(0), edgecolor="#444444", label="worth 0"),
        Patch(facecolor=_EMPTY, edgecolor="#444444", label="empty"),
        Line2D([], [], label="friends side by side", **_TOGETHER),  # type: ignore[arg-type]
        Line2D([], [], label="friends apart", **_APART),  # type: ignore[arg-type]
    ]
    figure.legend(handles=handles, loc="lower center", ncols=5, frameon=False, fontsize=8)


def _bowed(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    along = np.linspace(0, 1, 15)[:, None]
    bow = 0.6 * along * (1 - along) * (end - start)[::-1] * (-1, 1)
    curve: np.ndarray = start + along * (end - start) + bow
    return curve


def _outline(shape: Shape) -> Path:
    rings = []
    for polygon in polygons(shape):
        for index, ring in enumerate(map(np.array, polygon)):
            x, y = (ring - ring[0]).T
            anticlockwise = (x[:-1] * y[1:] - x[1:] * y[:-1]).sum() > 0
            # A hole is left unfilled only if it runs against the outer ring.
            rings.append(Path(ring if anticlockwise == (index == 0) else ring[::-1], closed=True))
    return Path.make_compound_path(*rings)
