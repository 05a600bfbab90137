"""Which polygons share a border."""

from typing import Any

import numpy as np

from ..errors import InputError

ROUNDING = 1e-4
"""Outlines this close, as a share of a typical plot's side, count as touching."""
MAX_CLOSE_PAIRS = 3_000_000


def borders(parcels: Any, corners: bool, gap: float) -> list[tuple[int, int]]:
    """`gap` is in the units of the coordinates."""
    import shapely

    slack = ROUNDING * float(np.sqrt(np.median(shapely.area(parcels))))
    reach, tree = max(gap, slack), shapely.STRtree(parcels)
    boxes = shapely.box(*(shapely.bounds(parcels) + np.array([-1, -1, 1, 1]) * reach).T)
    if sum(len(tree.query(box)) for box in boxes) > MAX_CLOSE_PAIRS:
        raise InputError(f"over {MAX_CLOSE_PAIRS:,} pairs of plots are close; lower --gap")
    one, other = tree.query(parcels, "dwithin", reach)
    one, other = one[one < other], other[one < other]
    adjacent = np.full(len(one), corners)
    if not corners:
        adjacent = shapely.relate_pattern(parcels[one], parcels[other], "****1****")
        # A vertex that lies on a neighbour's side is seldom exactly on it, once rounded.
        for width, length in {(slack, 10 * slack), (reach, max(gap, 10 * slack))}:
            rest = ~adjacent
            adjacent[rest] = _facing(parcels[one[rest]], parcels[other[rest]], width) > length
    return list(zip(one[adjacent].tolist(), other[adjacent].tolist()))


def _facing(ones: Any, others: Any, width: float) -> Any:
    """For each pair, the length of outline that has the other straight across, within `width`.

    Looking straight across keeps plots that meet only at a corner from counting.
    """
    import shapely

    lengths = []
    for near, far in ((ones, others), (others, ones)):
        parts, pair_of_part = shapely.get_parts(near, return_index=True)
        rings, part_of_ring = shapely.get_rings(parts, return_index=True)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        is_side = (ring[1:] == ring[:-1]) & (points[1:] != points[:-1]).any(axis=1)
        start, end = points[:-1][is_side], points[1:][is_side]
        pair = pair_of_part[part_of_ring[ring[:-1][is_side]]]
        close = shapely.dwithin(far[pair], shapely.linestrings(np.stack((start, end), 1)), width)
        start, end, pair = start[close], end[close], pair[close]
        along = (end - start) / np.hypot(*(end - start).T)[:, None]
        across = width * along[:, ::-1] * (-1, 1)
        strips = np.stack((start - across, end - across, end + across, start + across), axis=1)
        seen = shapely.intersection(shapely.polygons(strips), far[pair])
        points, side = shapely.get_coordinates(seen, return_index=True)
        distance = ((points - start[side]) * along[side]).sum(axis=1)
        least, most = np.full(len(pair), np.inf), np.full(len(pair), -np.inf)
        np.minimum.at(least, side, distance)
        np.maximum.at(most, side, distance)
        lengths.append(np.bincount(pair, np.maximum(0, most - least), len(near)))
    return np.maximum(*lengths)
