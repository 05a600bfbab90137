"""Turn overrides into a checked sweep, before any work starts."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, product
from pathlib import Path
from typing import Any, cast

from landalloc_core.errors import InputError, brief

from ..config.cluster import ClusterSpec, cluster_spec, kind_of, settings_of
from ..config.components import Catalogue
from ..config.file_axes import refuse_unjoined
from ..config.grid import build_grid
from ..config.hydra.compose import Config, compose_config
from ..config.hydra.drafts import Request
from ..config.hydra.overrides import decoded
from ..config.library import Functions, Library
from ..config.searches import SEARCHED_OVER
from ..config.settings import as_axis, seconds
from ..model.grids import Axes, Grid
from ..model.instances import outline_of
from ..model.specs import AUTO, GROUPS, TRIALS_WORDS, Component, RunKind
from ..storage.manifest import StoredConfig
from ..storage.notices import say
from ..storage.secrets import hidden_settings
from ..storage.urls import Place, run_place


@dataclass(frozen=True)
class Sweep:
    config: Config
    grid: Grid
    cluster: ClusterSpec
    catalogue: Catalogue
    place: Place | None  # where the config says that the run is kept
    titles: dict[str, str]  # of the user's mechanisms
    client_wait: float | None = None  # cluster.wait, for a client that the caller brings

    @property
    def kind(self) -> RunKind:
        return RunKind.SEARCH if self.config.search else RunKind.SWEEP

    def failures(self, count: int) -> str:
        what = "rows or values of metrics" if self.config.options.metrics else "rows"
        return f"{count:,} {what} failed"

    @property
    def notes(self) -> list[str]:
        """What the user should know before the sweep starts."""
        asked = (product(block.axes.mechanism, block.axes.ties) for block in self.grid.blocks)
        on_ties = (outline_of(one).tie_note(ties) for one, ties in dict.fromkeys(chain(*asked)))
        return [*self.config.notes, *dict.fromkeys(filter(None, on_ties))]


def plan_sweep(overrides: Sequence[str], config_dir: Path | None, search: bool = False) -> Sweep:
    return plan_request(Request(overrides, search), config_dir)


def plan_request(
    request: Request, config_dir: Path | None, functions: Functions | None = None
) -> Sweep:
    """Plan the sweep, and check everything that can be checked without starting a cluster."""
    like = request.like
    stored = [
        (group, part)
        for flat, _ in (like.grids if like else ())
        for group in GROUPS
        for part in flat.get(group, ())
    ]
    stored += [("metric", part) for part in (like.settings.get("metrics", ()) if like else ())]
    catalogue = Catalogue(Library(config_dir, functions), request.search, stored)
    kept = (one.name for group, one in stored if one.code and not catalogue.code(group, one.name))
    if like and (names := ", ".join(dict.fromkeys(kept))):  # Checking the grid already loads it.
        say(f"note: this runs the code that {like.run} keeps for {names}, if the grid uses it")
    config = compose_config(catalogue, request)
    settings, wait = dict(config.cluster), None
    if request.has_client and "wait" in settings:
        wait = seconds("cluster.wait", decoded(settings["wait"]))
        if settings["kind"] in ("local", "inline"):
            del settings["wait"]
    cluster = cluster_spec(settings, config.cluster_interpolations, catalogue.library)
    if request.has_client and settings["kind"] not in ("local", "inline"):
        config.notes.append(f"the client takes the place of cluster={settings['name']}")
    place = None if config.folder is None else run_place(config.folder)
    grid = build_grid(config, catalogue)
    if like:
        config.notes.extend(like.notes)
        if request.files or any(key.startswith("files.") for key in config.overridden):
            for block in grid.blocks:
                refuse_unjoined(block.axes)
    titles = (like.titles if like else {}) | catalogue.titles()
    return Sweep(config, grid, cluster, catalogue, place, titles, wait)


def plan_with_functions(
    request: Request, config_dir: Path | None, given: dict[str, Iterable[Callable[..., Any]]]
) -> Sweep:
    """Plan a sweep with the user's functions, by group. They run unless the request chooses."""
    functions: Functions = {}
    for group, some in given.items():
        listed = [some] if callable(some) or isinstance(some, str) else list(some)
        for function in listed:
            name = getattr(function, "__name__", "")
            if not (callable(function) and name.isidentifier()):
                raise InputError(
                    f"{group}s takes functions defined with def, not {brief(function)}; name "
                    "one of ours, or set a parameter, in an override"
                )
            if functions.setdefault(group, {}).setdefault(name, function) is not function:
                raise InputError(f"two of the {group}s are called {name}; rename one")
    keys = {one.lstrip("+").partition("=")[0] for one in request.overrides}
    for group, named in functions.items():
        key = group if group in GROUPS else f"{group}s"
        if not request.config_name and keys.isdisjoint({key, "experiment", "grids"}):
            request = replace(request, overrides=[*request.overrides, f"{key}={','.join(named)}"])
    sweep = plan_request(request, config_dir, functions)
    for group, named in functions.items():
        for name in named.keys() - sweep.catalogue.used(group):
            sweep.config.notes.append(f"the {group} {name} is not run, since no setting names it")
    return sweep


