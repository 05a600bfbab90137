"""Joining a sweep to what a run was asked before, with every grid brought to today's inputs.

Within a run, the name of a file or a function stands for one version. That is the version which
the sweep uses. If it does not use the name, the version is looked up in its --config-dir, or read
again from where the file was. If that is impossible, the run's own version stands.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from landalloc_core import InputError

from ..config.grid import with_other_inputs
from ..config.named_files import read_again
from ..model.grids import Block, grid_of
from ..model.metrics import asked_for, audit_metrics
from ..model.reach import behave_alike
from ..model.specs import SEARCHED, Component, RunKind, Source, UserCode, UserFile
from ..model.user_code import load_function
from ..storage.agenda import Agenda, Versions, latest_of, read_agenda, versions_in
from ..storage.inputs import stored_input
from ..storage.manifest import read_manifest
from ..storage.repair import Warn
from .plan import Sweep


def with_versions_kept(sweep: Sweep, run: Path, earlier: Versions) -> Sweep:
    """Return the sweep with the run's digest for any code whose edits cannot matter."""
    options = sweep.config.options
    stored = read_agenda(run).metrics if options.metrics else ()
    known = earlier | {("metric", one.name): [one.source] for one in stored if one.source}

    @cache
    def kept(group: str, part: Component) -> list[Component]:
        if part.code is None:
            return [part]
        return [replace(part, source=_as_known(part.code, known.get((group, part.name), []), run))]

    metrics = tuple(new for old in options.metrics for new in kept("metric", old))
    sweep = replace(sweep, config=replace(sweep.config, options=options._replace(metrics=metrics)))
    if all(kept(*one) == [one[1]] for one in sweep.grid.axes.components()):
        return sweep
    blocks = [new for old in sweep.grid.blocks for new in with_other_inputs(old, kept)]
    return replace(sweep, grid=grid_of(blocks))


def _as_known(code: UserCode, known: Iterable[Source], run: Path) -> UserCode:
    for source in known:
        stored = stored_input(source.digest, run)
        if isinstance(stored, UserCode) and behave_alike(code, stored):
            return replace(code, digest=stored.digest)
    return code


def todays_agenda(sweep: Sweep, run: Path, earlier: Agenda, warn: Warn) -> Agenda:
    """Return the sweep's grid, followed by the earlier ones with today's version of each input."""
    versions = versions_in(sweep.grid.blocks)
    successors: dict[tuple[str, str, Source], list[Source]] = {}
    for (group, name), sources in earlier.versions.items():
        used = versions.get((group, name))
        for source in sources:
            now = used or [_looked_up(sweep, run, group, name, source, warn)]
            successors[group, name, source] = [source] if source in now else now
            if not used:
                versions.setdefault((group, name), []).extend(now)
            elif isinstance(source, UserFile) and source in used:
                _keep_origin(source, used)

    @cache
    def updated(group: str, part: Component) -> list[Component]:
        if part.source is None:
            return [part]
        now = successors.get((group, part.name, part.source), [part.source])
        if now == [part.source]:
            stored = part.file and stored_input(part.file.digest, run)  # for its sizes
            return [replace(part, source=stored or part.source)]
        return [new for one in now for new in sweep.catalogue.with_source(group, part, one)]

    blocks = [*sweep.grid.blocks, *_updated(earlier.blocks, sweep.kind, updated, warn)]
    return Agenda(blocks, versions, _todays_metrics(sweep, run, earlier, warn))


def _todays_metrics(sweep: Sweep, run: Path, earlier: Agenda, warn: Warn) -> list[Component]:
    asked = asked_for(sweep.config.options)
    names, metrics = {metric.name for metric in asked}, []
    for metric in earlier.metrics:
        if metric.source and metric.name not in names:
            now = _looked_up(sweep, run, "metric", metric.name, metric.source, warn)
            if now != metric.source:
                metric = sweep.catalogue.with_source("metric", metric, now)[0]
        metrics.append(metric)
    # An earlier release wrote its audit only into the manifest.
    return latest_of([*metrics, *audit_metrics(read_manifest(run).audit_trials), *asked])


def _keep_origin(earlier: UserFile, used: list[Source]) -> None:
    """A file that comes out of a run, as under --like, does not say where it was read from."""
    place = used.index(earlier)
    if isinstance(same := used[place], UserFile) and same.origin is None:
        used[place] = replace(same, origin=earlier.origin)


def _looked_up(sweep: Sweep, run: Path, group: str, name: str, old: Source, warn: Warn) -> Source:
    """Return today's version of an input that the sweep itself does not use."""
    if not isinstance(old, UserCode):
        try:
            return read_again(group, old) or old
        except InputError as error:
            warn(f"cannot tell whether {name} has changed, so its rows stay: {error}")
            return old
    if (code := sweep.catalogue.code(group, name)) is None:
        return old
    code = _as_known(code, [old], run)
    if code != old:
        load_function(code)  # A file that cannot be imported must stop the sweep, and cost no row.
    return code


def _updated(
    blocks: Iterable[Block],
    kind: RunKind,
    swap: Callable[[str, Component], list[Component]],
    warn: Warn,
) -> Iterator[Block]:
    refusals: dict[str, None] = {}
    for block in blocks:
        # A folder with no finished row may change from a sweep to a search, or back.
        if (block.axes.family[0].name == SEARCHED) == (kind is RunKind.SEARCH):
            try:
                yield from with_other_inputs(block, swap)
            except InputError as error:
                refusals[str(error)] = None
    for refusal in refusals:
        warn(f"an earlier grid does not fit today's inputs, and is no longer planned: {refusal}")
