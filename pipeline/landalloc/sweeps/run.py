"""A sweep from start to end: claim the folder, compute what it lacks, and keep its manifest."""

import shlex
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..config.cluster import ClusterSpec, Inline, Local, Remote
from ..execution.clusters.connection import connected
from ..execution.clusters.leftovers import remove_old_keys
from ..execution.clusters.workers import checked_workers
from ..execution.fill_table import fill_table
from ..model.installed import packed_sources
from ..model.metrics import asked_for
from ..model.specs import ENGINE_VERSION
from ..render.text import counted
from ..storage import provenance
from ..storage.agenda import Agenda, read_agenda, versions_in, write_agenda
from ..storage.ledger import Ledger
from ..storage.manifest import Manifest, State, now, write_manifest
from ..storage.notices import say, shown
from ..storage.run_folder import claimed, earlier_manifest
from ..storage.secrets import hidden_override
from ..tasks.unit import Workload
from .forecast import Forecast
from .history import with_versions_kept
from .missing import MissingResults, MissingTrials, missing_claims
from .plan import Sweep, resolved_config
from .resume import make_ready, refuse_mixing

if TYPE_CHECKING:
    from distributed import Client


def run_sweep(
    sweep: Sweep,
    run: Path,
    command: Sequence[str],
    client: "Client | None" = None,
    quiet: bool = False,
    while_workers_start: Callable[[], None] = lambda: None,
    when_repaired: Callable[[], None] = lambda: None,
) -> int:
    """Compute what the folder lacks. Returns how many rows and values of metrics failed."""
    debugging = isinstance(sweep.cluster, Inline) and sweep.cluster.debug
    workers = checked_workers(client, sweep.client_wait) if client else None
    with claimed(run):
        remove_old_keys(run)
        earlier = earlier_manifest(run)
        whole, ledger = sweep.grid, Ledger([])
        if earlier:
            refuse_mixing(run, earlier, sweep)
            sweep = with_versions_kept(sweep, run, read_agenda(run).versions)
            whole, ledger = make_ready(run, sweep, lambda text: say(f"warning: {shown(text)}"))
        options = sweep.config.options  # Its metrics now have the versions that the run knows.
        parts = [*(part for _, part in sweep.grid.axes.components()), *options.metrics]
        sources = packed_sources(part.code for part in parts if part.code)
        missing = MissingResults(sweep.grid, options, ledger)
        stored = sweep.grid.rows - missing.rows
        manifest = _manifest(
            sweep, command, earlier, rows_outside_grid=whole.rows - sweep.grid.rows
        )
        write_manifest(run, manifest)
        if not earlier:  # The manifest comes first, since it makes the folder a run.
            write_agenda(run, Agenda(whole.blocks, versions_in(whole.blocks), asked_for(options)))
        when_repaired()
        if not quiet:
            already = f" ({stored:,} already stored)" if stored else ""
            rows = counted(missing.rows, "row")
            say(f"Computing {rows}{already} into {shown(run)}")
        failed, cluster = 0, _cluster_for(sweep, missing)
        ending: State = "stopped"
        try:
            with ExitStack() as stack:
                if not quiet:
                    if isinstance(cluster, Remote) and missing.rows:  # Only it knows its size.
                        workers = workers or stack.enter_context(connected(cluster, run))
                    threads = sum(workers.ask("ncores").values()) if workers else cluster.threads
                    for line in Forecast(missing, run if earlier else None, threads or 1).lines():
                        say(line)
                for work in stack.enter_context(closing(_workloads(sweep, run, missing, quiet))):
                    if work.rows and not (failed and options.fail_fast):
                        workers = workers or stack.enter_context(connected(cluster, run))
                        while_workers_start()
                        effort = fill_table(work, run, workers, options, quiet, debugging, sources)
                        manifest.effort[work.table] = effort
                        failed += effort["failed"]
            ending = "failed" if failed else "finished"
        finally:
            write_manifest(run, replace(manifest, state=ending, ended=now()))
    return failed


def _cluster_for(sweep: Sweep, missing: MissingResults) -> ClusterSpec:
    """Return the cluster to start: the one asked for, or one local worker for a tiny sweep.

    One worker is quickest for a moment's work, unless that includes what cannot be estimated.
    """
    options = sweep.config.options
    own_code = any(part.source for _, part in sweep.grid.axes.components())
    unsure = own_code or asked_for(options) or options.claims or options.keep_trials
    cluster = sweep.cluster
    if isinstance(cluster, Local) and not cluster.workers and missing.estimate < 0.1 and not unsure:
        return replace(cluster, workers=1)
    return cluster


def _workloads(
    sweep: Sweep, run: Path, missing: MissingResults, quiet: bool
) -> Generator[Workload, None, None]:
    """Lazy, because which values and trials are missing depends on the stored results."""
    yield Workload("results", missing, missing.rows, missing.estimate)
    metrics = asked_for(sweep.config.options)
    # A new row comes with its metrics. Its audit leaves no trace if it is past every limit.
    if metrics and (missing.rows < sweep.grid.rows or sweep.config.options.audit):
        from .missing_values import missing_values  # DuckDB takes a while to import

        with missing_values(sweep.grid, metrics, run) as values:
            if values.rows and not quiet:
                lacking = counted(values.rows, "value")
                say(f"Replaying stored rows for {lacking} of metrics or audits")
            yield Workload("metrics", values, values.rows, values.estimate)
    if sweep.config.options.keep_trials:
        trials = MissingTrials(sweep.grid, run)
        yield Workload("trials", trials, trials.rows, trials.estimate)
    if sweep.config.options.claims:
        claims = missing_claims(run, sweep.grid.axes.seed[0])
        yield Workload("claims", claims, len(claims), sum(claim.estimate for claim in claims))


def _manifest(
    sweep: Sweep, command: Sequence[str], earlier: Manifest | None, rows_outside_grid: int
) -> Manifest:
    return Manifest(
        kind=sweep.kind,
        engine_version=ENGINE_VERSION,
        command=shlex.join(map(hidden_override, command)),
        config=resolved_config(sweep),
        planned_rows=sweep.grid.rows,
        rows_outside_grid=rows_outside_grid,
        versions=provenance.versions(),
        git_commit=provenance.git_commit(),
        started=now(),
        earlier_sweeps=earlier.history() if earlier else [],
    )
