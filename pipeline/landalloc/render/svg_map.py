"""A map as the parts of an SVG picture, for a page that colours it in itself."""

import math
from typing import NamedTuple

import numpy as np

from landalloc_core import Instance
from landalloc_core.instance import edge_array
from landalloc_core.instance_checks import polygons

from .map_layout import aspect_of, plot_points

_SIZE, _MARGIN = 1000, 8


class SvgPlot(NamedTuple):
    path: str
    x: float  # x and y are the place of its label
    y: float
    room: float  # the width that its label may take


class SvgMap(NamedTuple):
    width: float
    height: float
    plots: list[SvgPlot]
    borders: str  # a path, for a map whose plots have no outlines


def svg_map(instance: Instance) -> SvgMap:
    points = plot_points(instance)
    stretch = np.array([1, -aspect_of(points)])
    points = points * stretch
    if instance.shapes:
        outlines = [
            [np.array(ring)[:, :2] * stretch for polygon in polygons(shape) for ring in polygon]
            for shape in instance.shapes
        ]
    else:
        turns = np.linspace(0, 2 * math.pi, 24)
        circle = 0.42 * _spacing(points) * np.column_stack((np.cos(turns), np.sin(turns)))
        outlines = [[point + circle] for point in points]
    corners = np.vstack([ring for rings in outlines for ring in rings])
    least, scale = corners.min(axis=0), _SIZE / (np.ptp(corners, axis=0).max() or 1)

    def placed(xy: np.ndarray) -> np.ndarray:
        moved: np.ndarray = (xy - least) * scale + _MARGIN
        return moved.round(1)

    def path(lines: list[np.ndarray]) -> str:
        return "".join("M" + " ".join(f"{x:g},{y:g}" for x, y in placed(line)) for line in lines)

    plots = [
        SvgPlot(
            path(rings),
            placed(point)[0],
            placed(point)[1],
            round(_room(rings[0], point) * scale, 1),
        )
        for rings, point in zip(outlines, points)
    ]
    width, height = (placed(corners.max(axis=0)) + _MARGIN).tolist()
    return SvgMap(
        width, height, plots, "" if instance.shapes else path(list(points[edge_array(instance)]))
    )


def _spacing(points: np.ndarray) -> float:
    """The median distance from a plot to the nearest other plot."""
    from scipy.spatial import KDTree

    distinct = np.unique(points, axis=0)
    return (
        float(np.median(KDTree(distinct).query(distinct, 2)[0][:, 1])) if len(distinct) > 1 else 1.0
    )


def _room(ring: np.ndarray, point: np.ndarray) -> float:
    """The width that a label at this point may take inside the outline.

    That is about the outline's width at the point's height, but no more than its area warrants.
    """
    (x, y), (next_x, next_y) = (ring - point)[:-1].T, (ring - point)[1:].T
    side = math.sqrt(abs((x * next_y - next_x * y).sum()) / 2)
    crosses = (y > 0) != (next_y > 0)
    at = x[crosses] - y[crosses] * (next_x - x)[crosses] / (next_y - y)[crosses]
    return float(min(2 * np.abs(at).min(initial=side), 1.3 * side))
