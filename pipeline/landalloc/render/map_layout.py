"""Where to draw each plot."""

import math

import numpy as np

from landalloc_core import Instance
from landalloc_core.generators import positions

_MAX_PLOTS_BY_COMPONENT = 120


def plot_points(instance: Instance) -> np.ndarray:
    if instance.coordinates is None and instance.m <= _MAX_PLOTS_BY_COMPONENT:
        points = _by_component(instance)
    else:
        points = positions(instance.m, instance.edges, instance.coordinates)
    is_a_long_row = instance.m > 12 and np.ptp(points[:, 1]) == 0 and not instance.shapes
    return _snake(points) if is_a_long_row else points


def _by_component(instance: Instance) -> np.ndarray:
    """Lay out each connected block of plots alone, then arrange the blocks in rows.

    A single layout for all the blocks would crush them.
    """
    import networkx as nx

    graph = nx.empty_graph(instance.m)
    graph.add_edges_from(instance.edges)
    points, x, y, height = np.zeros((instance.m, 2)), 0.0, 0.0, 0.0
    for block in sorted(nx.connected_components(graph), key=len, reverse=True):
        plots, part = sorted(block), graph.subgraph(block)
        if len(plots) > 1:
            layout = nx.kamada_kawai_layout(part)
            unit = np.mean([math.dist(layout[u], layout[v]) for u, v in part.edges])
            placed = np.array([layout[plot] for plot in plots]) / unit
            placed = placed @ np.linalg.svd(placed - placed.mean(axis=0))[2].T  # lay it flat
            points[plots] = placed - placed.min(axis=0)
        across, down = points[plots].max(axis=0)
        if x and x + across > 1.3 * math.sqrt(instance.m):
            x, y, height = 0.0, y + height + 1, 0.0
        points[plots] = (points[plots] + (x, y)) * (1, -1)
        x, height = x + across + 1, max(height, down)
    return points


def _snake(points: np.ndarray) -> np.ndarray:
    """Fold a long row of plots."""
    width = math.isqrt(2 * len(points))
    row, column = np.divmod(np.argsort(np.argsort(points[:, 0])), width)
    return np.column_stack((np.where(row % 2, width - 1 - column, column), -row)).astype(float)


def aspect_of(points: np.ndarray) -> float:
    """How much to stretch the y axis against the x axis, so that the map keeps its shape.

    A map under a degree across, far from the origin, is taken to be in longitude and latitude.
    """
    x, y = np.abs(points).max(axis=0)
    in_degrees = np.ptp(points, axis=0).max() < 1 and 5 < y < 85 and x <= 180
    return 1 / math.cos(math.radians(y)) if in_degrees else 1.0
