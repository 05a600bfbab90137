"""A map, values and friendships, each from its own random stream, joined into an instance."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, unknown, whole_number
from ..instance import MAX_PLOTS, Instance, checked_phi
from ..seeds import MAX_SEED, stream
from .friendships import FRIENDSHIPS, make_alike
from .graphs import GRAPHS
from .parameters import Parameter, checked_parameters
from .valuations import VALUATIONS

Params = Mapping[str, Any] | None


class Part(NamedTuple):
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
    """The instance at φ = 1. The map decides the number of plots."""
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
    if similarity := friendship.params.get("similarity"):
        values = np.array(values)
        make_alike(values, friends, similarity, stream("similarity", seed, replicate, n))
    outlines = plot_map.shapes() if shapes and plot_map.shapes else None
    return Instance(
        values, plot_map.edges, friends, coordinates=plot_map.coordinates, shapes=outlines
    )


def with_phi(instance: Instance, phi: float) -> Instance:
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
    """The instance that a sweep makes for these settings."""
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
    if not isinstance(name, str) or name not in known:
        raise unknown(group, name, known)
    return Part(name, known[name], checked_parameters(group, known[name], params or {}))
