"""Lay the defaults, an experiment and the overrides over one another, with nothing resolved."""

import os
import shlex
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from landalloc_core.errors import InputError, brief, unknown

from ...storage.notices import say
from ...storage.secrets import hidden_override
from ..library import Library
from ..named_files import GROUP_OF
from ..settings import CHOICES, REQUIRED, SEARCH_KEYS, Flat, as_axis, is_run_wide, single
from .choices import Chooser
from .hydra_keys import PARAMS
from .includes import Layer, read_layer
from .keys import checked_key, flattened, is_hydras
from .overrides import Removal, parse_override, parse_overrides

DEFAULT_CLUSTER = "LANDALLOC_CLUSTER"
"""The variable whose overrides choose the cluster when neither the command nor a config does."""


class Pattern(NamedTuple):
    """What the run that --like names was asked for. It takes the place of an experiment."""

    run: str
    search: bool
    grids: list[tuple[Flat, frozenset[str]]]  # each with the keys that its user set beside files
    settings: Flat  # those that hold for the whole run, but for the cluster
    notes: list[str]
    titles: dict[str, str]  # of the user's mechanisms


@dataclass(frozen=True)
class Request:
    """What a command line or a call asks for."""

    overrides: Sequence[str]
    search: bool = False
    config_name: str | None = None
    files: Flat = field(default_factory=dict)  # from --map, --scale and the like
    multirun: bool = False
    has_out: bool = False  # whether --out names the folder
    like: Pattern | None = None
    has_client: bool = False  # whether the caller brings a cluster of her own


class Draft(NamedTuple):
    """One grid as it is written, with the settings that hold for the whole run."""

    flat: Flat
    origins: dict[str, Path | None]  # the file that set each key; None for the command line
    chosen: set[str]  # the keys that the user set for this sweep


class Drafts(NamedTuple):
    grids: list[Draft]
    experiment: str | None
    overridden: set[str]


def draft_grids(library: Library, request: Request) -> Drafts:
    search = request.search
    experiment, given, removals = _sorted_overrides(library, request)
    shipped, layers, chosen = _layers(library, request, experiment)
    base = _stacked(layers)
    params = _sweeper_params(base, library, search)
    ours = library.folders[-1]
    named = [key for key, file in base.origins.items() if not (file and ours in file.parents)]
    # Only a local cluster has cluster.workers, so that key chooses it.
    choosing = {"cluster", "cluster.workers", "cluster._target_"}
    if not request.has_client and choosing.isdisjoint([*named, *params, *given, *removals]):
        own_settings = {key: base.flat[key] for key in named if key in base.flat}
        base.flat |= _cluster_of_the_environment(library) | own_settings
    written = None if "grids" in removals else base.flat.get("grids")
    if like := request.like:
        if any(experiment) or request.config_name or "grids" in given:
            raise InputError(
                f"--like takes its grids from {like.run}; name no experiment or config"
            )
        # Of the user's config, only the cluster and the run's folder still count.
        here = {key: one for key, one in base.flat.items() if is_run_wide(key)}
        here = {key: one for key, one in here.items() if not _is_under(key, "metric")}
        base.flat, params, chosen = shipped | here | like.settings, {}, set()
        parts = [dict(flat) for flat, _ in like.grids]
    else:
        parts = _parts(given.pop("grids", None) or written or [{}], search)
    set_in = [set(keys) for _, keys in like.grids] if like else parts
    for key, removal in removals.items():
        _remove(key, removal, [base.flat, *parts, params], shipped)
        base.origins.pop(key, None)
        chosen -= {name for name in chosen if _is_under(name, key)}
    base.flat.pop("grids", None)
    missing = [key for key in REQUIRED if key not in base.flat | parts[0] | params | given]
    if missing:
        raise InputError(f"config.yaml lacks the key {missing[0]}; put it back")
    flags = {f"files.{key}": value for key, value in request.files.items()}
    if flags.keys() & given.keys():
        key = min(flags.keys() & given.keys())
        raise InputError(f"{key} is given both as an override and by its flag; keep one")
    reading = [key for key in given | flags if key.startswith("files.")]
    if like and reading and all(key.removeprefix("files.") not in GROUP_OF for key in reading):
        raise InputError(
            f"{reading[0]} has no effect on the files that {like.run} has already read; "
            "name the file again, or leave it out"
        )
    if flags:  # A flag's file goes into every grid, and gives way to a key that any of them sets.
        chosen |= {key for keys in set_in for key in keys}
    drafts = []
    for part, keys in zip(parts, set_in):
        own = [
            Layer(part, dict.fromkeys(part, base.origins.get("grids"))),
            Layer(params, dict.fromkeys(params, base.origins.get("hydra"))),
            Layer(given | flags, dict.fromkeys(given | flags)),
        ]
        grid = _stacked([base, *own])
        _make_way_for_files(grid, own)
        _refuse_missing(grid.flat)
        drafts.append(Draft(grid.flat, grid.origins, {*chosen, *keys, *params, *given}))
    return Drafts(drafts, experiment[0] if experiment else None, set(given))


