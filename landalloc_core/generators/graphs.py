"""Plot graphs. Each is f(m, rng) for any number of plots m."""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np
from numpy.random import Generator

from ..instance import MAX_PLOTS, Floats, Shape
from .parameters import Parameter
from .plot_map import PlotMap, on_a_circle, polygon
from .village import village

_SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])


def path(m: int, rng: Generator) -> PlotMap:
    """One row of plots."""
    points = np.column_stack((np.arange(m, dtype=float), np.zeros(m)))
    return PlotMap(m, [(plot, plot + 1) for plot in range(m - 1)], points)


def cycle(m: int, rng: Generator) -> PlotMap:
    """A ring of plots."""
    return PlotMap(m, [(plot, (plot + 1) % m) for plot in range(m) if m > 1], on_a_circle(m))


def star(m: int, rng: Generator) -> PlotMap:
    """One plot that borders all the others."""
    points = np.vstack(([0.0, 0.0], on_a_circle(m - 1)))
    return PlotMap(m, [(0, plot) for plot in range(1, m)], points)


def grid(
    m: int,
    rng: Generator,
    *,
    columns: Annotated[
        int | None, Parameter(int, "plots in a row; null for a near square", 1, MAX_PLOTS)
    ] = None,
) -> PlotMap:
    """Square plots; the last row may be short."""
    width = columns or math.isqrt(m - 1) + 1
    across = [(plot, plot + 1) for plot in range(m - 1) if (plot + 1) % width]
    down = [(plot, plot + width) for plot in range(m - width)]
    points = np.column_stack((np.arange(m) % width, -(np.arange(m) // width))).astype(float)
    return PlotMap(m, across + down, points, lambda: [polygon(at + _SQUARE) for at in points])


def voronoi(m: int, rng: Generator) -> PlotMap:
    """A square cut into the cells of random points."""
    from scipy.spatial import Voronoi

    points = rng.random((m, 2))
    # Mirror images end each cell at the square's sides, so that cells touch only inside it.
    mirrors = [
        points * (-1, 1),
        points * (1, -1),
        (2, 0) + points * (-1, 1),
        (0, 2) + points * (1, -1),
    ]
    cells = Voronoi(np.vstack((points, *mirrors)))
    edges = cells.ridge_points[(cells.ridge_points < m).all(axis=1)].tolist()
    side = math.sqrt(m)

    def shape(plot: int) -> Shape:
        corners: Floats = cells.vertices[cells.regions[cells.point_region[plot]]]
        dx, dy = (corners - points[plot]).T
        return polygon(side * corners[np.argsort(np.arctan2(dy, dx))])

    return PlotMap(m, edges, side * points, lambda: [shape(plot) for plot in range(m)])


def random(
    m: int,
    rng: Generator,
    *,
    degree: Annotated[float, Parameter(float, "mean number of neighbours", 0, 100)] = 3.0,
) -> PlotMap:
    """Any two plots are adjacent with equal chance."""
    pairs = m * (m - 1) // 2
    count = rng.binomial(pairs, min(1.0, degree / max(1, m - 1)))
    chosen = rng.choice(pairs, count, replace=False).tolist() if count else []
    # Pair number k joins plot v to plot k - v(v-1)/2.
    uppers = ((1 + math.isqrt(1 + 8 * k)) // 2 for k in chosen)
    return PlotMap(m, [(k - v * (v - 1) // 2, v) for k, v in zip(chosen, uppers)])


GRAPHS: dict[str, Callable[..., PlotMap]] = {
    graph.__name__: graph for graph in (path, cycle, star, grid, village, voronoi, random)
}
