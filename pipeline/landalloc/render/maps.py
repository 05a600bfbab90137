"""An instance, and an allocation on it, as a picture."""

import math
import warnings
from collections.abc import Sequence
from functools import partial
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
from landalloc_core.instance import Shape, agent_name, neighbouring_friends
from landalloc_core.instance_checks import polygons

from .map_layout import Ground, fitted, ground_of, owner_label
from .style import Drawing, default_style
from .text import in_natural_order

_MAX_LABELS = 120
_SMALLEST_NUMBER, _SMALLEST_OWNER, _LARGEST = 2.5, 4.5, 9  # sizes of fonts, in points
_KEY_LINES_AN_INCH, _KEY_LETTER = 7, 0.065  # a letter's width is in inches
_COMPACT, _ROOMY = (7.2, 4.8), (9, 8)  # inches; names need the room
_TOGETHER = {"color": "#D55E00", "linewidth": 2.2, "linestyle": "solid"}
_APART = {"color": "#555555", "linewidth": 0.9, "linestyle": "dashed"}
_EMPTY = "#d9d9d9"


def _shade(value: float) -> tuple[float, float, float, float]:
    return colormaps["Blues"](0.03 + 0.52 * value)  # pale enough for black labels


def draw_map(
    axes: Axes, instance: Instance, plots: Sequence[int] | None = None, title: str | None = None
) -> dict[str, list[str]]:
    """Draw the instance's map on these axes, with each plot under its own name.

    If the allocation `plots` is given, each plot is shaded by its owner's value for it, friends are
    linked, and owners are written where they fit. Return a key to the rest, by heading.
    """
    ground, homes = ground_of(instance), () if plots is None else plots
    points = np.array(list(ground.points.values()))
    owners = {plot: agent for agent, plot in enumerate(homes) if plot in ground.points}
    blank = _shade(0.15) if plots is None else _EMPTY
    colours = [
        _shade(instance.values[owners[plot], plot]) if plot in owners else blank
        for plot in ground.points
    ]
    line_width = 0.6 if instance.m < 500 else 0.15
    outline: dict[str, Any] = {"edgecolors": "#444444", "linewidths": line_width}
    if instance.shapes:
        patches = [PathPatch(_outline(instance.shapes[plot])) for plot in ground.points]
        axes.add_collection(PatchCollection(patches, facecolors=colours, **outline))
    else:
        axes.add_collection(LineCollection(ground.borders, colors="#aaaaaa", zorder=0))
        axes.scatter(
            points[:, 0], points[:, 1], s=_dot_area(ground), c=colours, zorder=3, **outline
        )
    if plots is not None:
        together = set(neighbouring_friends(instance, plots))
        housed = [f for f in instance.friends if plots[f.i] in owners and plots[f.j] in owners]
        for style, wanted in ((_TOGETHER, True), (_APART, False)):
            pairs = [(f.i, f.j) for f in housed if (f in together) == wanted]
            links = [np.array([ground.points[plots[agent]] for agent in pair]) for pair in pairs]
            if instance.shapes:  # stop short of the labels
                links = [link + 0.3 * wanted * (link[::-1] - link) for link in links]
            elif not wanted:  # bow out, or the link would hide along a row of plots
                links = [_bowed(*link) for link in links]
            axes.add_collection(LineCollection(links, zorder=2, **style))
    axes.margins(0.03 if instance.shapes else 0.12)
    axes.autoscale_view()
    axes.set_aspect(ground.aspect, "datalim")
    axes.set_axis_off()
    if title:
        axes.set_title(title, size=10, y=1, parse_math=False)  # a fixed place is quicker to draw
    key = []
    labelled = list(ground.points if len(points) <= _MAX_LABELS else owners)
    if len(labelled) <= _MAX_LABELS:
        axes.apply_aspect()
        names = {plot: owner_label(instance, agent) for plot, agent in owners.items()}
        written = [_write_label(axes, ground, plot, names.get(plot)) for plot in labelled]
        if not all(written):
            key = [
                f"{ground.names[plot]}: {_cut(agent_name(instance, owners[plot]))}"
                for plot in sorted(owners, key=lambda plot: in_natural_order(ground.names[plot]))
            ]
    waiting = [_cut(agent_name(instance, a)) for a, plot in enumerate(homes) if plot not in owners]
    if len(waiting) > _MAX_LABELS:
        waiting[_MAX_LABELS - 1 :] = [f"and {len(waiting) - _MAX_LABELS + 1} more"]
    return {"plot: buyer": key, "left waiting:": waiting}


