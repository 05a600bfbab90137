"""A run's agenda: all that its sweeps have asked for, and today's version of each input.

A run reports exactly the rows of its agenda, each once, and counts the rest of them as missing.
The agenda is inputs/grids.json. Writing it is the moment at which an edit takes effect: from then
on, readers pass over the rows of earlier versions, whether or not they have been moved out yet.
"""

import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from landalloc_core import InputError

from ..model.grids import Axes, Block
from ..model.specs import (
    GROUPS,
    Component,
    Origin,
    Source,
    UserCode,
    UserFile,
)
from .files import write_text
from .inferred import Versions, metrics_in_the_manifest, versions_in_the_manifest
from .inputs import store_input
from .run_folder import INPUTS
from .schema import METRIC_NAME

GRIDS = f"{INPUTS}/grids.json"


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
        return Agenda([], versions_in_the_manifest(run), latest_of(metrics_in_the_manifest(run)))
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
