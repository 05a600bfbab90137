"""--like: a run's grids and settings, in the form that overrides can be laid over."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from landalloc_core import InputError

from ..config.hydra.drafts import Pattern
from ..config.searches import SEARCHED_OVER
from ..config.settings import RUN_WIDE, Flat
from ..model.grids import Axes
from ..model.metrics import AUDITS
from ..model.specs import (
    EXACT,
    GENERATED,
    SEARCHED,
    TRIALS_WORDS,
    Component,
    RunKind,
    UserCode,
    UserFile,
)
from ..model.user_code import installed_code
from ..storage.agenda import Agenda
from ..storage.bucket.snapshot import readable
from ..storage.inputs import stored_input
from ..storage.manifest import read_manifest
from ..storage.notices import shown
from ..storage.parts import sound_parts
from ..storage.stock import Stock
from ..storage.urls import Place


def pattern_of(place: Place) -> Pattern:
    """Read what a run was asked for, with its stored files and code."""
    with readable(place, ["results"]) as run:
        parts = {table: sound_parts(run, table) for table in ("results", "metrics")}
        manifest, stock = read_manifest(run), Stock(run, parts)
        is_search = manifest.kind is RunKind.SEARCH
        notes: list[str] = []
        whole = stock.whole_agenda()
        at_hand = cache(lambda _, part: [_traced(_with_contents(part, run, notes), whole)])
        grids = [
            (_written(axes.swapped(at_hand)), _chosen_beside_files(axes, chosen))
            for axes, chosen in whole.blocks
            if (axes.family[0].name == SEARCHED) == is_search
        ]
        metrics = [_with_contents(m, run, notes) for m in stock.metrics if m.name not in AUDITS]
        if not grids:
            raise InputError(
                f"{run} has no rows to tell its grid by; repeat: {manifest.command_to_type}"
            )
        notes += stock.forgotten_in(whole)
    config: Flat = dict(manifest.config)
    settings = {key: config[key] for key in RUN_WIDE if key in config} | {"metrics": metrics}
    if manifest.audit_trials:
        settings |= {"audit": True, "audit_trials": manifest.audit_trials}
    notes = list(dict.fromkeys(notes))
    return Pattern(str(place), is_search, grids, settings, notes, manifest.titles)


def _with_contents(part: Component, run: Path, notes: list[str]) -> Component:
    source = part.source and stored_input(part.source.digest, run)
    if isinstance(source, UserCode) and not source.files:  # It is in an installed package.
        try:
            source = installed_code(source.target, source.floor)
        except ImportError:
            raise InputError(f"{run} needs {source.target}; install its package") from None
        if source != part.source:
            notes.append(f"the installed {source.target} is not the version that {shown(run)} used")
    return replace(part, source=source or part.source)


def _traced(part: Component, agenda: Agenda) -> Component:
    """Note where a stored file came from, so that later sweeps still notice edits to it."""
    for known in (one for sources in agenda.versions.values() for one in sources):
        if part.file and isinstance(known, UserFile) and known == part.file:
            return replace(part, source=replace(part.file, origin=known.origin))
    return part


def _chosen_beside_files(axes: Axes, chosen: frozenset[str]) -> frozenset[str]:
    """Without files the choice made no difference, and must not stand in the way of a new file."""
    has_files = any(part.file for _, part in axes.components())
    return chosen | {"instances"} if has_files else frozenset()


def _written(axes: Axes) -> Flat:
    """Return a block as a config would write it, less the settings that had no effect in it."""
    flat: Flat = {key: list(values) for key, values in axes._asdict().items() if None not in values}
    flat["trials"] = [TRIALS_WORDS.get(trials, trials) for trials in axes.trials]
    (family, *_), idle = axes.family, []
    if family.name == SEARCHED:
        flat |= {key: family.params[key] for key in ("budget", "start") if family.params[key]}
        # Ours are exact wherever they can be, but the user's own only if she asks.
        is_unasked = EXACT in axes.trials and not axes.mechanism[0].source
        idle = [*SEARCHED_OVER, *(["trials"] if is_unasked else [])]
    elif family != GENERATED:
        idle = ["graph", "valuation", "friendship", "spare_plots"]
    return {key: value for key, value in flat.items() if key not in idle}
