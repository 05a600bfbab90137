"""Whether a sweep may add to an earlier run, and what must be cleared first."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from landalloc_core import InputError
from landalloc_core.instance import fingerprint

from ..model.instances import make_instances
from ..model.specs import AUTO, ENGINE_VERSION, TRIALS_WORDS, Component, RunKind, Scenario
from ..storage import repair
from ..storage.manifest import Manifest
from ..storage.parts import distinct, parts, read_part, readable_parts
from .plan import Sweep, resolved_config

_INSTANCES_CHECKED = 20


def refuse_mixing(run: Path, earlier: Manifest, sweep: Sweep) -> None:
    """Refuse a sweep whose rows would not compare with those that the run holds."""
    stored: dict[str, set[Any]] = {
        key: set() for key in ("seed", "trials", "precision", "max_trials", "optimum_proven")
    }
    for table in readable_parts(run / "results", [*stored, "status"], ["status"]):
        table = table.filter(pc.field("status") != "failed")
        asked_for = pc.if_else(table["precision"].is_valid(), AUTO, table["trials"])
        for key, values in stored.items():
            values.update(
                pc.unique(asked_for if key == "trials" else table[key]).drop_null().to_pylist()
            )
    if not stored["seed"]:
        return
    if earlier.engine_version != ENGINE_VERSION:
        raise InputError(f"{run} is from a landalloc that drew differently; choose another --out")
    if earlier.kind is not sweep.kind:
        raise InputError(f"{run} cannot hold both a sweep and a search; choose another --out")
    before, asked = earlier.config, resolved_config(sweep)
    _refuse_swap(run, "seed", stored["seed"], before.get("seed", []), asked["seed"])
    if sweep.kind is RunKind.SWEEP:  # a search chooses between exact and sampled rows by itself
        trials = {TRIALS_WORDS.get(trials, trials) for trials in stored["trials"]}
        _refuse_swap(run, "trials", trials, before.get("trials", []), asked["trials"])
    if "precision" in asked:
        _refuse_swap(
            run, "precision", stored["precision"], before.get("precision", []), asked["precision"]
        )
        _refuse_swap(
            run,
            "max_trials",
            stored["max_trials"],
            before.get("max_trials", []),
            asked["max_trials"],
        )
    _refuse_change(run, "audit", before.get("audit"), asked["audit"])
    if asked["audit"]:
        _refuse_change(run, "audit_trials", before.get("audit_trials"), asked["audit_trials"])
    if False in stored["optimum_proven"]:
        _refuse_change(run, "time_limit", before.get("time_limit"), asked["time_limit"])


def _refuse_swap(
    run: Path, key: str, stored: set[Any], planned: Sequence[Any], asked: Sequence[Any]
) -> None:
    """Refuse a sweep that swaps a stored value for a new one. It may add values or omit some."""
    if stored - set(asked) and set(asked) - stored - set(planned):
        raise _mixed(run, key, sorted(stored, key=str), asked)


def _refuse_change(run: Path, key: str, before: object, asked: object) -> None:
    if before != asked:
        raise _mixed(run, key, [before], [asked])


def _mixed(run: Path, key: str, stored: Sequence[Any], asked: Sequence[Any]) -> InputError:
    old, new = (",".join(str(v).lower() for v in values[:5]) for values in (stored, asked))
    return InputError(
        f"{run} holds rows with {key}={old}, which {key}={new} would not match; "
        f"keep {key}={old}, or choose another --out"
    )


def make_ready(run: Path, sweep: Sweep, warn: repair.Warn) -> None:
    """Leave only whole, current rows in the run, so that everything else counts as missing."""

    @cache
    def scenarios() -> dict[str, Scenario]:
        return {scenario.identity: scenario for scenario in sweep.grid.plans}

    @cache
    def counts(scenario_id: str) -> dict[str, int]:
        plan = sweep.grid.plans[scenarios()[scenario_id]] if scenario_id in scenarios() else {}
        return {cell.identity(scenario_id): count for cell, count in plan.items()}

    @cache
    def is_outdated(group: str, name: str, digest: str) -> bool:
        chosen: Sequence[Component] = sweep.grid.axes.of(group)
        if any(part.source and part.source.digest == digest for part in chosen):
            return False
        if any(part.name == name for part in chosen):
            return True
        current = sweep.catalogue.code(group, name)
        return current is not None and current.digest != digest

    repair.set_aside_damaged(run, warn)
    _refuse_changed_instances(run, scenarios())
    repair.add_new_columns(run)
    repair.supersede(run, is_outdated, warn)
    repair.drop_failures(run, lambda scenario, cell: counts(scenario).get(cell, 0))


def _refuse_changed_instances(run: Path, scenarios: dict[str, Scenario]) -> None:
    """Remake a sample of the stored instances, and refuse the run if any of them differs.

    NumPy may change its random streams. The workers also check each optimum that they reuse.
    """
    columns = ["scenario_id", "replicate", "phi", "instance_hash"]
    seen: set[tuple[str, ...]] = set()

    def is_unchecked(scenario_id: str) -> bool:
        scenario = scenarios.get(scenario_id)
        return (
            scenario is not None and scenario.is_quick_to_make and _generators(scenario) not in seen
        )

    for path in parts(run / "results"):
        if not any(map(is_unchecked, distinct(path, "scenario_id"))):
            continue
        table = read_part(path, columns).filter(pc.field("instance_hash").is_valid())
        firsts = [(name, "first") for name in columns[1:]]
        for row in table.group_by("scenario_id", use_threads=False).aggregate(firsts).to_pylist():
            if not is_unchecked(row["scenario_id"]):
                continue
            scenario = scenarios[row["scenario_id"]]
            (made,) = make_instances(scenario, row["replicate_first"], [row["phi_first"]])
            if fingerprint(made) != row["instance_hash_first"]:
                raise InputError(
                    f"the seeds of {run} give other instances here (instance_hash differs); "
                    "install the versions in its manifest.json, or choose another --out"
                )
            seen.add(_generators(scenario))
            if len(seen) == _INSTANCES_CHECKED:
                return


def _generators(scenario: Scenario) -> tuple[str, ...]:
    return tuple(part.name for part in scenario.components().values())
