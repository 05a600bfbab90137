"""The checks on the arguments of `Instance`.

Each `checked_` function returns its input in the form that an instance stores, or raises an
InputError that names the faulty entry.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError, brief, whole_number

MAX_PLOTS = 10_000
MAX_PHI = 1e6
"""Above this weight, a double can no longer tell utilities apart to within the tolerance."""

FriendshipRow = tuple[int, int, float, float]


def checked_phi(name: str, value: object) -> float:
    """Return a friendship's weight as a float. `name` is what an error calls it."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= value <= MAX_PHI:  # type: ignore[operator]
        raise InputError(f"{name} must be a number from 0 to {MAX_PHI:,.0f}, not {brief(value)}")
    return float(value) + 0.0  # adding 0.0 turns -0.0 into 0.0, so that both hash alike


def checked_edges(edges: Any, m: int) -> tuple[tuple[int, int], ...]:
    """Return the edges with the lower plot first, sorted and without repeats."""
    found = set()
    for edge in _checked_rows("edges", edges, (2,), "two plots"):
        u, v = edge
        # Plain integers in range are the usual case, and skip the slower, general check.
        if not (type(u) is type(v) is int and 0 <= u < m and 0 <= v < m):
            u, v = (whole_number(f"each plot of edge {brief(edge)}", p, 0, m - 1) for p in edge)
        if u == v:
            raise InputError(f"edge {brief(edge)} joins plot {u} to itself; remove it")
        found.add((u, v) if u < v else (v, u))
    return tuple(sorted(found))


def _checked_rows(
    name: str, rows: Any, lengths: tuple[int, ...], wanted: str
) -> Iterable[Sequence[Any]]:
    """Yield the rows of a list whose rows must each have one of these lengths."""
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    if isinstance(rows, str | dict) or not isinstance(rows, Iterable):
        raise InputError(f"{name} must be a list, not {brief(rows)}")
    for row in rows:
        if not isinstance(row, list | tuple | np.ndarray) or len(row) not in lengths:
            raise InputError(f"each entry of {name} must be {wanted}, not {brief(row)}")
        yield row if not isinstance(row, np.ndarray) else row.tolist()


def checked_values(values: ArrayLike) -> NDArray[np.float64]:
    """Return the values as a read-only array of agents × plots."""
    try:
        given = np.asarray(values)
    except ValueError:
        raise InputError("values has rows of different lengths; give one value per plot") from None
    if given.ndim != 2 or given.size == 0:
        raise InputError("values must be a table: a row for each agent, a column for each plot")
    n, m = given.shape
    if n > m:
        raise InputError(f"there are {n} agents but only {m} plots; add plots or remove agents")
    if m > MAX_PLOTS:
        raise InputError(f"there are {m:,} plots; the limit is {MAX_PLOTS:,}")
    if given.dtype.kind not in "biuf":
        for (agent, plot), value in np.ndenumerate(np.array(values, dtype=object)):
            if not isinstance(value, Real) or not 0 <= value <= 1:  # type: ignore[operator]
                raise _bad_value(agent, plot, value)
    # Adding 0.0 makes a copy, and turns -0.0 into 0.0 so that equal values hash alike.
    table = np.ascontiguousarray(given, dtype=np.float64) + 0.0
    if not (table.min() >= 0 and table.max() <= 1):
        agent, plot = np.argwhere(~((table >= 0) & (table <= 1)))[0]
        raise _bad_value(agent, plot, table[agent, plot])
    table.flags.writeable = False
    return table


def _bad_value(agent: int, plot: int, value: object) -> InputError:
    return InputError(f"values[{agent}][{plot}] must be a number from 0 to 1, not {brief(value)}")


def checked_friends(friends: Any, n: int) -> list[FriendshipRow]:
    """Return the friendships as sorted rows (i, j, φ_ij, φ_ji) with i < j."""
    found: dict[tuple[int, int], FriendshipRow] = {}
    for row in _checked_rows("friends", friends, (3, 4), "(i, j, φ_ij, φ_ji)"):
        i, j, phi_ij, phi_ji = row[0], row[1], row[2], row[-1]
        # Plain numbers in range are the usual case, and skip the slower, general checks.
        plain = type(i) is type(j) is int and type(phi_ij) is type(phi_ji) is float
        if not (plain and 0 <= i < n and 0 <= j < n and 0 < phi_ij <= MAX_PHI >= phi_ji > 0):
            where = f"friendship {brief(tuple(row))}"
            i, j = (whole_number(f"each agent of {where}", agent, 0, n - 1) for agent in (i, j))
            phi_ij, phi_ji = (checked_phi(f"φ in {where}", phi) for phi in (phi_ij, phi_ji))
        if i == j:
            raise InputError(f"agent {i} is listed as her own friend; remove that friendship")
        if i > j:
            i, j, phi_ij, phi_ji = j, i, phi_ji, phi_ij
        if (i, j) in found:
            raise InputError(
                f"agents {i} and {j} are listed as friends twice; one entry holds both weights"
            )
        found[i, j] = (i, j, phi_ij, phi_ji)
    return sorted(found.values())


def checked_names(kind: str, names: Any, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str | dict) or not hasattr(names, "__len__") or len(names) != count:
        raise InputError(f"{kind} must be a list of {count} names, not {brief(names)}")
    texts = tuple(str(name) for name in names)
    name, uses = Counter(texts).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{kind} has the name {brief(name)} {uses} times; make each distinct")
    return texts


def checked_coordinates(coordinates: ArrayLike | None, m: int) -> NDArray[np.float64] | None:
    if coordinates is None:
        return None
    points = _as_points(coordinates)
    if points is None or len(points) != m:
        raise InputError(f"coordinates must be one (x, y) for each of the {m} plots")
    points.flags.writeable = False
    return points


def _as_points(points: Any) -> NDArray[np.float64] | None:
    """Return finite (x, y) points as an array, or None if the input is anything else."""
    try:
        array = np.array(points, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
    return array if array.ndim == 2 and array.shape[1] == 2 and np.isfinite(array).all() else None


def polygons(shape: dict[str, Any]) -> list[Any]:
    """The parts of a GeoJSON polygon or multi-polygon, each a list of rings."""
    return [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]


def checked_shapes(shapes: Any, m: int) -> tuple[dict[str, Any], ...] | None:
    if shapes is None:
        return None
    if not isinstance(shapes, list | tuple) or len(shapes) != m:
        raise InputError(f"shapes must be one GeoJSON polygon for each of the {m} plots")
    for plot, shape in enumerate(shapes):
        try:
            rings = [_as_points(ring) for polygon in polygons(shape) for ring in polygon]
        except (TypeError, KeyError):
            rings = []
        if not rings or any(ring is None or len(ring) < 4 for ring in rings):
            raise InputError(f"shapes[{plot}] must be a GeoJSON Polygon or MultiPolygon in 2D")
    return tuple(shapes)
