"""`zip`: axes that move together."""

from landalloc_core.errors import InputError, unknown

from .settings import Flat, as_axis

MAX_POSITIONS = 10_000


def zip_groups(grid: Flat) -> list[list[str]]:
    groups = grid.get("zip") or []
    if isinstance(groups, list) and all(isinstance(key, str) for key in groups):
        groups = [groups] if groups else []
    if not isinstance(groups, list) or not all(isinstance(keys, list) and keys for keys in groups):
        raise InputError("zip must list the keys that move together, as in zip: [n, trials]")
    for key in (key for keys in groups for key in keys):
        if not isinstance(key, str) or key not in grid:
            raise unknown("key in zip", key, grid)
    return groups


def zipped(grid: Flat, groups: list[list[str]]) -> list[Flat]:
    """One grid for each position."""
    grids = [grid]
    for keys in groups:
        axes = {key: as_axis(key, grid[key]) for key in keys}
        length = max(map(len, axes.values()))
        if any(len(values) not in (1, length) for values in axes.values()):
            lengths = ", ".join(f"{key} has {len(values)}" for key, values in axes.items())
            raise InputError(f"zipped axes need equally many values, but {lengths}")
        if len(grids) * length > MAX_POSITIONS:
            raise InputError(f"zip makes over {MAX_POSITIONS:,} positions; shorten its axes")
        grids = [
            flat | {key: values[index % len(values)] for key, values in axes.items()}
            for flat in grids
            for index in range(length)
        ]
    return grids
