"""--cfg job: the composed config as YAML."""

from typing import Any

from omegaconf import OmegaConf

from ...model.specs import GROUPS, Component
from ..cluster import cluster_settings, cluster_spec, settings_of
from ..components import Catalogue
from ..named_files import GROUP_OF, located
from ..settings import RUN_WIDE, Flat, as_axis, is_run_wide, single
from .compose import compose_config
from .drafts import Request, draft_grids
from .scope import is_interpolated


def job_yaml(catalogue: Catalogue, request: Request, resolve: bool) -> str:
    grids, run_wide = (_resolved if resolve else _as_written)(catalogue, request)
    first, *others = nested = [_nested(grid, catalogue, request.search) for grid in grids]
    shared = {
        key: value
        for key, value in first.items()
        if all(key in other and other[key] == value for other in others)
    }
    parts = [{key: value for key, value in grid.items() if key not in shared} for grid in nested]
    return OmegaConf.to_yaml(shared | ({"grids": parts} if any(parts) else {}) | run_wide)


def _resolved(catalogue: Catalogue, request: Request) -> tuple[list[Flat], Flat]:
    config = compose_config(catalogue, request)
    spec = cluster_spec(config.cluster, config.cluster_interpolations, catalogue.library)
    cluster = {"name": config.cluster["name"], **settings_of(spec)}
    grids = [flat for grid in config.grids for flat in grid.positions]
    unzipped = [{key: value for key, value in flat.items() if key != "zip"} for flat in grids]
    metrics = [
        {"name": one.name} | {key: _bare(key, [value]) for key, value in one.params.items()}
        for one in config.options.metrics
    ]
    named = [one["name"] if len(one) == 1 else one for one in metrics]
    return unzipped, {"cluster": cluster, **config.options._asdict(), "metrics": named}


def _as_written(catalogue: Catalogue, request: Request) -> tuple[list[Flat], Flat]:
    drafts = draft_grids(catalogue.library, request).grids
    for draft in drafts:
        for key in (f"files.{name}" for name in GROUP_OF):
            if draft.flat.get(key) and not is_interpolated(draft.flat[key]):
                draft.flat[key] = located(key, draft.flat[key], draft.origins.get(key))
    whole = drafts[0].flat
    name = single("cluster", whole["cluster"])
    cluster = {"name": name} | (given := _under("cluster", whole))
    if not is_interpolated(name):
        cluster = {"name": name} | cluster_settings(name, given, catalogue.library)
        del cluster["kind"]
    grids = [{k: v for k, v in draft.flat.items() if not is_run_wide(k)} for draft in drafts]
    run_wide = {"cluster": cluster} | {key: whole[key] for key in (*RUN_WIDE, "metrics")}
    return grids, run_wide | ({"metric": params} if (params := _under("metric", whole)) else {})


def _under(group: str, flat: Flat) -> Flat:
    return {key.partition(".")[2]: v for key, v in flat.items() if key.startswith(f"{group}.")}


def _nested(flat: Flat, catalogue: Catalogue, search: bool) -> Flat:
    """Nest the parameters under their options. One that no option has keeps its dotted key."""
    shown = {key: value for key, value in flat.items() if not key.startswith("files.")}
    zipped = repr(flat.get("zip"))
    for group in (group for group in GROUPS if group in flat):
        options: list[Any] = []
        for entry in catalogue.entries(group, flat[group]):
            if isinstance(entry, Component):  # It stands under `files`.
                continue
            name = entry["name"]
            defaults = {} if is_interpolated(name) else catalogue.defaults(group, name)
            dotted = {k: _bare(k, v) for k, v in _under(group, flat).items() if k in defaults}
            options.append({"name": name} | defaults | entry | dotted if defaults else entry)
            for key in (f"{group}.{key}" for key in dotted):
                if repr(key) not in zipped:
                    shown.pop(key, None)
        shown[group] = [one["name"] if len(one) == 1 else one for one in options]
        if not options:
            del shown[group]
    if search:
        shown["restarts"] = shown.pop("instances")
    if files := _under("files", flat):
        paths = {
            key: list(map(str, as_axis(key, files[key]))) for key in GROUP_OF if files.get(key)
        }
        shown["files"] = files | {key: _bare(key, value) for key, value in paths.items()}
    return {
        key: value if key in ("zip", "exclude") else _bare(key, value)
        for key, value in shown.items()
    }


def _bare(key: str, value: Any) -> Any:
    values = as_axis(key, value)
    return values[0] if len(values) == 1 and not isinstance(values[0], list) else values
