"""Places on a waiting list, which stand in for plots where there are more buyers than plots."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..instance import Friendship, Instance
from ..instance_checks import polygons

LIFT = 0.1
"""What a plot that a buyer values at 0 is then worth, where a place on the list is worth 0."""
_PLACE = re.compile(r"\(waiting [1-9]\d*\)")


def waiting_places(instance: Instance) -> frozenset[int]:
    """Return the plots of an instance that are only places on its waiting list.

    They have no neighbours, and are named "(waiting 1)", "(waiting 2)" and so on. The numbers only
    tell them apart, and are no order of priority.
    """
    named = {plot for plot, name in enumerate(instance.plots or ()) if _PLACE.fullmatch(name)}
    return frozenset(named.difference(*instance.edges))


def with_waiting_list(count: int, parts: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of an `Instance` with `count` places added after the plots.

    Every value v becomes 0.1 + 0.9 v and every weight φ becomes 0.9 φ. So a buyer ranks the
    outcomes in which she has a plot, and lotteries among them, as she did before.
    """
    values = np.round(LIFT + (1 - LIFT) * parts["values"], 12)
    return parts | {
        "values": np.pad(values, ((0, 0), (0, count))),
        "friends": shrunk(parts["friends"]),
        "plots": [*parts["plots"], *(f"(waiting {place + 1})" for place in range(count))],
        **_below_the_map(count, parts["coordinates"], parts["shapes"]),
    }


def shrunk(friends: Iterable[Friendship]) -> list[Friendship]:
    return [
        Friendship(i, j, round((1 - LIFT) * forth, 12), round((1 - LIFT) * back, 12))
        for i, j, forth, back in friends
    ]


def _below_the_map(count: int, coordinates: Any, shapes: Any) -> dict[str, Any]:
    """Return the map's geometry with a row of squares below it, as every plot must have a place."""
    rings = [ring for shape in shapes or () for polygon in polygons(shape) for ring in polygon]
    if coordinates is None and not rings:
        return {}
    points = np.concatenate(rings) if rings else coordinates
    (left, bottom), width = points.min(axis=0), float(np.ptp(points, axis=0).max()) or 1.0
    step = width / max(count, 10)
    centres = np.array([(left + step * (place + 0.5), bottom - step) for place in range(count)])
    corners = 0.4 * step * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
    squares = [{"type": "Polygon", "coordinates": [(at + corners).tolist()]} for at in centres]
    return {
        "coordinates": None if coordinates is None else np.vstack([coordinates, centres]),
        "shapes": shapes and [*shapes, *squares],
    }
