"""A map as the parts of an SVG picture, for a page that colours it in itself."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from landalloc_core import Instance

from .map_layout import fitted, ground_of, owner_label

_SIZE, _MARGIN, _LARGE_FONT = 1000, 8, 20


class SvgPlot(NamedTuple):
    path: str
    x: float  # x and y are the place of its label
    y: float
    name: str
    owner: str
    # The font's size and slant that suit the name alone, and then the name with its owner's.
    fits: list[float]


class SvgMap(NamedTuple):
    width: float
    height: float
    plots: dict[int, SvgPlot]
    borders: str  # a path, for a map whose plots have no outlines


def svg_map(instance: Instance, owners: Mapping[int, int]) -> SvgMap:
    ground = ground_of(instance)
    stretch, outlines = np.array([1, -ground.aspect]), ground.rings
    if not outlines:
        turns = np.linspace(0, 2 * math.pi, 24)
        radius = 0.42 * _spacing(np.array(list(ground.points.values())) * stretch)
        circle = radius * np.column_stack((np.cos(turns), np.sin(turns))) / stretch
        outlines = {plot: [point + circle] for plot, point in ground.points.items()}
    corners = np.vstack([ring for rings in outlines.values() for ring in rings]) * stretch
    least, scale = corners.min(axis=0), _SIZE / (np.ptp(corners, axis=0).max() or 1)

    def placed(xy: np.ndarray) -> np.ndarray:
        moved: np.ndarray = (xy * stretch - least) * scale + _MARGIN
        return moved.round(2)

    def path(lines: list[np.ndarray]) -> str:
        return "".join("M" + " ".join(f"{x:g},{y:g}" for x, y in placed(line)) for line in lines)

    def drawn(plot: int) -> SvgPlot:
        rings, point = list(map(placed, outlines[plot])), placed(ground.points[plot])
        name = ground.names[plot]
        owner = owner_label(instance, owners[plot]) if plot in owners else ""
        fits = [fitted(rings, point, lines, _LARGE_FONT) for lines in ([name], [name, owner])]
        x, y = point.tolist()
        return SvgPlot(path(outlines[plot]), x, y, name, owner, np.ravel(fits).round(2).tolist())

    width, height = (np.ptp(corners, axis=0) * scale + 2 * _MARGIN).round(1).tolist()
    borders = "" if ground.rings else path(ground.borders)
    return SvgMap(width, height, {plot: drawn(plot) for plot in outlines}, borders)


def _spacing(points: np.ndarray) -> float:
    """The median distance from a plot to the nearest other plot."""
    from scipy.spatial import KDTree

    distinct = np.unique(points, axis=0)
    return (
        float(np.median(KDTree(distinct).query(distinct, 2)[0][:, 1])) if len(distinct) > 1 else 1.0
    )