def _cluster_of_the_environment(library: Library) -> Flat:
    advice = "it should hold overrides, such as: cluster=remote cluster.address=tcp://HOST:8786"
    try:
        words = shlex.split(os.environ.get(DEFAULT_CLUSTER, ""))
    except ValueError:
        raise InputError(f"{DEFAULT_CLUSTER} has an open quote; {advice}") from None
    if not all(_is_under(word.partition("=")[0], "cluster") and "=" in word for word in words):
        raise InputError(f"{DEFAULT_CLUSTER} sets something other than the cluster; {advice}")
    if words:
        say(f"note: {DEFAULT_CLUSTER} sets {shlex.join(map(hidden_override, words))}")
    return flattened(dict(parse_overrides(words, library)), search=False)


def _sorted_overrides(
    library: Library, request: Request
) -> tuple[list[Any], Flat, dict[str, Removal | None]]:
    """Sort the overrides into the experiment, the settings and the removals.

    The experiment comes in a list: empty if none is given, and [None] if it is given as null. A
    removal is None if it takes back an earlier override, and so need not find its key in a file.
    """
    experiment: list[Any] = []
    given: Flat = {}
    removals: dict[str, Removal | None] = {}
    for key, value in parse_overrides(request.overrides, library):
        if key == "experiment":
            experiment = [None if isinstance(value, Removal) else single(key, value)]
        elif isinstance(value, Removal):
            takes_back = any(_is_under(name, key) for name in given)
            removals[checked_key(key, request.search)] = None if takes_back else value
            given = {name: one for name, one in given.items() if not _is_under(name, key)}
        elif is_hydras(key) and isinstance(value, dict):
            raise InputError(f"write each key of {key} by itself, as in hydra.run.dir=PATH")
        else:
            given[key] = value
    given = flattened(given, request.search)
    if any(_is_under(key, PARAMS) for key in given):
        raise InputError(f"{PARAMS} belongs in a file; on the command line, write n=20,35")
    return experiment, given, removals


def _layers(
    library: Library, request: Request, experiment: list[Any]
) -> tuple[Flat, list[Layer], set[str]]:
    """Return our defaults, every layer from the lowest up, and the keys that count as chosen."""
    chooser, search = Chooser(library), request.search
    named = (request.config_name or "config").removesuffix(".yaml")
    top: list[Layer] = []
    # The highest layer is read first, so that its overrides reach the others' defaults lists.
    if experiment and experiment[0] is not None:
        files = library.files("experiment")
        if not isinstance(experiment[0], str) or experiment[0] not in files:
            raise unknown("experiment", experiment[0], files)
        folder = files[experiment[0]].parents[1]
        top.append(read_layer(library, chooser, folder, f"experiment/{experiment[0]}", search))
    chosen = {key for layer in top for key in layer.flat}
    chooser.skips_experiments = bool(experiment)
    roots = [(folder, "config") for folder in library.roots()]
    if named != "config":
        layer = read_layer(library, chooser, _folder_of(named, library), named, search)
        inherited = [folder / "config.yaml" for folder, _ in roots]
        chosen |= {key for key in layer.flat if layer.origins.get(key) not in inherited}
        top.insert(0, layer)
        roots = roots[:1]
    if search:
        roots += [(folder, "worst_case") for folder in library.roots("worst_case")]
    low = [read_layer(library, chooser, *root, search) for root in reversed(roots)][::-1]
    shipped: Flat = {}
    for (folder, _), layer in zip(roots, low):
        if folder == library.folders[-1]:
            shipped |= layer.flat
        elif any(key.startswith("files.") for key in layer.flat):
            chosen |= set(layer.flat)  # Keys set beside a file are meant for that file.
    return shipped, [*low, *top], chosen


