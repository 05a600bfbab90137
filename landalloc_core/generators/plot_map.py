"""What a graph generator returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..instance import Floats, Shape

_MAX_PLOTS_FOR_SPRINGS = 300


@dataclass(frozen=True)
class PlotMap:
    count: int
    edges: Sequence[Sequence[int]]
    coordinates: Floats | None = None
    # The shapes are made on demand, since a sweep never draws them.
    shapes: Callable[[], Sequence[Shape] | None] | None = None


def polygon(corners: Floats) -> Shape:
    ring = np.round(corners, 4).tolist()
    return {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}


def on_a_circle(count: int) -> Floats:
    angles = 2 * np.pi * np.arange(count) / max(1, count)
    return np.column_stack((np.cos(angles), np.sin(angles)))


def positions(count: int, edges: Sequence[Sequence[int]], coordinates: Floats | None) -> Floats:
    """Return the plots' coordinates, or without any, a layout that keeps neighbours close."""
    if coordinates is not None:
        return coordinates
    import networkx as nx

    graph = nx.empty_graph(count)
    graph.add_edges_from(edges)
    if count <= _MAX_PLOTS_FOR_SPRINGS:
        return np.array(list(nx.spring_layout(graph, seed=0).values()))
    points = np.empty((count, 2))
    points[list(nx.dfs_preorder_nodes(graph))] = on_a_circle(count)
    return points
