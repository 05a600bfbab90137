"""Whether a sweep may add to an earlier run, and what must be cleared first."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow.compute as pc

from landalloc_core import InputError
from landalloc_core.instance import fingerprint

from ..model.instances import make_instances
from ..model.specs import ENGINE_VERSION, Component, Scenario
from ..storage import repair
from ..storage.ledger import readable_parts
from ..storage.run_folder import Manifest

if TYPE_CHECKING:
    from .run import Sweep

_INSTANCES_CHECKED = 20


def refuse_mixing(run: Path, earlier: Manifest, config: dict[str, Any]) -> None:
    """Seeds and trials may be added to, or run in part, but not swapped for others."""
    stored: dict[str, set[Any]] = {"seed": set(), "trials": set(), "optimum_proven": set()}
    for table in readable_parts(run / "results", [*stored, "status"]):
        table = table.filter(pc.field("status") != "failed")
        for key, values in stored.items():
            values.update(pc.unique(table[key]).to_pylist())
    if not stored["seed"]:
        return
    if earlier.get("engine_version") != ENGINE_VERSION:
        raise InputError(f"{run} is from a landalloc that drew differently; choose another --out")
    before = earlier.get("config", {})
    stored["trials"] = {trials or "exact" for trials in stored["trials"]}
    if ("budget" in before) != ("budget" in config):
        raise InputError(f"{run} cannot hold both a sweep and a search; choose another --out")
    for key in ("seed",) if "budget" in config else ("seed", "trials"):
        asked = set(config[key])
        if stored[key] - asked and asked - stored[key] - set(before.get(key, ())):
            raise _mixed(run, key, sorted(stored[key], key=str), config[key])
    fixed = ["audit", *(["audit_trials"] if config["audit"] else [])]
    for key in [*fixed, *(["time_limit"] if False in stored["optimum_proven"] else [])]:
        if before.get(key) != config[key]:
            raise _mixed(run, key, [before.get(key)], [config[key]])


def _mixed(run: Path, key: str, stored: list[Any], asked: list[Any]) -> InputError:
    old, new = (",".join(str(v).lower() for v in values[:5]) for values in (stored, asked))
    return InputError(
        f"{run} holds rows with {key}={old}, which {key}={new} would not match; "
        f"keep {key}={old}, or choose another --out"
    )


def make_ready(run: Path, sweep: "Sweep", note: repair.Note) -> None:
    @cache
    def scenarios() -> dict[str, Scenario]:
        return {scenario.identity: scenario for scenario in sweep.grid.plans}

    @cache
    def counts(scenario_id: str) -> dict[str, int]:
        plan = sweep.grid.plans[scenarios()[scenario_id]] if scenario_id in scenarios() else {}
        return {cell.identity(scenario_id): count for cell, count in plan.items()}

    @cache
    def is_outdated(group: str, name: str, digest: str) -> bool:
        chosen: list[Component] = sweep.grid.axes.get(group, [])
        if any(part.source and part.source.digest == digest for part in chosen):
            return False
        if any(part.name == name for part in chosen):
            return True
        current = sweep.catalogue.code(group, name)
        return current is not None and current.digest != digest

    repair.set_aside_damaged(run, note)
    _refuse_changed_instances(run, scenarios())
    repair.supersede(run, is_outdated, note)
    repair.drop_failures(run, lambda scenario, cell: counts(scenario).get(cell, 0))


def _refuse_changed_instances(run: Path, scenarios: dict[str, Scenario]) -> None:
    """NumPy may change its streams. Workers check each reused optimum, and this a sample."""
    columns = ["scenario_id", "replicate", "phi", "instance_hash"]
    seen: set[tuple[str, ...]] = set()
    for table in readable_parts(run / "results", columns):
        table = table.filter(pc.field("instance_hash").is_valid())
        firsts = [(name, "first") for name in columns[1:]]
        for row in table.group_by("scenario_id", use_threads=False).aggregate(firsts).to_pylist():
            scenario = scenarios.get(row["scenario_id"])
            if scenario is None or not scenario.is_quick_to_make:
                continue
            kind = tuple(part.name for part in scenario.components().values())
            if kind in seen:
                continue
            (made,) = make_instances(scenario, row["replicate_first"], [row["phi_first"]])
            if fingerprint(made) != row["instance_hash_first"]:
                raise InputError(
                    f"the seeds of {run} give other instances here (instance_hash differs); "
                    "install the versions in its manifest.json, or choose another --out"
                )
            seen.add(kind)
            if len(seen) == _INSTANCES_CHECKED:
                return
