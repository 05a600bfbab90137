"""The instance (values, a map and friendships), and the data derived from it.

The checks on its input are in `instance_checks.py`.
"""

from __future__ import annotations

import copy
import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError, brief
from .instance_checks import MAX_PHI as MAX_PHI
from .instance_checks import MAX_PLOTS as MAX_PLOTS
from .instance_checks import (
    checked_coordinates,
    checked_friends,
    checked_names,
    checked_shapes,
    checked_values,
)
from .instance_checks import checked_edges as checked_edges
from .instance_checks import checked_phi as checked_phi
from .instance_checks import polygons as polygons

TOLERANCE = 1e-9
"""Utilities that differ by no more than this count as equal, so 0.3 + 0.4 ties with 0.7."""

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Shape = dict[str, Any]
T = TypeVar("T")


class Friendship(NamedTuple):
    """Two agents who each gain utility when their plots are adjacent.

    Attributes
    ----------
    i, j : int
        The two agents. In `Instance.friends`, i < j.
    phi_ij : float
        What agent i gains from living next to agent j.
    phi_ji : float
        What agent j gains from living next to agent i.

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.Instance([[1, 0], [0, 1]], friends=[la.Friendship(1, 0, 0.5, 0.25)])
    >>> instance.friends
    (Friendship(i=0, j=1, phi_ij=0.25, phi_ji=0.5),)
    """

    i: int
    j: int
    phi_ij: float
    phi_ji: float


