"""The rows of several runs as one new run. The sources are only read."""

import json
import shlex
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import pyarrow as pa

from landalloc_core import InputError

from ..model.grids import Block, file_names, grid_of
from ..model.metrics import AUDITS, audit_metrics
from ..model.reach import behave_alike
from ..model.specs import GROUPS, Component, RunKind, Source, UserCode, UserFile, params_json
from ..render.escaping import command_line
from ..render.text import counted
from ..storage import provenance
from ..storage.agenda import Agenda, versions_in, write_agenda
from ..storage.bucket.mirror import destination
from ..storage.bucket.snapshot import readable
from ..storage.files import remove
from ..storage.inferred import SETTINGS_OF_A_CELL, Versions, blocks_of_rows, specs_of
from ..storage.inputs import stored_input
from ..storage.manifest import Manifest, StoredConfig, now, read_manifest, write_manifest
from ..storage.notices import if_slow, say, shown
from ..storage.parts import parts
from ..storage.run_folder import claimed, earlier_manifest
from ..storage.schema import SCHEMAS
from ..storage.stock import Stock
from ..storage.urls import Place
from ..storage.views import TRIALS_ASKED, Connection, narrow, stocked, views_of
from .merged_rows import refuse_disagreement, write_merged_rows
from .plan import axes_config, plain

_OF_A_SCENARIO = [group for group in GROUPS if group != "mechanism"]


@contextmanager
def merged(
    sources: Sequence[Place], out: Place, filters: Sequence[str], command: Sequence[str]
) -> Iterator[Path]:
    """Make the run `out`, and yield its folder. A refusal comes before anything is written."""
    _refuse_writing_into(sources, out)
    with ExitStack() as stack:
        with if_slow("Comparing the rows of the runs"):
            folders = [stack.enter_context(readable(place)) for place in sources]
            manifest = _joined_manifest(folders, shlex.join(command))
            stocks = [stack.enter_context(stocked(folder, with_trials=True)) for folder in folders]
            db = stack.enter_context(views_of(stocks))
            for sentence in (one for stock in stocks for one in stock.shortfall()):
                say(f"warning: {sentence}")
            narrow(db, filters)
            agenda = _joined_agenda(db, stocks, manifest.kind, is_a_subset=bool(filters))
            metrics = _joined_metrics(db, stocks, is_a_subset=bool(filters))
            agenda = replace(agenda, metrics=[*metrics, *audit_metrics(manifest.audit_trials)])
            refuse_disagreement(db)
        grid = grid_of(agenda.blocks)
        config = (
            axes_config(grid.axes) | dict(manifest.config) | {"metrics": [*map(plain, metrics)]}
        )
        manifest = replace(manifest, config=cast(StoredConfig, config), rows_outside_grid=grid.rows)
        run, when_repaired = stack.enter_context(destination(out))
        with claimed(run):
            _make_room(run, manifest)
            write_manifest(run, manifest)
            write_agenda(run, agenda)
            when_repaired()
            with if_slow(f"Writing the rows into {shown(run)}"):
                kept, shared = write_merged_rows(db, run, agenda.metrics)
            write_manifest(run, replace(manifest, state="finished", ended=now()))
        repeats = f", leaving out {counted(shared, 'repeat')}" if shared else ""
        say(f"Merged {counted(kept, 'row')} into {shown(run)}{repeats}")
        yield run


def _refuse_writing_into(sources: Sequence[Place], out: Place) -> None:
    def whole(place: Place) -> Path:
        return place.resolve() if isinstance(place, Path) else Path(place)

    for source in sources:
        if whole(out).is_relative_to(whole(source)):
            raise InputError(f"a merge leaves {source} untouched; choose an --out outside it")


def _make_room(run: Path, manifest: Manifest) -> None:
    """Only the same merge, if it was cut short, may be written over."""
    earlier = earlier_manifest(run)
    if earlier and (earlier.command != manifest.command or earlier.state == "finished"):
        raise InputError(f"{run} is a run already; name it among the runs, and choose a new --out")
    for table in SCHEMAS:
        for path in parts(run / table):
            remove(path)