def _folder_of(name: str, library: Library) -> Path:
    if Path(name).is_absolute() or ".." in Path(name).parts:
        raise InputError("--config-name takes a name, not a path; give its folder as --config-dir")
    if folders := library.roots(name):
        return folders[-1]
    if name in library.files("experiment"):
        raise InputError(f"{name} is an experiment; write experiment={name}")
    if len(library.folders) == 1:
        raise InputError(f"there is no config {brief(name)}; give its folder as --config-dir")
    raise unknown("config", name, library.files(""))


def _stacked(layers: Sequence[Layer]) -> Layer:
    whole = Layer()
    for layer in layers:
        gone = {*layer.resets, *([PARAMS] if PARAMS in layer.flat else [])}
        kept = {k: v for k, v in whole.flat.items() if not any(_is_under(k, one) for one in gone)}
        whole.flat = kept | layer.flat
        earlier = {key: file for key, file in whole.origins.items() if key not in layer.origins}
        whole.origins = earlier | layer.origins
    return whole


def _sweeper_params(base: Layer, library: Library, search: bool) -> Flat:
    """Take hydra.sweeper.params out of `base`, and read each as an override, as Hydra does."""
    params: Flat = {}
    base.flat.pop(PARAMS, None)
    written = {key: base.flat.pop(key) for key in list(base.flat) if _is_under(key, PARAMS)}
    pending = [(key.removeprefix(f"{PARAMS}."), value) for key, value in written.items()]
    for key, value in pending:
        if key.startswith("~") or key == "grids" or is_hydras(key):
            raise InputError(f"{key} cannot stand in {PARAMS}; move it out")
        if isinstance(value, dict) and "name" not in value:
            pending += [(f"{key}.{name}", one) for name, one in value.items()]
        else:
            is_text = isinstance(value, str)
            params.update([parse_override(f"{key}={value}", library) if is_text else (key, value)])
    return flattened(params, search)


def _parts(grids: Any, search: bool) -> list[Flat]:
    if not isinstance(grids, list) or not all(isinstance(part, dict) for part in grids):
        raise InputError("grids must be a list of grids, each with keys and values")
    parts = [flattened(part, search) for part in grids]
    for key in {key for part in parts for key in part}:
        if key == "grids" or is_run_wide(key):
            raise InputError(f"{key} holds for the whole run; move it out of grids")
    return parts


def _is_under(name: str, key: str) -> bool:
    return name == key or name.startswith(f"{key}.")


def _remove(key: str, removal: Removal | None, flats: list[Flat], shipped: Flat) -> None:
    """Take a key out of the files' settings. One that a sweep needs goes back to our default."""
    base, *_, params = flats
    before = deepcopy(flats)
    removed = []
    if _is_under(PARAMS, key):
        params.clear()
    for flat in flats:
        wanted = key.removeprefix(f"{PARAMS}.") if flat is params else key
        removed += [flat.pop(name) for name in list(flat) if _is_under(name, wanted)]
        removed += _remove_inline(key, flat)
    if key in shipped and key in (*REQUIRED, *SEARCH_KEYS):
        base[key] = shipped[key]
    if removal is None:
        return
    if before == flats:
        raise InputError(f"~{key} has nothing to remove; to change a default, write {key}=VALUE")
    expected = removal.only_if
    if expected is not None and not any(one in (expected, [expected]) for one in removed):
        raise InputError(
            f"{key} is not {brief(expected)}; write ~{key} to remove all of it, "
            "or list the values to keep"
        )


def _remove_inline(key: str, flat: Flat) -> list[Any]:
    group, dot, parameter = key.partition(".")
    if not dot or group not in CHOICES or group not in flat:
        return []
    entries = [entry for entry in as_axis(group, flat[group]) if isinstance(entry, dict)]
    return [entry.pop(parameter) for entry in entries if parameter in entry]


def _make_way_for_files(grid: Layer, own: list[Layer]) -> None:
    """Drop the generators that a file replaces. Those named beside the file or later stay."""
    order = list(grid.origins)
    for name, group in GROUP_OF.items():
        if not grid.flat.get(key := f"files.{name}"):
            continue
        if holders := [layer for layer in own if key in layer.flat]:
            stays = any(group in layer.flat for layer in own[own.index(holders[-1]) :])
        else:
            is_beside = grid.origins.get(group) == grid.origins.get(key)
            stays = is_beside or group in order[order.index(key) :]
        if not stays:
            grid.flat.pop(group, None)


def _refuse_missing(flat: Flat) -> None:
    for key, value in flat.items():
        if value in ("???", ["???"]):
            raise InputError(f"the config leaves {key} to you; add {key}=VALUE")
