"""Joining a sweep to what a run was asked before, with every grid brought to today's inputs.

Within a run, a function is known by its name, and a file by its path and those of the files that it
is joined to. Each has one version, which is the one that the sweep uses. If the sweep does not use
it, the version is looked up in its --config-dir, or read again from where the file was. If that is
impossible, the run's own version stands.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from landalloc_core import InputError

from ..config.file_axes import refuse_unjoined
from ..config.grid import with_other_inputs
from ..config.named_files import read_again
from ..model.grids import Block, grid_of
from ..model.metrics import asked_for, audit_metrics
from ..model.reach import behave_alike
from ..model.specs import SEARCHED, Component, Origin, RunKind, Source, UserCode, UserFile
from ..model.user_code import load_function
from ..storage.agenda import Agenda, latest_of, read_agenda, versions_in
from ..storage.inferred import Versions
from ..storage.inputs import stored_input
from ..storage.manifest import read_manifest
from ..storage.repair import Warn
from .plan import Sweep


def with_versions_kept(sweep: Sweep, run: Path, earlier: Versions) -> Sweep:
    """Return the sweep with the run's names for files, and its digests for code that acts alike."""
    options = sweep.config.options
    stored = read_agenda(run).metrics if options.metrics else ()
    known = earlier | {("metric", one.name): [one.source] for one in stored if one.source}

    @cache
    def kept(group: str, part: Component) -> list[Component]:
        if part.code is None:
            return [_named_apart(group, part, earlier)]
        return [replace(part, source=_as_known(part.code, known.get((group, part.name), []), run))]

    metrics = tuple(new for old in options.metrics for new in kept("metric", old))
    sweep = replace(sweep, config=replace(sweep.config, options=options._replace(metrics=metrics)))
    if all(kept(*one) == [one[1]] for one in sweep.grid.axes.components()):
        return sweep
    blocks = [new for old in sweep.grid.blocks for new in with_other_inputs(old, kept)]
    return replace(sweep, grid=grid_of(blocks))


def _named_apart(group: str, part: Component, earlier: Versions) -> Component:
    """Give a file the name that the run has for it, and never the name of another file."""
    if not (part.file and part.file.origin):
        return part
    path, taken = part.file.origin.path, set()
    for (at, name), sources in earlier.items():
        for one in sources:
            if at == group and isinstance(one, UserFile) and one.origin:
                if one.origin.path == path:
                    return replace(part, name=name)
                if one != part.file and one.origin.path.is_file():
                    taken.add(name)
    names = (part.name, f"{path.parent.name}/{path.name}")
    return replace(part, name=next((name for name in names if name not in taken), str(path)))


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
        used = list(versions.setdefault((group, name), []))
        for source in sources:
            if source in used:
                now = [used[used.index(source)]]
            elif isinstance(source, UserFile):
                now = _files_in_place_of(source, group, name, used, warn)
            else:
                now = used or [_looked_up(sweep, run, group, name, source)]
            successors[group, name, source] = now
            versions[group, name] += [one for one in now if one not in versions[group, name]]

    @cache
    def updated(group: str, part: Component) -> list[Component]:
        if part.source is None:
            return [part]
        now = successors.get((group, part.name, part.source), [part.source])
        if now == [part.source]:
            is_lost = part.file and not now[0].is_at_hand  # Its sizes are needed all the same.
            stored = stored_input(part.source.digest, run) if is_lost else None
            return [replace(part, source=stored or now[0])]
        return [new for one in now for new in sweep.catalogue.with_source(group, part, one)]

    blocks = [*sweep.grid.blocks, *_updated(earlier.blocks, sweep.kind, updated, versions, warn)]
    return Agenda(blocks, versions, _todays_metrics(sweep, run, earlier))


def _todays_metrics(sweep: Sweep, run: Path, earlier: Agenda) -> list[Component]:
    asked = asked_for(sweep.config.options)
    names, metrics = {metric.name for metric in asked}, []
    for metric in earlier.metrics:
        if metric.source and metric.name not in names:
            now = _looked_up(sweep, run, "metric", metric.name, metric.source)
            if now != metric.source:
                metric = sweep.catalogue.with_source("metric", metric, now)[0]
        metrics.append(metric)
    # An earlier release wrote its audit only into the manifest.
    return latest_of([*metrics, *audit_metrics(read_manifest(run).audit_trials), *asked])


def _files_in_place_of(
    old: UserFile, group: str, name: str, used: list[Source], warn: Warn
) -> list[Source]:
    """Return today's versions of a file. `used` are those of its name in the sweep."""
    if old.origin is None:
        return used or [old]
    origins = {one: one.origin for one in used if isinstance(one, UserFile) and one.origin}
    if same := [one for one, origin in origins.items() if origin.paths == old.origin.paths]:
        return [*same]
    try:
        if now := read_again(group, old.origin):
            return [now]
        if moved := [one for one, origin in origins.items() if origin.names == old.origin.names]:
            return [*moved]
        lost = next(path for path in old.origin.paths.values() if not Path(path).is_file())
        cause = f"{lost} is not there"
    except InputError as error:
        cause = str(error)
    warn(f"cannot tell whether {name} has changed, so its rows stay: {cause}")
    return [old]


def _looked_up(sweep: Sweep, run: Path, group: str, name: str, old: Source) -> Source:
    """Return today's version of a function that the sweep itself does not use."""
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
    versions: Versions,
    warn: Warn,
) -> Iterator[Block]:
    refusals: dict[str, None] = {}
    for block in blocks:
        # A folder with no finished row may change from a sweep to a search, or back.
        if (block.axes.family[0].name == SEARCHED) == (kind is RunKind.SEARCH):
            try:
                updated = with_other_inputs(block, swap)
                if updated != [block]:
                    updated = [new for one in updated for new in _rejoined(one, versions)]
                yield from updated
            except InputError as error:
                refusals[str(error)] = None
    for refusal in refusals:
        warn(f"an earlier grid does not fit today's inputs, and is no longer planned: {refusal}")


def _rejoined(block: Block, versions: Versions) -> list[Block]:
    """Read a block's map and friends again beside its values, and add them to `versions`.

    A version has one origin, though several readings may give it. So it can seem unchanged when
    the values of this block have been reordered.
    """
    values = block.axes.valuation[0].file

    def joined(group: str, part: Component) -> list[Component]:
        origin = part.file and part.file.origin
        if group in ("graph", "friendship") and origin and values and values.origin:
            own = dict([next(iter(origin.paths.items()))])
            paths, options = own | values.origin.paths | own, origin.options | values.origin.options
            if now := read_again(group, Origin(paths, options)):
                if now not in versions[group, part.name]:
                    versions[group, part.name].append(now)
                return [replace(part, source=now)]
        return [part]

    blocks = with_other_inputs(block, cache(joined))
    for one in blocks:
        refuse_unjoined(one.axes)
    return blocks