def _joined_manifest(runs: Sequence[Path], command: str) -> Manifest:
    """Return the new run's manifest, or refuse runs whose rows would not compare."""
    manifests = [read_manifest(run) for run in runs]

    audit_trials = next(filter(None, (one.audit_trials for one in manifests)), None)

    def facts(one: Manifest) -> dict[str, object]:
        return {
            "kind": one.kind.value,
            "engine_version": one.engine_version,
            "audit_trials": one.audit_trials or audit_trials,
        }

    first = next((run for run, one in zip(runs, manifests) if one.audit_trials), runs[0])
    for run, other in zip(runs, manifests):
        for key, value in facts(manifests[runs.index(first)]).items():
            if facts(other)[key] != value:
                raise InputError(
                    f"{first} has {key}={json.dumps(value)} and {run} has "
                    f"{key}={json.dumps(facts(other)[key])}, so their rows do not compare; "
                    "read them side by side with landalloc query --run"
                )
    configs: list[dict[str, Any]] = [dict(one.config) for one in manifests]
    limits = [config.get("time_limit") for config in configs]
    config: dict[str, Any] = {"audit": bool(audit_trials)}
    if trials := audit_trials or configs[0].get("audit_trials"):
        config["audit_trials"] = trials
    config["time_limit"] = None if None in limits else max(filter(None, limits))
    config |= {key: any(one.get(key) for one in configs) for key in ("keep_trials", "claims")}
    return Manifest(
        kind=manifests[0].kind,
        engine_version=manifests[0].engine_version,
        command=command,
        config=cast(StoredConfig, config),
        versions=provenance.versions(),
        git_commit=provenance.git_commit(),
        started=now(),
        earlier_sweeps=[sweep for one in manifests for sweep in one.history()],
    )


def _joined_agenda(
    db: Connection, stocks: Sequence[Stock], kind: RunKind, is_a_subset: bool
) -> Agenda:
    """Join the runs' agendas, and make the view `_offered` of all rows under the joined names.

    A subset plans just the cells that it has rows of, each up to its last replicate.
    """
    columns = [f"{TRIALS_ASKED} as {key}" if key == "trials" else key for key in SETTINGS_OF_A_CELL]
    query = f"select run, {', '.join(columns)}, max(replicate) replicate from results group by all"
    cells = db.sql(f"{query} order by all").to_arrow_reader().read_all().to_pylist()
    inputs, blocks = _Inputs(kind), list[Block]()
    for stock in stocks:
        own = [cell for cell in cells if cell["run"] == shown(stock.run)]
        planned = blocks_of_rows(own) if is_a_subset else stock.whole_agenda().blocks
        inputs.add(stock, versions_in(planned))
        blocks += [one._replace(axes=one.axes.swapped(inputs.as_merged)) for one in planned]
    if not cells:
        raise InputError("the runs have no rows to merge; finish a sweep first")
    names = file_names(blocks)
    db.register("_cells", pa.Table.from_pylist([_renamed(one, inputs, names) for one in cells]))
    replaced = ", ".join(f"c.{key} as {key}" for key in (*_OF_A_SCENARIO, "sources"))
    db.execute(f"""
        create view _offered as
        select r.* replace ({replaced}, c.merged_id as cell_id), r.cell_id as stored_id
        from results r join (select distinct * from _cells) c using (run, cell_id)""")
    return Agenda(blocks, versions_in(blocks) | inputs.versions)