class Instance:
    """An allocation problem: n agents, m ≥ n plots, values, a map and friendships.

    Agents and plots are numbered from 0. Treat an instance as read-only, because data derived from
    it is cached. Two instances are equal if their values, edges, friendships and names are.

    Parameters
    ----------
    values : array_like of shape (n, m)
        What each agent (row) thinks each plot (column) is worth, from 0 to 1.
    edges : iterable of (int, int), optional
        The map, as pairs of adjacent plots. Direction and repeats make no difference.
    friends : iterable of tuple, optional
        One entry for each friendship: (i, j, φ_ij, φ_ji), or (i, j, φ) if both agents gain the
        same. Each weight φ is from 0 to 1,000,000.
    agents, plots : sequence of str, optional
        A distinct name for each agent, and for each plot.
    coordinates : array_like of shape (m, 2), optional
        An (x, y) for each plot, used to draw the map.
    shapes : sequence of dict, optional
        A GeoJSON Polygon or MultiPolygon for each plot, used to draw the map.

    Attributes
    ----------
    n, m : int
        The numbers of agents and of plots.
    values : ndarray of shape (n, m)
        A read-only copy of the values.
    edges : tuple of (int, int)
        The edges, sorted, each once and with its lower plot first.
    friends : tuple of Friendship
        The friendships, sorted, each with its lower agent first.
    agents, plots, shapes : tuple or None
        The names and shapes, where they were given.
    coordinates : ndarray of shape (m, 2) or None
        A read-only copy of the coordinates, where they were given.

    Raises
    ------
    InputError
        If an argument is malformed or out of range, if there are more agents than plots, or if
        there are more than 10,000 plots.

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.Instance(
    ...     values=[[1, 0.9, 0], [1, 0, 0.4], [1, 0.1, 0]],
    ...     edges=[(1, 2)],
    ...     friends=[(0, 1, 0.5)],
    ... )
    >>> instance
    Instance(3 agents, 3 plots, 1 edges, 1 friendships)
    >>> round(instance.welfare([1, 2, 0]), 6)
    3.3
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
        self.values = checked_values(values)
        self.n: int = self.values.shape[0]
        self.m: int = self.values.shape[1]
        self.edges = checked_edges(edges, self.m)
        self.friends = tuple(map(Friendship._make, checked_friends(friends, self.n)))
        self.agents = checked_names("agents", agents, self.n)
        self.plots = checked_names("plots", plots, self.m)
        self.coordinates = checked_coordinates(coordinates, self.m)
        self.shapes = checked_shapes(shapes, self.m)
        # `with_friends` hands the first cache on to its copy, and starts the second afresh.
        self._shared_cache: dict[Any, Any] = {}
        self._own_cache: dict[Any, Any] = {}

    def with_friends(self, friends: Iterable[Sequence[float]]) -> Instance:
        """Return an instance with the same values and map, but other friendships.

        This is cheaper than building one anew, because the two share all that has been derived from
        the values and the map.

        Parameters
        ----------
        friends : iterable of tuple
            The friendships that replace the present ones, in the form that `Instance` takes.

        Returns
        -------
        Instance
            The new instance. This one is unchanged.

        Raises
        ------
        InputError
            If a friendship is malformed, out of range or listed twice.

        Examples
        --------
        >>> import landalloc_core as la
        >>> strangers = la.Instance([[1, 0], [0, 1]], edges=[(0, 1)])
        >>> friends = strangers.with_friends([(0, 1, 0.5)])
        >>> strangers.welfare([0, 1]), friends.welfare([0, 1])
        (2.0, 3.0)
        """
        other = copy.copy(self)
        other.friends = tuple(map(Friendship._make, checked_friends(friends, self.n)))
        other._own_cache = {}
        return other

    def utilities(self, plots: ArrayLike) -> Floats:
        """Return each agent's utility: her plot's value, plus φ for each friend next door.

        Parameters
        ----------
        plots : sequence of int or Allocation
            Agent i lives on plots[i].

        Returns
        -------
        ndarray of shape (n,)
            The utility of each agent.

        Raises
        ------
        InputError
            If `plots` does not give each agent a plot of her own.

        Examples
        --------
        >>> import landalloc_core as la
        >>> instance = la.Instance([[1, 0], [0, 1]], edges=[(0, 1)], friends=[(0, 1, 0.5, 0.25)])
        >>> instance.utilities([0, 1]).tolist()
        [1.5, 1.25]
        """
        homes = checked_plots(self, plots)
        utilities = self.values[np.arange(self.n), homes]
        for i, j, phi_ij, phi_ji in neighbouring_friends(self, homes):
            utilities[i] += phi_ij
            utilities[j] += phi_ji
        return utilities

    def welfare(self, plots: ArrayLike) -> float:
        """Return the welfare of an allocation, which is the sum of the agents' utilities.

        Parameters
        ----------
        plots : sequence of int or Allocation
            Agent i lives on plots[i].

        Returns
        -------
        float
            The welfare.

        Raises
        ------
        InputError
            If `plots` does not give each agent a plot of her own.

        Examples
        --------
        >>> import landalloc_core as la
        >>> instance = la.Instance([[1, 0], [0, 1]], edges=[(0, 1)], friends=[(0, 1, 0.5, 0.25)])
        >>> instance.welfare([0, 1])
        2.75
        """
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
    """Cache a function that reads only an instance's values and map.

    Copies made by `with_friends` share the result, so a sweep computes it once for all values of φ.
    """
    return _cached(compute, "_shared_cache")


def cached_per_instance(compute: Callable[[Instance], T]) -> Callable[[Instance], T]:
    """Cache a function that also reads the friendships, for each instance separately."""
    return _cached(compute, "_own_cache")


def _cached(compute: Callable[[Instance], T], store: str) -> Callable[[Instance], T]:
    key = (compute.__module__, compute.__name__)

    def lookup(instance: Instance) -> T:
        cache: dict[tuple[str, str], T] = getattr(instance, store)
        if key not in cache:
            cache[key] = compute(instance)
        return cache[key]

    return lookup


@cached_across_friendships
def edge_array(instance: Instance) -> Ints:
    """The edges as an array of shape (edges, 2)."""
    return np.array(instance.edges, dtype=np.int64).reshape(-1, 2)


@cached_across_friendships
def edge_set(instance: Instance) -> frozenset[tuple[int, int]]:
    """The edges as a set, each with its lower plot first."""
    return frozenset(instance.edges)


@cached_across_friendships
def adjacency_bits(instance: Instance) -> NDArray[np.uint8]:
    """The adjacency matrix in bits: u borders v if bit v % 8 of entry [u, v // 8] is set."""
    bits = np.zeros((instance.m, (instance.m + 7) // 8), np.uint8)
    for plot, other in (edge_array(instance).T, edge_array(instance).T[::-1]):
        np.bitwise_or.at(bits, (plot, other >> 3), (1 << (other & 7)).astype(np.uint8))
    return bits


@cached_across_friendships
def is_binary(instance: Instance) -> bool:
    """Whether every value is 0 or 1."""
    return bool(((instance.values == 0) | (instance.values == 1)).all())


@cached_per_instance
def has_one_friend_each(instance: Instance) -> bool:
    """Whether no agent has more than one friend. Friendships of weight 0 count too."""
    return len({agent for f in instance.friends for agent in f[:2]}) == 2 * len(instance.friends)


@cached_per_instance
def largest_circle(instance: Instance) -> int:
    """The size of the largest circle, which is a set of agents whom friendships connect."""
    import networkx as nx

    network = nx.Graph(friendship[:2] for friendship in instance.friends)
    return max(map(len, nx.connected_components(network)), default=1)


@cached_across_friendships
def _values_and_map_digest(instance: Instance) -> bytes:
    digest = hashlib.sha256(repr((instance.n, instance.m, instance.edges)).encode())
    digest.update(instance.values.astype("<f8", copy=False).data)
    return digest.digest()


@cached_per_instance
def fingerprint(instance: Instance) -> str:
    """A hash of the values, edges and friendships."""
    friends = repr([tuple(f) for f in instance.friends]).encode()
    return hashlib.sha256(_values_and_map_digest(instance) + friends).hexdigest()[:16]


def named_fingerprint(instance: Instance) -> str:
    """A hash that also covers the names, so that a published draw fixes who is who."""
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
    """Return an allocation as an array, or raise InputError unless each agent has her own plot."""
    try:
        homes = np.asarray(getattr(plots, "plots", plots))
    except ValueError:
        homes = np.empty(0)
    if homes.shape != (instance.n,) or homes.dtype.kind not in "iu":
        raise InputError(
            f"an allocation must list one plot index for each of the {instance.n} agents, "
            f"as whole numbers in a list or an array, not {brief(plots)}"
        )
    listed = homes.tolist()
    if min(listed) < 0 or max(listed) >= instance.m:
        raise InputError(f"an allocation uses plots 0 to {instance.m - 1}, not {brief(listed)}")
    if len(set(listed)) < instance.n:
        twice = Counter(listed).most_common(1)[0][0]
        raise InputError(f"the allocation gives plot {twice} to two agents; each needs her own")
    return homes.astype(np.int64)
