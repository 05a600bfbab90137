"""Joins a map, values and friendships, each from its own random stream, into an instance."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, unknown, whole_number
from ..instance import MAX_PLOTS, Instance
from ..instance_checks import checked_phi
from ..seeds import MAX_SEED, stream
from .friendships import FRIENDSHIPS, make_alike
from .graphs import GRAPHS
from .parameters import Parameter, checked_parameters
from .valuations import VALUATIONS

Params = Mapping[str, Any] | None


class Part(NamedTuple):
    """One of the three generators behind an instance, with its checked parameters."""

    name: str
    function: Callable[..., Any]
    params: dict[str, Any]


def build(
    graph: Part,
    valuation: Part,
    friendship: Part,
    *,
    n: int,
    spare_plots: int,
    friend_fraction: float,
    seed: int,
    replicate: int,
    shapes: bool = False,
) -> Instance:
    """Generate the instance at φ = 1, which `with_phi` then scales.

    The map is asked for n + `spare_plots` plots, but has the last word: one read from a file has
    its own size. The names given to each `stream` are part of the results, so changing one changes
    every generated instance.
    """
    asked = n + spare_plots
    plot_map = graph.function(
        asked, stream("map", seed, replicate, graph.name, asked), **graph.params
    )
    if plot_map.count < n:
        raise InputError(f"{graph.name} has {plot_map.count} plots, too few for n = {n}; lower n")
    rng = stream("values", seed, replicate, valuation.name, n, plot_map.count)
    values = valuation.function(n, plot_map, rng, **valuation.params)
    rng = stream("friends", seed, replicate, n)
    friends = friendship.function(n, friend_fraction, rng, **friendship.params)
    if friendship.function in FRIENDSHIPS.values() and (
        similarity := friendship.params.get("similarity")
    ):
        values = np.array(values)
        make_alike(values, friends, similarity, stream("similarity", seed, replicate, n))
    outlines = plot_map.shapes() if shapes and plot_map.shapes else None
    return Instance(
        values, plot_map.edges, friends, coordinates=plot_map.coordinates, shapes=outlines
    )


def with_phi(instance: Instance, phi: float) -> Instance:
    """Return the instance with every friendship's weights multiplied by `phi`."""
    return instance.with_friends((i, j, a * phi, b * phi) for i, j, a, b in instance.friends)


def generate(
    n: int,
    graph: str = "village",
    valuation: str = "binary",
    *,
    phi: float = 2.0,
    friend_fraction: float = 0.8,
    friendship: str = "pairs",
    spare_plots: int = 0,
    seed: int = 0,
    replicate: int = 0,
    graph_params: Params = None,
    valuation_params: Params = None,
    friendship_params: Params = None,
) -> Instance:
    """Generate a random instance: the same one that a sweep makes for these settings.

    The map, the values and the friendships use separate random streams. Changing only `phi`, for
    example, keeps the map, the values and who is friends with whom. `docs/generators.md` describes
    each generator and its parameters.

    Parameters
    ----------
    n : int
        The number of agents.
    graph : str, default "village"
        The kind of map: "path", "cycle", "star", "grid", "village", "voronoi" or "random".
    valuation : str, default "binary"
        The kind of values: "binary", "uniform", "correlated", "correlated_binary", "spatial" or
        "spatial_binary".
    phi : float, default 2.0
        What an agent gains from living next to a friend.
    friend_fraction : float, default 0.8
        The share of agents who have friends, from 0 to 1. It is rounded down to whole groups.
    friendship : str, default "pairs"
        "pairs" gives one friend each, and "groups" makes groups in which all are friends. "chain"
        and "small_world" make networks.
    spare_plots : int, default 0
        How many more plots there are than agents. There can be 10,000 plots in all.
    seed : int, default 0
        The seed, as given to a sweep.
    replicate : int, default 0
        Which of the independent random instances for these settings and this seed to make.
    graph_params : mapping, optional
        Parameters of the map, such as {"columns": 4} for "grid".
    valuation_params : mapping, optional
        Parameters of the values, such as {"p": 0.1} for "binary".
    friendship_params : mapping, optional
        Parameters of the friendships, such as {"size": 4} for "groups".

    Returns
    -------
    Instance
        The instance, with coordinates and shapes where the map has them.

    Raises
    ------
    InputError
        If a generator or a parameter is unknown, or a number is out of range.

    Examples
    --------
    >>> import landalloc_core as la
    >>> la.generate(10, "path", "uniform", phi=0.5, spare_plots=2)
    Instance(10 agents, 12 plots, 11 edges, 4 friendships)
    >>> la.generate(10, seed=1) == la.generate(10, seed=1, replicate=1)
    False
    """
    n, phi = whole_number("n", n, 1, MAX_PLOTS), checked_phi("phi", phi)
    base = build(
        _part("graph", GRAPHS, graph, graph_params),
        _part("valuation", VALUATIONS, valuation, valuation_params),
        _part("friendship", FRIENDSHIPS, friendship, friendship_params),
        n=n,
        spare_plots=whole_number("spare_plots", spare_plots, 0, MAX_PLOTS - n),
        friend_fraction=Parameter(float, "").checked("friend_fraction", friend_fraction),
        seed=whole_number("seed", seed, 0, MAX_SEED),
        replicate=whole_number("replicate", replicate, 0, MAX_SEED),
        shapes=True,
    )
    return with_phi(base, phi)


def _part(group: str, known: Mapping[str, Callable[..., Any]], name: str, params: Params) -> Part:
    """Look a generator up by name, and check its parameters."""
    if not isinstance(name, str) or name not in known:
        raise unknown(group, name, known)
    return Part(name, known[name], checked_parameters(group, known[name], params or {}))
