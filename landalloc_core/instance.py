"""An allocation problem: values, a plot graph and friendships."""

from __future__ import annotations

import copy
import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError, brief, whole_number

TOLERANCE = 1e-9
"""Utilities this close are equal."""
MAX_PLOTS = 10_000
MAX_PHI = 1e6
"""Above this, a double can no longer tell utilities apart to within TOLERANCE."""

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Shape = dict[str, Any]
T = TypeVar("T")


class Friendship(NamedTuple):
    """Agent i gains phi_ij, and j gains phi_ji, when their plots are adjacent."""

    i: int
    j: int
    phi_ij: float
    phi_ji: float


class Instance:
    """n agents and m ≥ n plots. Validated on creation; treat it as read-only.

    values: agents × plots, each in [0, 1].
    edges: pairs of adjacent plots, in either direction.
    friends: rows (i, j, φ_ij, φ_ji), or (i, j, φ) for equal weights.
    agents, plots: optional names.
    coordinates, shapes: an optional (x, y) and GeoJSON polygon for each plot, for maps.
    """

    def __init__(
        self,
        values: ArrayLike,
        edges: Iterable[Sequence[int]] = (),
        friends: Iterable[Sequence[float]] = (),
        *,
        agents: Sequence[str] | None = None,
        plots: Sequence[str] | None = None,
        coordinates: ArrayLike | None = None,
        shapes: Sequence[Shape] | None = None,
    ) -> None:
        self.values = _checked_values(values)
        self.n: int = self.values.shape[0]
        self.m: int = self.values.shape[1]
        self.edges = checked_edges(edges, self.m)
        self.friends = _checked_friends(friends, self.n)
        self.agents = _checked_names("agents", agents, self.n)
        self.plots = _checked_names("plots", plots, self.m)
        self.coordinates = _checked_coordinates(coordinates, self.m)
        self.shapes = _checked_shapes(shapes, self.m)
        self._shared_cache: dict[Any, Any] = {}
        self._own_cache: dict[Any, Any] = {}

    def with_friends(self, friends: Iterable[Sequence[float]]) -> Instance:
        """The same values and map with other friendships."""
        other = copy.copy(self)
        other.friends = _checked_friends(friends, self.n)
        other._own_cache = {}
        return other

    def utilities(self, plots: ArrayLike) -> Floats:
        """Each agent's utility when agent i lives on plots[i]."""
        homes = checked_plots(self, plots)
        utilities = self.values[np.arange(self.n), homes]
        for i, j, phi_ij, phi_ji in neighbouring_friends(self, homes):
            utilities[i] += phi_ij
            utilities[j] += phi_ji
        return utilities

    def welfare(self, plots: ArrayLike) -> float:
        """The sum of the utilities."""
        return float(self.utilities(plots).sum())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        same_names = (self.agents, self.plots) == (other.agents, other.plots)
        return same_names and fingerprint(self) == fingerprint(other)

    def __hash__(self) -> int:
        return hash(fingerprint(self))

    def __repr__(self) -> str:
        return (
            f"Instance({self.n} agents, {self.m} plots, "
            f"{len(self.edges)} edges, {len(self.friends)} friendships)"
        )


def cached_across_friendships(compute: Callable[[Instance], T]) -> Callable[[Instance], T]:
    """Cache a function of the values and edges alone, across `with_friends`."""
    return _cached(compute, "_shared_cache")


def cached_per_instance(compute: Callable[[Instance], T]) -> Callable[[Instance], T]:
    """Cache a function of the whole instance."""
    return _cached(compute, "_own_cache")


def _cached(compute: Callable[[Instance], T], store: str) -> Callable[[Instance], T]:
    key = (compute.__module__, compute.__name__)

    def lookup(instance: Instance) -> T:
        cache = getattr(instance, store)
        if key not in cache:
            cache[key] = compute(instance)
        return cache[key]

    return lookup


@cached_across_friendships
def edge_array(instance: Instance) -> Ints:
    return np.array(instance.edges, dtype=np.int64).reshape(-1, 2)


