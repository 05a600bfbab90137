"""Plot values. Each is f(n, plot_map, rng) and returns agents × plots."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from numpy.random import Generator

from ..instance import MAX_PLOTS, Floats
from .parameters import Parameter
from .plot_map import PlotMap, positions

Liked = Annotated[float, Parameter(float, "share of the plots that an agent likes")]
Common = Annotated[float, Parameter(float, "weight of the quality that all agree on")]
Noise = Annotated[float, Parameter(float, "weight of private whim")]


def binary(
    n: int,
    plot_map: PlotMap,
    rng: Generator,
    *,
    p: Liked = 0.2,
    k: Annotated[
        int | None,
        Parameter(int, "k likes each (at most m), in place of p", 0, MAX_PLOTS, replaces="p"),
    ] = None,
) -> Floats:
    """Each agent likes each plot, or not, independently."""
    draws = rng.random((n, plot_map.count))
    return (draws < p).astype(float) if k is None else _top(draws, k)


def uniform(n: int, plot_map: PlotMap, rng: Generator) -> Floats:
    """Independent values from 0 to 1."""
    return rng.random((n, plot_map.count))


def correlated(n: int, plot_map: PlotMap, rng: Generator, *, common: Common = 0.5) -> Floats:
    """A common plot quality, plus each agent's taste."""
    quality = rng.random(plot_map.count)
    return np.minimum(1, common * quality + (1 - common) * rng.random((n, plot_map.count)))


def spatial(n: int, plot_map: PlotMap, rng: Generator, *, noise: Noise = 0.2) -> Floats:
    """Each weighs the centre, the view and level ground."""
    points = positions(plot_map.count, plot_map.edges, plot_map.coordinates)
    points = (points - points.mean(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    directions = rng.normal(size=(4, 2))
    to_view, *waves = (points[:, None] * directions).sum(axis=2).T
    slope = sum(np.sin(6 * wave + rng.uniform(0, 2 * np.pi)) for wave in waves)
    features = [_stretched(f) for f in (-np.hypot(*points.T), to_view, -np.abs(slope))]
    weights = rng.dirichlet(np.full(3, 0.7), n)
    # This sum avoids a matrix product, which rounds differently from one processor to the next.
    merit = sum(np.outer(weight, feature) for weight, feature in zip(weights.T, features))
    values = (1 - noise) * merit + noise * rng.random((n, plot_map.count))
    return np.clip(np.round(values, 7), 0, 1)


def correlated_binary(
    n: int, plot_map: PlotMap, rng: Generator, *, p: Liked = 0.2, common: Common = 0.5
) -> Floats:
    """Each likes her best plots under correlated."""
    return _top(correlated(n, plot_map, rng, common=common), round(p * plot_map.count))


def spatial_binary(
    n: int, plot_map: PlotMap, rng: Generator, *, p: Liked = 0.2, noise: Noise = 0.2
) -> Floats:
    """Each likes her best plots under spatial."""
    return _top(spatial(n, plot_map, rng, noise=noise), round(p * plot_map.count))


def _top(scores: Floats, k: int) -> Floats:
    values = np.zeros_like(scores)
    np.put_along_axis(values, np.argsort(-scores, axis=1, kind="stable")[:, :k], 1.0, axis=1)
    return values


def _stretched(feature: Floats) -> Floats:
    spread = np.ptp(feature)
    return (feature - feature.min()) / spread if spread > 1e-9 else np.full(len(feature), 0.5)


VALUATIONS: dict[str, Callable[..., Floats]] = {
    "binary": binary,
    "uniform": uniform,
    "correlated": correlated,
    "correlated_binary": correlated_binary,
    "spatial": spatial,
    "spatial_binary": spatial_binary,
}
