"""Which polygons share a border. A border is a shared length, and never just points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import InputError

MAX_CLOSE_PAIRS = 3_000_000
ROUNDING_METRES = 0.02
"""Rounding to a centimetre, or to 7 decimals of a degree, parts outlines by less than this."""
_SHORTEST_BORDER = 2
"""A border must be longer than this many slacks, since rounding can give a corner some length."""
_WIDEST_WEDGE, _SHARPEST_WEDGE = 25, 0.005
"""Two sides that start together may drift this many slacks apart, at no more than this angle."""


def borders(parcels: Any, slack: float, corners: bool, gap: float) -> list[tuple[int, int]]:
    """Return the pairs of parcels that share a border.

    Outlines within `slack` count as touching. Both `slack` and `gap` are in the units of the map.
    """
    import shapely

    reach, tree = max(gap, slack), shapely.STRtree(parcels)
    boxes = shapely.box(*(shapely.bounds(parcels) + np.array([-1, -1, 1, 1]) * reach).T)
    if sum(len(tree.query(box)) for box in boxes) > MAX_CLOSE_PAIRS:
        raise InputError(f"over {MAX_CLOSE_PAIRS:,} pairs of plots are close; lower --gap")
    one, other = tree.query(parcels, "dwithin", reach)
    one, other = one[one < other], other[one < other]
    adjacent, shortest = np.full(len(one), corners), _SHORTEST_BORDER * slack
    tests: list[Callable[[Any, Any], Any]] = [
        lambda a, b: _in_common(a, b) > min(slack, ROUNDING_METRES),
        lambda a, b: _overlap(a, b) > shortest,
        lambda a, b: _alongside(a, b, slack) > shortest,
    ]
    if gap > slack:
        tests.append(lambda a, b: _facing(a, b, gap) > max(gap, shortest))
    for test in tests:
        if (rest := ~adjacent).any():
            adjacent[rest] = test(parcels[one[rest]], parcels[other[rest]])
    return list(zip(one[adjacent].tolist(), other[adjacent].tolist()))


def _in_common(ones: Any, others: Any) -> Any:
    """Return, for each pair, the length of outline that the two have exactly in common."""
    import shapely

    return shapely.length(shapely.intersection(shapely.boundary(ones), shapely.boundary(others)))


def _overlap(ones: Any, others: Any) -> Any:
    """Return, for each pair, the rough length of the longest piece of ground that both cover."""
    import shapely

    pieces, pair = shapely.get_parts(shapely.intersection(ones, others), return_index=True)
    longest = np.zeros(len(ones))
    np.maximum.at(longest, pair, shapely.length(pieces) / np.where(shapely.area(pieces) > 0, 2, 1))
    return longest


def _close_sides(near: Any, far: Any, width: float) -> tuple[Any, Any, Any]:
    """Find the sides of each polygon in `near` that are within `width` of its partner in `far`.

    Return their starts, their ends, and the index of the pair that each belongs to.
    """
    import shapely

    parts, pair_of_part = shapely.get_parts(near, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    is_side = (ring[1:] == ring[:-1]) & (points[1:] != points[:-1]).any(axis=1)
    start, end = points[:-1][is_side], points[1:][is_side]
    pair = pair_of_part[part_of_ring[ring[:-1][is_side]]]
    close = shapely.dwithin(far[pair], shapely.linestrings(np.stack((start, end), 1)), width)
    return start[close], end[close], pair[close]


def _alongside(ones: Any, others: Any, slack: float) -> Any:
    """For each pair, the length over which a side of one runs along a side of the other.

    A vertex on a neighbour's side is seldom exactly on it, once rounded. The stretch that two sides
    have in common counts only if they are close at both its ends, unlike the tip of a wedge.
    """
    import shapely

    start, end, pair = _close_sides(ones, others, slack)
    *far, far_pair = _close_sides(others, ones, slack)
    sides, far_sides = (shapely.linestrings(np.stack(ends, 1)) for ends in ((start, end), far))
    this, that = shapely.STRtree(far_sides).query(sides, "dwithin", slack)
    this, that = this[pair[this] == far_pair[that]], that[pair[this] == far_pair[that]]
    length = np.hypot(*(end - start).T)[this]
    along = (end - start)[this] / length[:, None]
    # The far side's two ends, measured along this side and across it.
    offsets = np.stack([ends[that] - start[this] for ends in far])
    forward = (offsets * along).sum(axis=2)
    sideways = (offsets * along[:, ::-1] * (-1, 1)).sum(axis=2)
    common = np.clip(forward, 0, length)
    run = np.where(forward[1] == forward[0], np.inf, forward[1] - forward[0])
    apart = np.abs(sideways[0] + (common - forward[0]) / run * (sideways[1] - sideways[0]))
    shared = np.abs(common[1] - common[0])
    allowed = np.clip(_SHARPEST_WEDGE * shared, slack, _WIDEST_WEDGE * slack)
    counts = (apart.min(axis=0) <= slack) & (apart.max(axis=0) <= allowed)
    return np.bincount(pair[this], shared * counts, len(ones))


def _facing(ones: Any, others: Any, width: float) -> Any:
    """For each pair, the length of outline that has the other straight across, within `width`.

    Looking straight across keeps plots that meet only at a corner from counting.
    """
    import shapely

    lengths = []
    for near, far in ((ones, others), (others, ones)):
        start, end, pair = _close_sides(near, far, width)
        along = (end - start) / np.hypot(*(end - start).T)[:, None]
        across = width * along[:, ::-1] * (-1, 1)
        strips = np.stack((start - across, end - across, end + across, start + across), axis=1)
        seen = shapely.intersection(shapely.polygons(strips), far[pair])
        pieces, side = shapely.get_parts(seen, return_index=True)
        points, piece = shapely.get_coordinates(pieces, return_index=True)
        distance = ((points - start[side[piece]]) * along[side[piece]]).sum(axis=1)
        least, most = np.full(len(pieces), np.inf), np.full(len(pieces), -np.inf)
        np.minimum.at(least, piece, distance)
        np.maximum.at(most, piece, distance)
        lengths.append(np.bincount(pair[side], np.maximum(0, most - least), len(near)))
    return np.maximum(*lengths)
