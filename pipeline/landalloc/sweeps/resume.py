"""Whether a sweep may add to an earlier run, and what must be cleared first."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from landalloc_core import InputError
from landalloc_core.instance import fingerprint

from ..config.grid import MAX_ROWS
from ..model.grids import Grid, grid_of
from ..model.instances import make_instances
from ..model.metrics import asked_for
from ..model.specs import AUTO, ENGINE_VERSION, TRIALS_WORDS, RunKind, Scenario, UserFile
from ..storage import repair
from ..storage.agenda import Agenda, write_agenda
from ..storage.ledger import Ledger
from ..storage.manifest import Manifest, read_manifest
from ..storage.parts import distinct, parts, read_part, readable_parts
from ..storage.schema import SCHEMAS
from ..storage.sieve import Sieve, sieve_by_versions, stale_among
from ..storage.stock import Stock, planned_replicates
from .history import todays_agenda
from .plan import Sweep, resolved_config

_INSTANCES_CHECKED = 20


def refuse_mixing(run: Path, earlier: Manifest, sweep: Sweep) -> None:
    """Refuse a sweep whose rows would not compare with those that the run holds."""
    stored: dict[str, set[Any]] = {
        key: set() for key in ("seed", "trials", "precision", "max_trials", "optimum_proven")
    }
    for table in readable_parts(run / "results", [*stored, "status"], ["status"]):
        table = table.filter(pc.field("status") != "failed")
        setting = pc.if_else(table["precision"].is_valid(), AUTO, table["trials"])
        for key, values in stored.items():
            values.update(
                pc.unique(setting if key == "trials" else table[key]).drop_null().to_pylist()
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
    if asked["audit"] and earlier.audit_trials:
        _refuse_change(run, "audit_trials", earlier.audit_trials, asked["audit_trials"])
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


def make_ready(run: Path, sweep: Sweep, warn: repair.Warn) -> tuple[Grid, Ledger]:
    """Add the sweep to the run's agenda, and leave only whole, current rows in the run, each once.

    Returns the grid of the whole agenda, and the ledger of the rows that are left.
    """
    repair.set_aside_damaged(run, warn)
    swept = {scenario.identity: scenario for scenario in sweep.grid.plans}
    _refuse_changed_instances(run, swept)
    stock = Stock(run, {table: parts(run / table) for table in SCHEMAS}, swept)
    earlier = stock.whole_agenda()
    for sentence in stock.forgotten_in(earlier):
        warn(sentence)
    agenda = todays_agenda(sweep, run, earlier, warn)
    whole = grid_of(agenda.blocks)
    sieve = sieve_by_versions(stock.parts["results"], agenda.versions)
    # The rows that readers were passing over may be current again, if an edit was taken back.
    sieve.repeats, sieve.review = stock.sieve.repeats, stock.sieve.review
    sieve.stale = stale_among(stock.stored_metrics, agenda.metrics)
    _outdate_what_an_edit_unplanned(sieve, earlier, agenda, whole)
    write_agenda(run, agenda)
    repair.add_new_columns(run)
    is_changed = repair.sift_in_place(run, sieve, warn) or stock.sieve.outdated
    ledger = Ledger(parts(run / "results")) if is_changed else stock.ledger
    planned = planned_replicates(sweep.grid, ledger)
    # A folder with nothing but failures may change between a sweep and a search, and loses them.
    unplanned = 0 if read_manifest(run).kind is sweep.kind else MAX_ROWS
    repair.drop_failures(run, lambda cell: planned.get(cell, unplanned))
    if repair.drop_outgrown(
        run, lambda cell: planned.get(cell, 0), sweep.config.options.time_limit
    ):
        ledger = Ledger(parts(run / "results"))
    names = {metric.name for metric in asked_for(sweep.config.options)}
    repair.drop_values(run, ledger, names, lambda cell: planned.get(cell, 0))
    return whole, ledger


def _outdate_what_an_edit_unplanned(
    sieve: Sieve, earlier: Agenda, agenda: Agenda, whole: Grid
) -> None:
    """A file's old rows stay only as far as another file with the old contents plans them."""
    edited = {
        source: f"{group} {name}"
        for (group, name), sources in earlier.versions.items()
        for source in sources
        if isinstance(source, UserFile) and source not in agenda.versions[group, name]
    }
    now = {scenario.identity: plan for scenario, plan in (whole.plans.items() if edited else ())}
    for scenario, plan in grid_of(earlier.blocks).plans.items() if edited else ():
        if files := [
            edited[one.file] for one in scenario.components().values() if one.file in edited
        ]:
            sieve.edited.update(files)
            for cell, count in plan.items():
                if (left := now.get(scenario.identity, {}).get(cell, 0)) < count:
                    sieve.outdated.setdefault(cell.identity(scenario.identity), left)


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