def _dot_area(ground: Ground) -> float:
    return min(420, 7000 / len(ground.points))


def _write_label(axes: Axes, ground: Ground, plot: int, owner: str | None) -> bool:
    """Write a plot's name, and its owner's if that fits. Return whether all was written."""
    point, name = ground.points[plot], ground.names[plot]
    lines, slant = [name, owner] if owner else [name], 0.0
    write: Any = partial(axes.annotate, xy=tuple(point), ha="center", zorder=4, parse_math=False)

    def placed(xy: np.ndarray) -> np.ndarray:
        return axes.transData.transform(xy) * 72 / axes.figure.dpi

    if ground.rings:
        fit = partial(fitted, list(map(placed, ground.rings[plot])), placed(point), enough=6)
        lines = lines if fit(lines)[0] >= _SMALLEST_OWNER else [name]
        size, slant = fit(lines)
        size = min(max(size, _SMALLEST_NUMBER), _LARGEST)
        write("\n".join(lines), size=size, rotation=slant, va="center")
        return not owner or len(lines) > 1
    across, dot = axes.bbox.width * 72 / axes.figure.dpi, math.sqrt(_dot_area(ground))
    room = across / math.sqrt(len(ground.points))
    write(name, size=min(_LARGEST, 0.55 * dot, room / len(name)), va="center")
    size = min(7, 0.4 * dot, room / len(lines[-1]))
    if owner and size >= _SMALLEST_OWNER:
        below = {"xytext": (0, -dot / 2 - 1), "textcoords": "offset points", "va": "top"}
        write(owner, size=size, style="italic", **below)
    return not owner or size >= _SMALLEST_OWNER


def _cut(name: str) -> str:
    return name if len(name) <= 36 else name[:35] + "…"


@default_style()
def map_figure(
    instance: Instance,
    plots: Sequence[int] | None,
    title: str,
    size: tuple[float, float] | None = None,
    map_share: float = 0.96,
) -> Figure:
    """Return the map, with a legend for any allocation. A key adds to the width in `size`."""
    width, height = size or (_ROOMY if plots and (instance.agents or instance.plots) else _COMPACT)
    figure = Drawing((width, height))
    axes = figure.add_axes((0.02, 0.08, map_share, 0.8))
    rows = int(_KEY_LINES_AN_INCH * height) - 1
    columns = [
        [heading, *lines[start : start + rows]]
        for heading, lines in draw_map(axes, instance, plots).items()
        for start in range(0, len(lines), rows)
    ]
    left = np.cumsum([width, *(0.3 + _KEY_LETTER * max(map(len, column)) for column in columns)])
    figure.set_figwidth(left[-1])
    axes.set_position((0.02 * width / left[-1], 0.08, map_share * width / left[-1], 0.8))
    for x, column in zip(left / left[-1], columns):
        figure.text(x, 0.9, "\n".join(column), size=7, va="top", parse_math=False)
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
        part = size[0] / figure.get_figwidth()  # any key takes the rest
        place = (0.68 * part, 0.2, 0.3 * part, 0.6)
        axes = figure.add_axes(place, xlabel="plot", ylabel="agent", title="Values")
        axes.imshow(instance.values, cmap="Blues", vmin=-0.05, vmax=1.6)
        axes.scatter(plots, range(instance.n), s=min(20, 200 / instance.n), color="black")
        axes.locator_params(integer=True)
    # An SVG keeps its text as text, so that the viewer's fonts can show any alphabet.
    with warnings.catch_warnings(record=True) as caught, rc_context({"svg.fonttype": "none"}):
        warnings.simplefilter("always")
        # The figure's own savefig would put that setting back.
        Figure.savefig(figure, file, format=form, dpi=130 if instance.m <= 30 else 220)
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
