"""Split a grid where its keys move together: by `zip`, or because one refers to an axis."""

import re

from landalloc_core.errors import InputError, unknown

from ...model.specs import GROUPS
from ..settings import Flat, as_axis, is_run_wide
from .scope import Scope, Tree, Varies, is_interpolated

MAX_POSITIONS = 10_000


def positions_of(grid: Flat, tree: Tree, fixed: frozenset[str]) -> list[Flat]:
    """Split a grid into grids without `${...}`, in each of which every combination runs."""
    done: list[Flat] = []
    pending = _zipped(grid, Scope(tree, grid, grid, fixed))[::-1]
    while pending:
        flat = pending.pop()
        try:
            done.append(_resolved(flat, Scope(tree, flat, grid, fixed)))
        except Varies as axis:
            if len(done) + len(pending) + len(axis.values) > MAX_POSITIONS:
                raise InputError(
                    f"following {axis.key} makes over {MAX_POSITIONS:,} positions; shorten it"
                ) from None
            pending += [flat | {axis.key: [value]} for value in reversed(axis.values)]
    return done


def _zipped(grid: Flat, scope: Scope) -> list[Flat]:
    flat = dict(grid)

    def source(key: str) -> str:
        """The key to zip in this one's place: the axis that it merely repeats, or else itself."""
        if isinstance(flat[key], str) and is_interpolated(flat[key]):
            try:
                flat[key] = scope.value(key)
            except Varies as axis:
                if not re.fullmatch(r"\$\{[\w.]+\}", flat[key]):
                    raise InputError(f"{key} follows {axis.key}; zip that in its place") from None
                flat[axis.key] = axis.values
                return axis.key
        return key

    groups: list[list[str]] = []
    for keys in _zip_groups(grid):
        sources = [source(key) for key in keys]
        linked = [group for group in groups if set(group) & set(sources)] if sources != keys else []
        groups = [group for group in groups if group not in linked]
        groups.append([key for group in (*linked, sources) for key in group])
    return _in_step(flat, groups)


def _resolved(flat: Flat, scope: Scope) -> Flat:
    found = {key: value for key, value in flat.items() if not is_run_wide(key)}
    for key in [key for key in found if key not in GROUPS and is_interpolated(found[key])]:
        found[key] = scope.value(key)
    for group in GROUPS:
        entries = scope.value(group)
        if is_interpolated(flat[group]):
            found[group] = entries
        for entry in entries:
            for name, raw in scope.parameters(group, entry).items():
                key = f"{group}.{name}"
                if name != "name" and key not in flat and is_interpolated(raw):
                    found[key] = scope.value(key)  # This splits a group of several options.
    return found


def _zip_groups(grid: Flat) -> list[list[str]]:
    groups = grid.get("zip") or []
    if isinstance(groups, list) and all(isinstance(key, str) for key in groups):
        groups = [groups] if groups else []
    if not isinstance(groups, list) or not all(isinstance(keys, list) and keys for keys in groups):
        raise InputError("zip must list the keys that move together, as in zip: [n, trials]")
    for key in (key for keys in groups for key in keys):
        if not isinstance(key, str) or key not in grid:
            raise unknown("key in zip", key, grid)
    return groups


def _in_step(grid: Flat, groups: list[list[str]]) -> list[Flat]:
    """One grid for each position of the axes that move together."""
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
