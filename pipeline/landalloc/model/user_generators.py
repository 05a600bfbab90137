"""Calling a user's graph or valuation, and checking what it returns."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from landalloc_core.errors import InputError, brief
from landalloc_core.generators import PlotMap, positions
from landalloc_core.instance import MAX_PLOTS
from landalloc_core.instance_checks import checked_edges

Function = Callable[..., Any]


def arguments_for(
    group: str, function: Function, params: dict[str, Any], offered: dict[str, Any]
) -> inspect.BoundArguments:
    """The call that the function's signature asks for. Raises TypeError if there is none."""
    signature = inspect.signature(function)
    names = list(signature.parameters)
    leading = {"mechanism": ["instance", "rng"], "valuation": ["n", "m", "rng"], "graph": ["m"]}[
        group
    ]
    if group == "graph" and (not names or names[0] in params or names[0] == "create_using"):
        leading = []  # its size is set by its own parameters, as in grid_2d_graph(m=, n=)
    optional = {"graph": ["rng", "seed"], "valuation": ["coordinates", "edges"]}.get(group, [])
    extras = {name: offered.get(name) for name in optional if name in names and name not in params}
    if group == "graph" and not leading and "n" in names and "n" not in params:
        extras["n"] = offered.get("m")  # the size comes later, as in random_regular_graph(d, n)
    return signature.bind(*(offered.get(name) for name in leading), **params, **extras)


def as_graph(function: Function) -> Function:
    def graph(m: int, rng: Generator, /, **params: Any) -> PlotMap:
        import networkx as nx

        offered = {"m": m, "rng": rng, "seed": int(rng.integers(2**31))}
        call = arguments_for("graph", function, params, offered)
        made = function(*call.args, **call.kwargs)
        if not isinstance(made, nx.Graph):
            return PlotMap(m, list(checked_edges(made, m)))
        if len(made) > MAX_PLOTS:
            raise InputError(f"the graph has {len(made):,} plots; the limit is {MAX_PLOTS:,}")
        index = {node: number for number, node in enumerate(made)}
        edges = [(index[u], index[v]) for u, v in made.edges() if u != v]
        points = [made.nodes[node].get("pos") for node in made]
        placed = all(point is not None and np.shape(point) == (2,) for point in points)
        return PlotMap(len(made), edges, np.array(points, float) if placed else None)

    return graph


def as_valuation(function: Function) -> Function:
    def valuation(n: int, plot_map: PlotMap, rng: Generator, /, **params: Any) -> Any:
        m = plot_map.count
        offered = {"n": n, "m": m, "rng": rng, "edges": plot_map.edges}
        if "coordinates" in inspect.signature(function).parameters:
            offered["coordinates"] = positions(m, plot_map.edges, plot_map.coordinates)
        call = arguments_for("valuation", function, params, offered)
        values = function(*call.args, **call.kwargs)
        if np.shape(values) != (n, m):
            raise InputError(f"the valuation must return {n} × {m} values, not {brief(values)}")
        return np.array(values)

    return valuation
