"""A run's agenda: all that its sweeps have asked for, and today's version of each input.

A run reports exactly the rows of its agenda, each once, and counts the rest of them as missing.
The agenda is inputs/grids.json. Writing it is the moment at which an edit takes effect: from then
on, readers pass over the rows of earlier versions, whether or not they have been moved out yet.
"""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from landalloc_core import InputError

from ..model.grids import Axes, Block, axes_of, grid_of
from ..model.specs import (
    AUTO,
    GENERATED,
    GROUPS,
    TRIALS_WORDS,
    Cell,
    Component,
    Origin,
    RunKind,
    Scenario,
    Source,
    UserCode,
    UserFile,
    params_json,
)
from .files import write_text
from .inputs import store_input
from .manifest import read_manifest
from .run_folder import INPUTS
from .schema import METRIC_NAME

GRIDS = f"{INPUTS}/grids.json"
SETTINGS_OF_A_CELL = tuple(
    dict.fromkeys(
        (
            *("scenario_id", "cell_id", "sources", *Scenario._fields, *Cell._fields),
            *(f"{group}_params" for group in GROUPS),
        )
    )
)
"""The columns from which `specs_of` tells what was run."""

Versions = dict[tuple[str, str], list[Source]]
"""By group and name, what the name stands for. A file has several if it is read in several ways."""


@dataclass(frozen=True)
class Agenda:
    blocks: Sequence[Block]  # the latest sweep's first; none in a run that has no record of them
    versions: Versions
    metrics: Sequence[Component] = ()  # all that were asked for, each in today's version


def versions_in(blocks: Iterable[Block]) -> Versions:
    found: Versions = {}
    for block in blocks:
        for group, part in block.axes.components():
            if part.source and part.source not in found.setdefault((group, part.name), []):
                found[group, part.name].append(part.source)
    return found


def write_agenda(run: Path, agenda: Agenda) -> None:
    for sources in agenda.versions.values():
        for source in sources:
            store_input(source, run)
    for metric in agenda.metrics:
        if metric.source:
            store_input(metric.source, run)
    inputs = [
        {"group": group, "name": name, **_source_json(source)} | _origin_json(source, run)
        for (group, name), sources in agenda.versions.items()
        for source in sources
    ]
    blocks = dict.fromkeys(
        json.dumps({"chosen": sorted(chosen), **axes._asdict()}, default=_component_json)
        for axes, chosen in agenda.blocks
    )
    lines = ",\n".join(blocks)
    metrics = json.dumps(list(agenda.metrics), default=_component_json)
    head = f'"inputs": {json.dumps(inputs)},\n"metrics": {metrics}'
    write_text(run / GRIDS, f'{{{head},\n"blocks": [\n{lines}\n]}}\n')


def read_agenda(run: Path) -> Agenda:
    """Return the agenda. Its files and code are known by their digests alone."""
    if not (run / GRIDS).exists():
        return Agenda([], _versions_in_the_manifest(run), _metrics_in_the_manifest(run))
    try:
        stored = json.loads((run / GRIDS).read_bytes())
        versions: Versions = {}
        for one in stored["inputs"]:
            versions.setdefault((one["group"], one["name"]), []).append(_located(one, run))
        metrics = latest_of(map(_component_of, stored.get("metrics", ())))
        return Agenda([*map(_block_of, stored["blocks"])], versions, metrics)
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        raise InputError(
            f"{run / GRIDS} is damaged; restore it, or delete it, after which the run keeps its "
            "rows but forgets which others it lacks"
        ) from None


def latest_of(metrics: Iterable[Component]) -> list[Component]:
    """Keep the last metric of each name. A name that SQL would misread can only be damage."""
    named = {one.name.lower(): one for one in metrics if METRIC_NAME.fullmatch(one.name)}
    return list(named.values())


def _source_json(source: Source) -> dict[str, Any]:
    return {"file" if isinstance(source, UserFile) else "code": source.digest}


def _source_of(stored: dict[str, Any]) -> Source:
    if "file" in stored:
        return UserFile(stored["file"])
    return UserCode(stored["code"])


def _origin_json(source: Source, run: Path) -> dict[str, Any]:
    origin = source.origin if isinstance(source, UserFile) else None
    return {**origin._asdict(), "run": str(run.resolve())} if origin else {}


def _located(stored: dict[str, Any], run: Path) -> Source:
    """Return a source with its origin. A file that was moved or copied with the run is followed."""
    if "paths" not in stored:
        return _source_of(stored)
    paths = dict(stored["paths"])
    for key, path in paths.items():
        with suppress(ValueError):  # On Windows, the file may be on another drive.
            beside = os.path.normpath(run.resolve() / os.path.relpath(path, stored["run"]))
            paths[key] = beside if Path(beside).is_file() else path
    return UserFile(stored["file"], origin=Origin(paths, dict(stored["options"])))


def _component_json(part: Component) -> dict[str, Any]:
    source = _source_json(part.source) if part.source else {}
    return {"name": part.name, "params": part.params_json, **source}


