"""A village: lanes off a main road, with a row of plots on each side.

Plots are laid out as rectangles and then bent gently, which keeps every shared border. Rows of
neighbouring lanes stand back to back. A cul-de-sac ends in two plots that join its rows, while a
through road leaves them apart, so the roads cut the map into blocks.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..instance import Floats, Shape
from .plot_map import PlotMap, polygon

# Lengths are in arbitrary units. Main roads run from west to east, and lanes north or south.
_DEPTH = 3  # a plot's depth, from its lane to its back fence
_LANE_WIDTH, _MAIN_ROAD_WIDTH = 1, 1.6
_LANE_SPACING = 2 * _DEPTH + _LANE_WIDTH  # the distance from one lane to the next
_FRONTAGE = (1.7, 2.5)  # the range of a plot's width along its lane
_MOST_IN_A_ROW = 5
_CUL_DE_SAC_SHARE = 0.65
_LONGEST_LANE = _MOST_IN_A_ROW * _FRONTAGE[1] + _DEPTH


class _Plot(NamedTuple):
    """A rectangle whose `near` and `far` ends are measured from the edge of its main road."""

    west: float
    east: float
    near: float
    far: float


def village(m: int, rng: Generator) -> PlotMap:
    """Rows of plots along roads and cul-de-sacs."""
    lanes_on_a_side = max(1, round(math.sqrt(m / 6)))
    # Each box is a plot's (west, east, south, north).
    boxes: list[tuple[float, float, float, float]] = []
    edges: list[tuple[int, int]] = []
    side, offset = 0, 0.0
    while len(boxes) < m:
        left = m - len(boxes)
        # Sharing out the last plots keeps the last main road from having an empty side.
        room = (left + 1) // 2 if side % 2 == 0 and 4 < left < 20 * lanes_on_a_side else left
        plots = _side_of_a_road(room, lanes_on_a_side, rng)
        edges += [(len(boxes) + u, len(boxes) + v) for u, v in _borders(plots)]
        # Even sides lie north of their main road, and odd sides south of it.
        road, sign = side // 2 * (2 * _LONGEST_LANE + _MAIN_ROAD_WIDTH), 1 - 2 * (side % 2)
        for west, east, near, far in plots:
            ends = (road + sign * (_MAIN_ROAD_WIDTH / 2 + distance) for distance in (near, far))
            boxes.append((west + offset, east + offset, *sorted(ends)))  # type: ignore[arg-type]
        side, offset = side + 1, rng.uniform(-_DEPTH, _DEPTH)
    phases, corners = rng.uniform(0, 2 * np.pi, 2), np.array(boxes)
    centres = np.column_stack((corners[:, :2].mean(axis=1), corners[:, 2:].mean(axis=1)))
    return PlotMap(m, edges, _bent(centres, phases), lambda: _shapes(corners, edges, phases))


def _side_of_a_road(room: int, lanes: int, rng: Generator) -> list[_Plot]:
    """Lay out at most `room` plots, on at most `lanes` lanes off one side of a main road."""
    plots: list[_Plot] = []
    for lane in range(lanes):
        left = room - len(plots)
        is_cul_de_sac = left >= 4 and rng.random() < _CUL_DE_SAC_SHARE
        count = min(left - 2 * is_cul_de_sac, int(rng.integers(6, 2 * _MOST_IN_A_ROW + 1)))
        if count <= 0:
            break
        west, length = lane * _LANE_SPACING, (count + 1) // 2 * rng.uniform(*_FRONTAGE)
        for start, in_row in ((west, (count + 1) // 2), (west + _DEPTH + _LANE_WIDTH, count // 2)):
            steps = np.cumsum(rng.uniform(*_FRONTAGE, in_row))
            fences = [0.0, *(steps[:-1] * length / steps[-1:]).tolist(), length][: in_row + 1]
            plots += [_Plot(start, start + _DEPTH, *ends) for ends in pairwise(fences)]
        if is_cul_de_sac:
            middle, far = west + _LANE_SPACING / 2, length + _FRONTAGE[0]
            plots += [
                _Plot(west, middle, length, far),
                _Plot(middle, west + _LANE_SPACING, length, far),
            ]
    return plots


def _borders(plots: list[_Plot]) -> list[list[int]]:
    """Return the pairs of plots that share a stretch of border; a corner is not enough."""
    west, east, near, far = np.array(plots).T
    across = np.minimum.outer(east, east) - np.maximum.outer(west, west)
    along = np.minimum.outer(far, far) - np.maximum.outer(near, near)
    return np.argwhere(
        np.triu(((across == 0) & (along > 0)) | ((along == 0) & (across > 0)))
    ).tolist()


def _bent(points: Floats, phases: Floats) -> Floats:
    """Shift points along two gentle waves, so that the map does not look ruled."""
    x, y = points.T
    y = y + 1.6 * np.sin(x / 8 + phases[0])
    return np.column_stack((x + 0.9 * np.sin(y / 7 + phases[1]), y))


def _shapes(boxes: Floats, edges: list[tuple[int, int]], phases: Floats) -> list[Shape]:
    """Return each plot's bent outline as a GeoJSON polygon.

    An outline also passes through those of its neighbours' corners that lie on it. Otherwise
    bending would open gaps along shared borders.
    """
    corners = [{(x, y) for x in box[:2] for y in box[2:]} for box in boxes.tolist()]
    outlines = [set(own) for own in corners]
    for plot, other in (*edges, *((v, u) for u, v in edges)):
        west, east, south, north = boxes[plot]
        outlines[plot] |= {
            (x, y) for x, y in corners[other] if west <= x <= east and south <= y <= north
        }
    shapes = []
    for outline, box in zip(outlines, boxes):
        points = np.array(list(outline))
        angles = np.arctan2(points[:, 1] - box[2:].mean(), points[:, 0] - box[:2].mean())
        shapes.append(polygon(_bent(points[np.argsort(angles)], phases)))
    return shapes
