"""Plot graphs that come without shapes: GAL, GraphML and networkx."""

from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, brief
from ...instance import MAX_PLOTS, Floats, Shape
from ..names import Names


class NamedMap(NamedTuple):
    plots: Names
    edges: list[tuple[int, int]]
    coordinates: Floats | None = None
    shapes: list[Shape] | None = None


def read_gal(text: str, source: object) -> NamedMap:
    """Read a GAL file.

    It holds a count, then for each plot its id, how many neighbours it has, and their ids.
    """
    lines = [(row, line.split()) for row, line in enumerate(text.splitlines(), 1) if line.strip()]
    lines = [(row, words) for row, words in lines if not words[0].startswith("#")]
    header = lines[0][1] if lines else [""]
    declared = header[1] if len(header) > 1 else header[0]
    if not declared.isdecimal():
        raise InputError(f"{source}: a GAL file starts with the number of plots")
    plots, listed, rest = Names("plot", source), [], iter(lines[1:])
    for row, words in rest:
        if len(words) != 2 or not words[1].isdecimal() or len(words[1]) > 6:
            raise InputError(f"{source}, line {row}: expected a plot and its number of neighbours")
        plot = plots.add(words[0], f"{source}, line {row}")
        row, neighbours = next(rest, (row, [])) if int(words[1]) else (row, [])
        if len(neighbours) != int(words[1]):
            raise InputError(f"{source}, line {row}: expected {words[1]} neighbours of {words[0]}")
        listed += [(plot, name, f"{source}, line {row}") for name in neighbours]
    if str(len(plots)) != declared:
        raise InputError(
            f"{source} declares {declared} plots but lists {len(plots)}; is it cut short?"
        )
    edges = {(plot, plots.find(name, where)): where for plot, name, where in listed}
    for (u, v), where in edges.items():
        if (v, u) not in edges:
            one, other = plots.names[u], plots.names[v]
            raise InputError(
                f"{where}: {one} lists {other}, but {other} does not list {one}; add it"
            )
    return NamedMap(plots, [(u, v) for u, v in edges if u < v])


def read_graphml(text: str, source: object, id_field: str | None) -> NamedMap:
    import networkx as nx

    if "<!ENTITY" in text:
        raise InputError(
            f"{source} defines XML entities, which GraphML has no use for; remove them"
        )
    try:
        graph = nx.parse_graphml(text.lstrip())
    except Exception as error:  # networkx passes on whatever its XML parser raises
        raise InputError(f"{source} is not readable GraphML: {brief(str(error))}") from None
    return from_networkx(graph, source, id_field)


def from_networkx(graph: Any, source: object, id_field: str | None) -> NamedMap:
    """Return the map whose plots are the nodes of a networkx graph.

    Directions, repeats and loops are ignored. The attribute `pos`, or `x` and `y`, places a plot.
    """
    if not 0 < len(graph) <= MAX_PLOTS:
        raise InputError(f"{source} has {len(graph):,} plots; it needs 1 to {MAX_PLOTS:,}")
    plots, index, points = Names("plot", source), {}, []
    for node, facts in graph.nodes(data=True):
        if id_field and id_field not in facts:
            raise InputError(f"{source}: node {node} has no {id_field!r}; check --id-field")
        index[node] = plots.add(facts[id_field] if id_field else node, f"{source}, node {node}")
        points.append(facts.get("pos", (facts.get("x", np.nan), facts.get("y", np.nan))))
    try:
        coordinates = np.array(points, float).reshape(len(plots), 2)
    except (TypeError, ValueError):
        coordinates = np.array([np.nan])
    edges = [(index[u], index[v]) for u, v in graph.edges() if u != v]
    return NamedMap(plots, edges, coordinates if np.isfinite(coordinates).all() else None)
