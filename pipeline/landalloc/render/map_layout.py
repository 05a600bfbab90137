"""Where to draw each plot, and its label."""

import math
import re
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from landalloc_core import Instance
from landalloc_core.formats import waiting_places
from landalloc_core.generators import positions
from landalloc_core.instance import agent_name, edge_array, plot_name
from landalloc_core.instance_checks import polygons

_MAX_PLOTS_BY_COMPONENT = 120
_TURNS = np.radians(np.arange(-90, 270, 7.5))
_LETTER_WIDTH, _LINE_HEIGHT = 0.66, 1.2  # in units of the font's size


class Ground(NamedTuple):
    """The plots that can be drawn, which leaves out any places on a waiting list."""

    points: dict[int, np.ndarray]  # inside each plot
    names: dict[int, str]
    rings: dict[int, list[np.ndarray]]  # empty if the plots have no outlines
    borders: list[np.ndarray]
    aspect: float  # how much to stretch the y axis, so that the map keeps its shape


def ground_of(instance: Instance) -> Ground:
    plots = sorted(set(range(instance.m)) - waiting_places(instance)) or list(range(instance.m))
    edges = np.searchsorted(plots, edge_array(instance))
    given = None if instance.coordinates is None else instance.coordinates[plots]
    rings = {
        plot: [np.array(ring)[:, :2] for part in polygons(instance.shapes[plot]) for ring in part]
        for plot in plots
        if instance.shapes
    }
    if rings:
        near = [rings[plot][0][1:].mean(axis=0) for plot in plots] if given is None else given
        points = np.array([_inside(rings[plot], point) for plot, point in zip(plots, near)])
    elif given is None and len(plots) <= _MAX_PLOTS_BY_COMPONENT:
        points = _by_component(len(plots), edges)
    else:
        points = positions(len(plots), edges.tolist(), given)
    if len(plots) > 12 and np.ptp(points[:, 1]) == 0 and not rings:
        points = _snake(points)
    names = dict(zip(plots, _shortened([plot_name(instance, plot) for plot in plots])))
    return Ground(dict(zip(plots, points)), names, rings, list(points[edges]), _aspect_of(points))


def _shortened(names: list[str]) -> list[str]:
    """Drop any long start that comes before every plot's number, such as a district's code.

    A name is never cut at its end, which could make it another plot's.
    """
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*(name[:-1] for name in names)))
    start = re.sub(r"[1-9]\d*$", "", "".join(letters[0] for letters in shared))
    ends = [name.removeprefix(start) for name in names]
    is_worth_it = len(start) > 5 and all(end[:1].isdigit() for end in ends)
    return ["…" + end for end in ends] if is_worth_it else names


def owner_label(instance: Instance, agent: int) -> str:
    """An owner's name as it is written on her plot, where it must not pass for a plot's."""
    name = agent_name(instance, agent)
    plots = map(str.casefold, instance.plots or ())
    if instance.agents and (any(map(str.isdigit, name)) or name.casefold() in plots):
        return name if re.match("(agent|buyer|voter) ", name, re.I) else f"buyer {name}"
    return name


def _crossings(rings: list[np.ndarray], point: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """For each side and direction, how far from the point a line meets it. A miss is NaN."""
    along = np.array([np.cos(turns), np.sin(turns)])
    ends = [np.vstack([ring[part] for ring in rings]) - point for part in (np.s_[:-1], np.s_[1:])]
    (x, next_x), (y, next_y) = (ends @ axis for axis in (along, along[::-1] * [[-1], [1]]))
    found: np.ndarray = x - y * (next_x - x) / np.where((y > 0) != (next_y > 0), next_y - y, np.nan)
    return found


def _inside(rings: list[np.ndarray], point: np.ndarray) -> np.ndarray:
    """The point if it is inside the outline, and otherwise one that is."""
    if (_crossings(rings, point, np.zeros(1)) > 0).sum() % 2:
        return point
    middle: np.ndarray = (rings[0].min(axis=0) + rings[0].max(axis=0)) / 2
    at = _crossings(rings, middle, np.zeros(1))
    spans = np.sort(at[~np.isnan(at)])
    if len(spans) > 1:
        widest = 2 * np.argmax(spans[1::2] - spans[:-1:2])
        middle[0] += spans[widest : widest + 2].mean()
    return middle


def fitted(
    rings: list[np.ndarray], point: np.ndarray, lines: list[str], enough: float
) -> tuple[float, float]:
    """The largest font in which these lines fit around the point, and their slant in degrees.

    The lines are level unless they are smaller than `enough`, and a slant gains much.
    """
    at = _crossings(rings, point, _TURNS)
    reach = np.where(at > 0, at, np.inf).min(axis=0)
    slants = _TURNS[: len(_TURNS) // 2]
    turns = _TURNS - slants[:, None]
    sizes = (
        2
        * np.where(np.isfinite(reach), reach, 0)
        * np.maximum(
            np.abs(np.cos(turns)) / (_LETTER_WIDTH * max(map(len, lines))),
            np.abs(np.sin(turns)) / (_LINE_HEIGHT * len(lines)),
        )
    )
    sizes, level = sizes.min(axis=1), len(slants) // 2
    best = level if sizes[level] >= min(enough, 0.7 * sizes.max()) else sizes.argmax()
    return float(sizes[best]), round(math.degrees(slants[best]), 1)


def _by_component(m: int, edges: np.ndarray) -> np.ndarray:
    """Lay out each connected block of plots alone, then arrange the blocks in rows.

    A single layout for all the blocks would crush them.
    """
    import networkx as nx

    graph = nx.empty_graph(m)
    graph.add_edges_from(edges.tolist())
    points, x, y, height = np.zeros((m, 2)), 0.0, 0.0, 0.0
    for block in sorted(nx.connected_components(graph), key=len, reverse=True):
        plots, part = sorted(block), graph.subgraph(block)
        if len(plots) > 1:
            layout = nx.kamada_kawai_layout(part)
            unit = np.mean([math.dist(layout[u], layout[v]) for u, v in part.edges])
            placed = np.array([layout[plot] for plot in plots]) / unit
            placed = placed @ np.linalg.svd(placed - placed.mean(axis=0))[2].T  # lay it flat
            points[plots] = placed - placed.min(axis=0)
        across, down = points[plots].max(axis=0)
        if x and x + across > 1.3 * math.sqrt(m):
            x, y, height = 0.0, y + height + 1, 0.0
        points[plots] = (points[plots] + (x, y)) * (1, -1)
        x, height = x + across + 1, max(height, down)
    return points


def _snake(points: np.ndarray) -> np.ndarray:
    """Fold a long row of plots."""
    width = math.isqrt(2 * len(points))
    row, column = np.divmod(np.argsort(np.argsort(points[:, 0])), width)
    return np.column_stack((np.where(row % 2, width - 1 - column, column), -row)).astype(float)


def _aspect_of(points: np.ndarray) -> float:
    """A map under a degree across, far from the origin, is taken to be in degrees."""
    x, y = np.abs(points).max(axis=0)
    in_degrees = np.ptp(points, axis=0).max() < 1 and 5 < y < 85 and x <= 180
    return 1 / math.cos(math.radians(y)) if in_degrees else 1.0