def _component_of(stored: dict[str, Any]) -> Component:
    source = _source_of(stored) if "file" in stored or "code" in stored else None
    return Component(stored["name"], stored["params"], source)


def _block_of(stored: dict[str, Any]) -> Block:
    axes: dict[str, Any] = {
        key: [*map(_component_of, stored[key])] if key in GROUPS else stored[key]
        for key in Axes._fields
    }
    if not all(isinstance(values, list) and values for values in axes.values()):
        raise ValueError
    return Block(Axes(**axes), frozenset(stored["chosen"]))


def _versions_in_the_manifest(run: Path) -> Versions:
    """Earlier releases kept no agenda. The last sweep that used a function says what it is.

    A file's name says too little, since two folders may each have a file of that name.
    """
    versions: Versions = {}
    for sweep in read_manifest(run).history():
        config: dict[str, Any] = dict(sweep["config"])
        used: Versions = {}
        for group in GROUPS:
            for one in config.get(group, ()):
                digest = isinstance(one, dict) and one.get("_source_")
                if digest and not (run / INPUTS / f"{digest}.json").is_file():
                    used.setdefault((group, one["name"]), []).append(UserCode(digest))
        versions = used | {key: sources for key, sources in versions.items() if key not in used}
    return versions


def _metrics_in_the_manifest(run: Path) -> list[Component]:
    """Tell the metrics of a run that has lost its agenda, so that their values stay."""
    configs: list[dict[str, Any]] = [dict(one["config"]) for one in read_manifest(run).history()]
    stored = (one for config in configs for one in config.get("metrics", ()))
    return latest_of(map(_component_in_a_manifest, stored))


def block_in_the_manifest(run: Path) -> list[Block]:
    """Return the latest grid of an earlier release's run, if it is one product of generators."""
    manifest = read_manifest(run)
    config: dict[str, Any] = {"precision": [None], "max_trials": [None], **manifest.config}
    if "grids" in config or manifest.kind is RunKind.SEARCH or set(Axes._fields) - set(config):
        return []
    numbers = {word: number for number, word in TRIALS_WORDS.items()}
    config["trials"] = [numbers.get(trials, trials) for trials in config["trials"]]
    for group in GROUPS:
        config[group] = [_component_in_a_manifest(one) for one in config[group]]
    axes = Axes._make(config[key] for key in Axes._fields)
    digests = [part.source.digest for _, part in axes.components() if part.source]
    has_files = any((run / INPUTS / f"{digest}.json").is_file() for digest in digests)
    blocks = [Block(axes, _seemingly_chosen(axes))]
    is_plain = not has_files and list(axes.family) == [GENERATED]
    return blocks if is_plain and grid_of(blocks).rows == manifest.planned_rows else []


def _component_in_a_manifest(stored: str | dict[str, Any]) -> Component:
    params = dict(stored) if isinstance(stored, dict) else {"name": stored}
    name, digest = str(params.pop("name")), params.pop("_source_", None)
    return Component(name, params_json(params), UserCode(digest) if digest else None)


def specs_of(row: Mapping[str, Any]) -> tuple[Scenario, Cell] | None:
    """Return the scenario and cell that a stored row belongs to, with sources known by digest.

    A row does not say whether a source is a file or code, but only one reading gives its identity.
    None does if the row has a setting that this release lacks.
    """
    digests = json.loads(row["sources"])
    readings: Iterable[list[Source | None]] = (
        [UserCode(digests[group]), UserFile(digests[group])] if group in digests else [None]
        for group in GROUPS
    )
    for sources in product(*readings):
        settings = dict(row) | {
            group: Component(row[group], row[f"{group}_params"], source)
            for group, source in zip(GROUPS, sources)
        }
        if row["precision"] is not None:
            settings["trials"] = AUTO
        scenario = Scenario._make(settings[key] for key in Scenario._fields)
        cell = Cell._make(settings[key] for key in Cell._fields)
        if cell.identity(scenario.identity) == row["cell_id"]:
            return scenario, cell
    return None


def blocks_of_rows(last_rows: Iterable[Mapping[str, Any]]) -> list[Block]:
    """Return blocks that plan the cell of each of these rows, up to that row's replicate."""
    plans: dict[Scenario, dict[Cell, int]] = {}
    for row in last_rows:
        if specs := specs_of(row):
            plan = plans.setdefault(specs[0], {})
            plan[specs[1]] = max(plan.get(specs[1], 0), row["replicate"] + 1)
    return [Block(axes, _seemingly_chosen(axes)) for axes in axes_of(plans)]


def _seemingly_chosen(axes: Axes) -> frozenset[str]:
    """Rows do not say what the user chose, so this keeps each setting that she could have."""
    files = [part for _, part in axes.components() if part.file]
    chosen = set()
    if not any(part.file for part in (*axes.family, *axes.valuation)):
        chosen.add("n")
    if not any(part.params.get("weights") == "file" for part in files):
        chosen.add("phi")
    return frozenset(chosen)
