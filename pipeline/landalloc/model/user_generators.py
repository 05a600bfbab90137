"""Calling a user's graph, valuation, friendship or bound, and checking what it returns."""

import inspect
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.random import Generator

from landalloc_core.errors import InputError, UnsupportedError, brief
from landalloc_core.generators import PlotMap, positions, sociable_count
from landalloc_core.instance import MAX_PLOTS, Friendship, Instance
from landalloc_core.instance_checks import checked_edges, checked_friends

from .specs import Component
from .user_code import load_function

Function = Callable[..., Any]


_LEADING = {
    "mechanism": ["instance", "rng"],
    "metric": ["instance", "plots"],
    "valuation": ["n", "m", "rng"],
}
_OPTIONAL = {
    "graph": ["rng", "seed"],
    "friendship": ["rng", "seed", "fraction"],
    "valuation": ["coordinates", "edges"],
}


def arguments_for(
    group: str, function: Function, params: dict[str, Any], offered: dict[str, Any]
) -> inspect.BoundArguments:
    """Bind the arguments that the function's signature asks for, or raise TypeError."""
    signature = inspect.signature(function)
    names = [name for name in signature.parameters if name not in params]
    leading = _LEADING.get(group, ["size"] if _size_comes_first(function, params) else [])
    extras = {name: offered.get(name) for name in _OPTIONAL.get(group, []) if name in names}
    if not leading and "n" in names:
        extras["n"] = offered.get("size")  # the size comes later, as in random_regular_graph(d, n)
    return signature.bind(*(offered.get(name) for name in leading), **params, **extras)


def takes_a_size(function: Function, params: dict[str, Any]) -> bool:
    """Whether a graph or a network is made to the size that the sweep asks for."""
    asks_for_n = "n" in inspect.signature(function).parameters and "n" not in params
    return asks_for_n or _size_comes_first(function, params)


def _size_comes_first(function: Function, params: dict[str, Any]) -> bool:
    """Whether the function takes the size as its first argument.

    It does not if the user's parameters set that argument, as in grid_2d_graph(m=, n=).
    """
    first = next(iter(inspect.signature(function).parameters.values()), None)
    if first is None or first.kind in (first.KEYWORD_ONLY, first.VAR_KEYWORD):
        return False
    return first.name not in (*params, "create_using")


def as_graph(function: Function) -> Function:
    def graph(m: int, rng: Generator, /, **params: Any) -> PlotMap:
        import networkx as nx

        offered = {"size": m, "rng": rng, "seed": int(rng.integers(2**31))}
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


def as_friendship(function: Function) -> Function:
    def friendship(n: int, fraction: float, rng: Generator, /, **params: Any) -> list[Friendship]:
        import networkx as nx

        # A function that asks for the fraction chooses for itself who has friends.
        chooses = "fraction" in inspect.signature(function).parameters and "fraction" not in params
        size = n if chooses or not takes_a_size(function, params) else sociable_count(n, fraction)
        if size < 2:
            return []
        agents = list(range(n)) if chooses else rng.permutation(n).tolist()
        offered = {"size": size, "fraction": fraction, "rng": rng, "seed": int(rng.integers(2**31))}
        call = arguments_for("friendship", function, params, offered)
        made = function(*call.args, **call.kwargs)
        if isinstance(made, nx.Graph):
            if len(made) > n:
                raise UnsupportedError(
                    f"the network has {len(made):,} people, more than n = {n}; raise n"
                )
            index = {node: number for number, node in enumerate(made)}
            size = len(made)
            made = sorted({(*sorted((index[u], index[v])),) for u, v in made.edges() if u != v})
        try:
            rows = [(*row, 1.0) if len(row) == 2 else row for row in made]
        except TypeError:
            raise InputError(
                f"the friendship must return a networkx graph or a list of pairs, not {brief(made)}"
            ) from None
        return [
            Friendship(agents[i], agents[j], a, b) for i, j, a, b in checked_friends(rows, size)
        ]

    return friendship


def conjecture_of(mechanism: Component) -> Callable[[Instance, str], float | None] | None:
    """Return the user's `_bound_` as a function of an instance and a tie rule, if she gave one."""
    code = mechanism.code
    if code is None or code.floor is None:
        return None
    if not isinstance(floor := code.floor, str):
        return lambda instance, ties: floor
    function = load_function(code, floor)
    signature = inspect.signature(function)

    def call(instance: object, ties: str) -> inspect.BoundArguments:
        offered = mechanism.params | {"ties": ties}
        asked = {name: value for name, value in offered.items() if name in signature.parameters}
        return signature.bind(instance, **asked)

    def conjecture(instance: Instance, ties: str) -> float | None:
        arguments = call(instance, ties)
        try:
            bound = function(*arguments.args, **arguments.kwargs)
        except Exception as error:
            raise InputError(f"the bound {floor} raises {type(error).__name__}: {error}") from error
        is_a_number = isinstance(bound, Real) and not isinstance(bound, bool)
        if bound is not None and not (is_a_number and 0 <= float(bound) <= 1):
            raise InputError(
                f"{floor} must return a bound from 0 to 1, or None, not {brief(bound)}"
            )
        return None if bound is None else float(bound)

    try:
        call(None, "random")
    except TypeError as error:
        raise InputError(
            f"cannot call {floor} as a bound: {error}; it takes the instance, and may ask for ties "
            "and the mechanism's parameters by name"
        ) from None
    return conjecture
