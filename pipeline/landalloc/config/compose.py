"""Lay the defaults, an experiment and the overrides over one another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from landalloc_core.errors import InputError, brief, unknown

from ..model.specs import GROUPS, Component, Options
from .library import Library
from .overrides import parse_overrides
from .settings import AXES, RUN_WIDE, SEARCH_KEYS, STRUCTURE, as_axis, single

Flat = dict[str, Any]
"""Keys such as `n` and `valuation.p`, each with a value or a list of values."""
_NESTED = (*GROUPS, "cluster")


@dataclass(frozen=True)
class Config:
    grids: list[Flat]
    options: Options
    cluster: Flat
    experiment: str | None
    search: bool
    chosen: set[str]  # the keys set by the experiment or the overrides
    overridden: set[str]


def compose_config(
    library: Library, overrides: Sequence[str], files: dict[str, list[Component]], search: bool
) -> Config:
    given = parse_overrides(overrides)
    experiment = single("experiment", given.pop("experiment", None))
    layers = library.roots() + (library.roots("worst_case") if search else [])
    if experiment is not None:
        layers.append(library.option("experiment", experiment))
    base: Flat = {}
    for layer in layers:
        base |= _flattened(layer, search)
    last = _flattened(given, search)
    parts = last.pop("grids", None) or base.get("grids") or [{}]
    base.pop("grids", None)
    if not isinstance(parts, list) or not all(isinstance(part, dict) for part in parts):
        raise InputError("grids must be a list of grids, each with keys and values")
    parts = [_flattened(part, search) for part in parts]
    for key in {key for part in parts for key in part}:
        if key == "grids" or _is_run_wide(key):
            raise InputError(f"{key} holds for the whole run; move it out of grids")
    merged = [_interpolated(base | part | last) for part in parts]
    whole = merged[0]
    missing = [key for key in (*_NESTED, *AXES, *RUN_WIDE) if key not in whole]
    if missing:
        raise InputError(f"config.yaml lacks the key {missing[0]}; put it back")
    chosen = {*last, *(key for part in parts for key in part)}
    chosen |= set(_flattened(layers[-1], search)) if experiment is not None else set()
    for group, components in files.items():
        # A file replaces the generators, but for those named on the command line.
        for grid in merged:
            grid[group] = [*components, *(as_axis(group, grid[group]) if group in last else ())]
    return Config(
        search=search,
        chosen=chosen,
        overridden=set(last),
        grids=[{key: value for key, value in m.items() if not _is_run_wide(key)} for m in merged],
        options=Options(**{key: ok(key, single(key, whole[key])) for key, ok in RUN_WIDE.items()}),
        cluster={key: value for key, value in whole.items() if key.split(".")[0] == "cluster"},
        experiment=experiment,
    )


def _is_run_wide(key: str) -> bool:
    return key in RUN_WIDE or key.split(".")[0] == "cluster"


def _flattened(layer: Flat, search: bool) -> Flat:
    """Check the keys, and turn `valuation: {name: binary, p: 0.1}` into two of them."""
    flat: Flat = {}
    for key, value in layer.items():
        if key in SEARCH_KEYS:
            if not search:
                raise InputError(f"{key} belongs to landalloc worst-case, not to a sweep")
            flat["instances" if key == "restarts" else key] = value
            continue
        group, dot, _ = str(key).partition(".")
        if group not in (_NESTED if dot else (*_NESTED, *AXES, *RUN_WIDE, *STRUCTURE)):
            known = (*_NESTED, *AXES, *RUN_WIDE, *STRUCTURE, "experiment", *SEARCH_KEYS * search)
            if dot and group in known:
                raise InputError(f"{group} has no parameters; remove {brief(key)}")
            raise unknown("key", group, (*known, "cluster.workers", "valuation.p"))
        if key in _NESTED and isinstance(value, dict) and (key == "cluster" or "name" not in value):
            flat |= {key if name == "name" else f"{key}.{name}": v for name, v in value.items()}
        else:
            flat[key] = value
    return flat


def _interpolated(flat: Flat) -> Flat:
    """Resolve ${key} last, so that it sees the overrides."""
    if "${" not in repr(flat):
        return flat
    try:
        return OmegaConf.to_container(OmegaConf.create(flat), resolve=True)  # type: ignore[return-value]
    except OmegaConfBaseException as error:
        raise InputError(f"cannot resolve the config: {str(error).splitlines()[0]}") from None
