"""What a run was asked for, as far as its rows and its manifest tell.

This serves a run that has no agenda, and rows that were copied into one or chosen for a subset.
"""

import json
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from ..model.grids import Axes, Block, axes_of, grid_of
from ..model.specs import (
    AUTO,
    GENERATED,
    GROUPS,
    TRIALS_WORDS,
    Cell,
    Component,
    RunKind,
    Scenario,
    Source,
    UserCode,
    UserFile,
    params_json,
)
from .manifest import read_manifest
from .run_folder import INPUTS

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


def versions_in_the_manifest(run: Path) -> Versions:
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


def metrics_in_the_manifest(run: Path) -> list[Component]:
    """Tell the metrics of a run that has lost its agenda, so that their values stay."""
    configs: list[dict[str, Any]] = [dict(one["config"]) for one in read_manifest(run).history()]
    stored = (one for config in configs for one in config.get("metrics", ()))
    return [*map(_component_in_a_manifest, stored)]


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
