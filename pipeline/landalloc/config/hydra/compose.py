"""From a request to a config with nothing left to resolve."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from landalloc_core.errors import InputError

from ...model.specs import GENERATED, Options
from ...storage.secrets import hidden_override
from ..components import Catalogue
from ..metrics import chosen_metrics
from ..named_files import GROUP_OF, FileReader, located
from ..settings import CHOICES, RUN_WIDE, Flat, as_axis, is_run_wide, single
from .drafts import Draft, Drafts, Request, draft_grids
from .out_folder import folder_key
from .overrides import uninterpolated
from .positions import positions_of
from .scope import Scope, Tree, Varies, is_interpolated


class ConfigGrid(NamedTuple):
    written: Flat
    positions: list[Flat]  # several where keys move together
    chosen: set[str]  # the keys set by the experiment or the overrides


@dataclass(frozen=True)
class Config:
    grids: list[ConfigGrid]
    options: Options
    cluster: Flat  # its name and every setting
    cluster_interpolations: Flat  # as they are written, since the values may be secret
    folder: str | None  # from hydra.run.dir or hydra.sweep.dir
    experiment: str | None
    search: bool
    overridden: set[str]
    notes: list[str]


def compose_config(catalogue: Catalogue, request: Request) -> Config:
    drafts = draft_grids(catalogue.library, request)
    tree, reader = Tree(catalogue, _facts(request, drafts)), FileReader()
    grids, scopes = [], []
    for draft in drafts.grids:
        flat, fixed = _with_files(draft, tree, reader)
        written = {key: value for key, value in flat.items() if not is_run_wide(key)}
        grids.append(ConfigGrid(written, positions_of(flat, tree, fixed), draft.chosen))
        scopes.append(Scope(tree, flat, flat, fixed))
    _refuse_idle_reading_options(drafts, request)
    whole = scopes[0]
    cluster = whole.parameters("cluster", _settled(whole, "cluster")[0])
    interpolations = {key: raw for key, raw in cluster.items() if is_interpolated(raw)}
    options = {key: ok(key, single(key, _settled(whole, key))) for key, ok in RUN_WIDE.items()}
    first = drafts.grids[0].flat
    metrics = chosen_metrics(
        catalogue, first, lambda key, raw: _settled(whole.with_setting(key, raw), key)
    )
    key, notes = folder_key(drafts, request)
    return Config(
        grids=grids,
        options=Options(**options, metrics=metrics),
        cluster=cluster | {key: _settled(whole, f"cluster.{key}") for key in interpolations},
        cluster_interpolations=interpolations,
        folder=_folder(key, scopes) if key else None,
        experiment=drafts.experiment,
        search=request.search,
        overridden=drafts.overridden,
        notes=[*reader.notes, *notes],
    )


def _facts(request: Request, drafts: Drafts) -> dict[str, Any]:
    """What Hydra tells a config about its job, as far as a folder's name is made from it."""
    overrides = [one for one in request.overrides if not one.lstrip("+~").startswith("hydra")]
    overrides = [one for one in overrides if hidden_override(one) == one]
    job = {
        "name": "worst-case" if request.search else "sweep",
        "config_name": request.config_name or "config",
        "override_dirname": uninterpolated(",".join(sorted(overrides))),
    }
    choices = {group: f"${{{group}.name}}" for group in CHOICES} | {"experiment": drafts.experiment}
    runtime = {"cwd": uninterpolated(str(Path.cwd())), "choices": choices}
    return {"experiment": drafts.experiment, "hydra": {"job": job, "runtime": runtime}}


def _settled(scope: Scope, key: str) -> Any:
    try:
        return scope.value(key)
    except Varies as axis:
        raise InputError(
            f"{key} is settled once, so it cannot follow {axis.key}, which has several values; "
            f"give {axis.key} one value, or leave it out of {key}"
        ) from None


def _folder(key: str, scopes: list[Scope]) -> str:
    folder, *others = (_settled(scope, key) for scope in scopes)
    if any(other != folder for other in others):
        raise InputError(f"{key} differs between the grids, which share one folder; simplify it")
    if isinstance(folder, bool) or not isinstance(folder, str | int) or not str(folder).strip():
        raise InputError(f"{key} must be a path or a URL; write it in quotes")
    return str(folder)


def _with_files(draft: Draft, tree: Tree, reader: FileReader) -> tuple[Flat, frozenset[str]]:
    """The grid with its files among the options, and the keys that those files decide."""
    flat, files = dict(draft.flat), {}
    scope = Scope(tree, draft.flat, draft.flat, frozenset())
    for key in [key for key in flat if key.startswith("files.") and flat[key] not in (None, [])]:
        name, value = key.removeprefix("files."), _settled(scope, key)
        if name in GROUP_OF:
            value = located(key, value, draft.origins.get(key))
        files[name] = flat[key] = value
    found = reader.components(files)
    for group, components in found.items():
        flat[group] = [*components, *(as_axis(group, flat[group]) if group in flat else ())]
    _refuse_idle_files(flat, draft)
    fixed = (
        {"n", "spare_plots", *(["phi"] if found.keys() & {"family", "friendship"} else [])}
        if found
        else set()
    )
    return flat, frozenset(fixed - draft.chosen)


def _refuse_idle_files(flat: Flat, draft: Draft) -> None:
    """Refuse a map, values or friends that a config names beside only whole instances.

    The command line may set a config's files aside, but the config itself must use them.
    """
    families = as_axis("family", flat["family"])
    if GENERATED.name in families or is_interpolated(families):
        return
    if any(draft.origins.get(key, "") is None for key in ("family", "files.instance")):
        return
    for key in ("files.map", "files.values", "files.friends"):
        if flat.get(key) and draft.origins.get(key):
            raise InputError(f"{key} has no effect on a whole instance; add family: generated")


def _refuse_idle_reading_options(drafts: Drafts, request: Request) -> None:
    keys = {key for grid in drafts.grids for key, value in grid.flat.items() if value is not None}
    named = {key.removeprefix("files.") for key in keys if key.startswith("files.")}
    if not named & {"map", "values", "friends"}:
        for key in sorted(named - {*GROUP_OF, *request.files}):
            raise InputError(f"files.{key} has no effect without a map or values; name one")