@cached_across_friendships
def edge_set(instance: Instance) -> frozenset[tuple[int, int]]:
    return frozenset(instance.edges)


@cached_across_friendships
def adjacency_bits(instance: Instance) -> NDArray[np.uint8]:
    """Plots × plots, eight to a byte."""
    bits = np.zeros((instance.m, (instance.m + 7) // 8), np.uint8)
    for plot, other in (edge_array(instance).T, edge_array(instance).T[::-1]):
        np.bitwise_or.at(bits, (plot, other >> 3), (1 << (other & 7)).astype(np.uint8))
    return bits


@cached_across_friendships
def is_binary(instance: Instance) -> bool:
    return bool(((instance.values == 0) | (instance.values == 1)).all())


@cached_per_instance
def has_one_friend_each(instance: Instance) -> bool:
    return len({agent for f in instance.friends for agent in f[:2]}) == 2 * len(instance.friends)


@cached_across_friendships
def _land_digest(instance: Instance) -> bytes:
    digest = hashlib.sha256(repr((instance.n, instance.m, instance.edges)).encode())
    digest.update(instance.values.astype("<f8", copy=False).data)
    return digest.digest()


@cached_per_instance
def fingerprint(instance: Instance) -> str:
    """A hash of the values, edges and friendships."""
    friends = repr([tuple(f) for f in instance.friends]).encode()
    return hashlib.sha256(_land_digest(instance) + friends).hexdigest()[:16]


def named_fingerprint(instance: Instance) -> str:
    """A hash that also covers who is who, as a published draw needs."""
    if not (instance.agents or instance.plots):
        return fingerprint(instance)
    names = json.dumps([fingerprint(instance), instance.agents, instance.plots])
    return hashlib.sha256(names.encode()).hexdigest()[:16]


def neighbouring_friends(instance: Instance, plots: ArrayLike) -> list[Friendship]:
    """The friendships whose two agents live side by side."""
    edges, home = edge_set(instance), np.asarray(plots).tolist()
    return [
        f
        for f in instance.friends
        if (home[f.i], home[f.j]) in edges or (home[f.j], home[f.i]) in edges
    ]


def agent_name(instance: Instance, agent: int) -> str:
    return instance.agents[agent] if instance.agents else f"agent {agent}"


def plot_name(instance: Instance, plot: int) -> str:
    return instance.plots[plot] if instance.plots else str(plot)


def checked_plots(instance: Instance, plots: Any) -> Ints:
    """An allocation as an array: one distinct plot for each agent."""
    try:
        homes = np.asarray(getattr(plots, "plots", plots))
    except ValueError:
        homes = np.empty(0)
    if homes.shape != (instance.n,) or homes.dtype.kind not in "iu":
        raise InputError(
            f"an allocation must list one plot index for each of the {instance.n} agents, "
            f"not {brief(plots)}"
        )
    listed = homes.tolist()
    if min(listed) < 0 or max(listed) >= instance.m:
        raise InputError(f"an allocation uses plots 0 to {instance.m - 1}, not {brief(listed)}")
    if len(set(listed)) < instance.n:
        twice = Counter(listed).most_common(1)[0][0]
        raise InputError(f"the allocation gives plot {twice} to two agents; each needs her own")
    return homes.astype(np.int64)


def checked_phi(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= value <= MAX_PHI:  # type: ignore[operator]
        raise InputError(f"{name} must be a number from 0 to {MAX_PHI:,.0f}, not {brief(value)}")
    return float(value) + 0.0


def checked_edges(edges: Any, m: int) -> tuple[tuple[int, int], ...]:
    """Edges with the lower plot first, sorted and without repeats."""
    found = set()
    for edge in _rows("edges", edges, (2,), "two plots"):
        u, v = edge
        if not (type(u) is type(v) is int and 0 <= u < m and 0 <= v < m):
            u, v = (whole_number(f"each plot of edge {brief(edge)}", p, 0, m - 1) for p in edge)
        if u == v:
            raise InputError(f"edge {brief(edge)} joins plot {u} to itself; remove it")
        found.add((u, v) if u < v else (v, u))
    return tuple(sorted(found))


def _rows(name: str, rows: Any, lengths: tuple[int, ...], wanted: str) -> Iterable[Sequence[Any]]:
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    if isinstance(rows, str | dict) or not isinstance(rows, Iterable):
        raise InputError(f"{name} must be a list, not {brief(rows)}")
    for row in rows:
        if not isinstance(row, list | tuple | np.ndarray) or len(row) not in lengths:
            raise InputError(f"each entry of {name} must be {wanted}, not {brief(row)}")
        yield row if not isinstance(row, np.ndarray) else row.tolist()


def _checked_values(values: ArrayLike) -> Floats:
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
    table = np.ascontiguousarray(given, dtype=np.float64) + 0.0  # a copy, with -0.0 made 0.0
    if not (table.min() >= 0 and table.max() <= 1):
        agent, plot = np.argwhere(~((table >= 0) & (table <= 1)))[0]
        raise _bad_value(agent, plot, table[agent, plot])
    table.flags.writeable = False
    return table


def _bad_value(agent: int, plot: int, value: object) -> InputError:
    return InputError(f"values[{agent}][{plot}] must be a number from 0 to 1, not {brief(value)}")


def _checked_friends(friends: Any, n: int) -> tuple[Friendship, ...]:
    found: dict[tuple[int, int], Friendship] = {}
    for row in _rows("friends", friends, (3, 4), "(i, j, φ_ij, φ_ji)"):
        i, j, forth, back = row[0], row[1], row[2], row[-1]
        plain = type(i) is type(j) is int and type(forth) is type(back) is float
        if not (plain and 0 <= i < n and 0 <= j < n and 0 < forth <= MAX_PHI >= back > 0):
            where = f"friendship {brief(tuple(row))}"
            i, j = (whole_number(f"each agent of {where}", agent, 0, n - 1) for agent in (i, j))
            forth, back = (checked_phi(f"φ in {where}", phi) for phi in (forth, back))
        if i == j:
            raise InputError(f"agent {i} is listed as her own friend; remove that friendship")
        if i > j:
            i, j, forth, back = j, i, back, forth
        if (i, j) in found:
            raise InputError(
                f"agents {i} and {j} are listed as friends twice; one entry holds both weights"
            )
        found[i, j] = Friendship(i, j, forth, back)
    return tuple(sorted(found.values()))


def _checked_names(kind: str, names: Any, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str | dict) or not hasattr(names, "__len__") or len(names) != count:
        raise InputError(f"{kind} must be a list of {count} names, not {brief(names)}")
    texts = tuple(str(name) for name in names)
    name, uses = Counter(texts).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{kind} has the name {brief(name)} {uses} times; make each distinct")
    return texts


def _checked_coordinates(coordinates: ArrayLike | None, m: int) -> Floats | None:
    if coordinates is None:
        return None
    points = _points(coordinates)
    if points is None or len(points) != m:
        raise InputError(f"coordinates must be one (x, y) for each of the {m} plots")
    points.flags.writeable = False
    return points


def _points(points: Any) -> Floats | None:
    try:
        array = np.array(points, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
    return array if array.ndim == 2 and array.shape[1] == 2 and np.isfinite(array).all() else None


def polygons(shape: Shape) -> list[Any]:
    """The parts of a GeoJSON polygon or multi-polygon, each a list of rings."""
    return [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]


def _checked_shapes(shapes: Any, m: int) -> tuple[Shape, ...] | None:
    if shapes is None:
        return None
    if not isinstance(shapes, list | tuple) or len(shapes) != m:
        raise InputError(f"shapes must be one GeoJSON polygon for each of the {m} plots")
    for plot, shape in enumerate(shapes):
        try:
            rings = [_points(ring) for polygon in polygons(shape) for ring in polygon]
        except (TypeError, KeyError):
            rings = []
        if not rings or any(ring is None or len(ring) < 4 for ring in rings):
            raise InputError(f"shapes[{plot}] must be a GeoJSON Polygon or MultiPolygon in 2D")
    return tuple(shapes)