def shown_axes(sweep: Sweep) -> dict[str, Sequence[Any]]:
    """Every value that each key takes, under the keys that the user writes."""
    axes = _as_written(sweep.grid.axes)
    if sweep.kind is RunKind.SEARCH:  # each search is a family of its own, which would be clutter
        axes = {key: values for key, values in axes.items() if key not in SEARCHED_OVER}
        flats = [flat for grid in sweep.config.grids for flat in grid.positions]
        for key in ("budget", "start"):
            axes[key] = list(
                dict.fromkeys(one for flat in flats for one in as_axis(key, flat[key]))
            )
        axes["restarts"] = axes.pop("instances")
    return axes


def _as_written(joined: Axes) -> dict[str, Sequence[Any]]:
    axes: dict[str, Sequence[Any]] = joined._asdict()
    for key in ("precision", "max_trials"):
        axes[key] = [value for value in axes[key] if value is not None]
        if AUTO not in joined.trials:
            del axes[key]
    axes["trials"] = [TRIALS_WORDS.get(trials, trials) for trials in joined.trials]
    return axes


def axes_config(axes: Axes) -> dict[str, Any]:
    """Return the axes as a manifest holds them."""
    return {key: list(map(plain, values)) for key, values in _as_written(axes).items()}


def is_one_product(sweep: Sweep) -> bool:
    """Whether every combination of the axes runs."""
    first, *others = sweep.config.grids
    return not (others or len(first.positions) > 1 or first.written.get("exclude"))


def resolved_config(sweep: Sweep) -> StoredConfig:
    """The config for the manifest, with the grids as written where they are not one product."""
    config: dict[str, object] = {"experiment": sweep.config.experiment}
    config |= {key: list(map(plain, values)) for key, values in shown_axes(sweep).items()}
    if not is_one_product(sweep):
        written = [grid.written for grid in sweep.config.grids]
        config["grids"] = json.loads(json.dumps(written, default=lambda part: part.name))
    config |= sweep.config.options._asdict()
    config["metrics"] = list(map(plain, sweep.config.options.metrics))
    if sweep.titles:
        config["titles"] = sweep.titles
    cluster = hidden_settings(settings_of(sweep.cluster) | sweep.config.cluster_interpolations)
    config["cluster"] = {"name": kind_of(sweep.cluster), **cluster}
    return cast(StoredConfig, config)


def plain(value: object) -> object:
    """Return a setting's value as a manifest holds it."""
    if not isinstance(value, Component):
        return value
    source = {"_source_": value.source.digest} if value.source else {}
    return {"name": value.name, **value.params, **source} if value.params or source else value.name