def _joined_metrics(db: Connection, stocks: Sequence[Stock], is_a_subset: bool) -> list[Component]:
    """Return the one version of each metric. A subset keeps only those that it has values of."""
    found: dict[str, tuple[Path, Component]] = {}
    for stock in stocks:
        for metric in (one for one in stock.metrics if one.name not in AUDITS):
            a_value = f"""from results where run = ? and "{metric.name}" is not null limit 1"""
            if is_a_subset and not db.execute(a_value, [shown(stock.run)]).fetchall():
                continue
            if metric.source:
                metric = replace(metric, source=_with_contents(stock, "metric", "", metric.source))
            first, known = found.setdefault(metric.name.lower(), (stock.run, metric))
            is_alike = known.code and metric.code and behave_alike(known.code, metric.code)
            if known != (replace(metric, source=known.source) if is_alike else metric):
                raise InputError(
                    f"{first} and {stock.run} have different code or parameters for the metric "
                    f"{metric.name}; sweep one of them again with the other's, and then merge"
                )
    return [metric for _, metric in found.values()]


class _Inputs:
    """The one version of each file and function that the merged run has."""

    def __init__(self, kind: RunKind) -> None:
        self.versions: Versions = {}
        self._kind = kind
        self._first_in: dict[tuple[str, str], Path] = {}
        self._stands_in: dict[tuple[str, str, Source | None], Source] = {}

    def add(self, stock: Stock, used: Versions) -> None:
        for (group, name), sources in used.items():
            whole = [_with_contents(stock, group, name, source) for source in sources]
            known = self.versions.setdefault((group, name), whole)
            first = self._first_in.setdefault((group, name), stock.run)
            if set(known) & set(whole) or _have_other_partners(known, whole):
                for one in whole:
                    if one not in known:
                        known.append(one)
                    elif one.is_at_hand:  # An earlier release kept no code.
                        known[known.index(one)] = one
                continue
            ours, theirs = known[0], whole[0]
            alike = (
                isinstance(ours, UserCode)
                and isinstance(theirs, UserCode)
                and behave_alike(ours, theirs)
            )
            # The text of a generator seeds the trials, and that of a mechanism seeds a search.
            if not (alike and group == "mechanism" and self._kind is RunKind.SWEEP):
                how = "copies that drew different trials" if alike else "different versions"
                raise InputError(
                    f"{first} and {stock.run} have {how} of the {group} {name}; leave one out with "
                    f"--where, or compute one run's grids in a copy of the other with: "
                    f"landalloc sweep --like {command_line([shown(stock.run)])} --out COPY"
                )
            self._stands_in[group, name, theirs] = ours

    def as_merged(self, group: str, part: Component) -> list[Component]:
        return [
            replace(part, source=self._stands_in.get((group, part.name, part.source), part.source))
        ]


def _with_contents(stock: Stock, group: str, name: str, source: Source) -> Source:
    stored = stored_input(source.digest, stock.run) or source
    for known in stock.agenda.versions.get((group, name), ()):
        if isinstance(known, UserFile) and isinstance(stored, UserFile) and known == stored:
            return replace(stored, origin=known.origin)
    return stored


def _have_other_partners(ours: list[Source], theirs: list[Source]) -> bool:
    """Whether these versions of a file may differ only through the files they are joined to."""
    one, other = (
        {file.origin and file.origin.names for file in some if isinstance(file, UserFile)}
        for some in (ours, theirs)
    )
    return bool(one) and None not in one | other and one.isdisjoint(other)


def _renamed(cell: dict[str, Any], inputs: _Inputs, names: dict[str, str]) -> dict[str, Any]:
    """Return the names, sources and id that the rows of a cell have in the merged run."""
    sources, merged_id = json.loads(cell["sources"]), cell["cell_id"]
    if "mechanism" in sources and (specs := specs_of(cell)):
        (mechanism,) = inputs.as_merged("mechanism", specs[1].mechanism)
        assert mechanism.source
        sources["mechanism"] = mechanism.source.digest
        merged_id = specs[1]._replace(mechanism=mechanism).identity(cell["scenario_id"])
    # A whole instance gives its name to its graph, values and friendships too.
    digests = {group: sources.get(group, sources.get("family")) for group in _OF_A_SCENARIO}
    return {group: names.get(digest, cell[group]) for group, digest in digests.items()} | {
        "run": cell["run"],
        "cell_id": cell["cell_id"],
        "merged_id": merged_id,
        "sources": params_json(sources),
    }
