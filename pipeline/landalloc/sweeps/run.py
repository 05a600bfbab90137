"""A sweep from start to end: config, grid, work, manifest."""

import json
import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..config.cluster import ClusterSpec, cluster_spec
from ..config.components import Catalogue
from ..config.compose import Config, compose_config
from ..config.grid import Grid, build_grid
from ..config.library import Library
from ..config.searches import SEARCHED_OVER
from ..config.settings import GROUPS, as_axis
from ..execution.clusters import connected
from ..execution.fill_table import Job, execute
from ..execution.workers import checked_workforce
from ..model import user_files
from ..model.specs import ENGINE_VERSION, EXACT, Component
from ..storage import provenance
from ..storage.ledger import Ledger
from ..storage.run_folder import Manifest, claimed, earlier_manifest, now, write_manifest
from ..tasks.claims import pending_claims
from ..tasks.trials import PendingTrials
from .missing_results import Pending
from .resume import make_ready, refuse_mixing

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Sweep:
    config: Config
    grid: Grid
    cluster: ClusterSpec
    catalogue: Catalogue


def plan_sweep(
    overrides: Sequence[str],
    config_dir: Path | None,
    files: dict[str, list[Component]] | None = None,
    search: bool = False,
) -> Sweep:
    """Everything that can be checked without starting a cluster is checked here."""
    library = Library(config_dir)
    config = compose_config(library, overrides, files or {}, search)
    cluster = cluster_spec(config.cluster, library)
    catalogue = Catalogue(library, search)
    return Sweep(config, build_grid(config, catalogue), cluster, catalogue)


def run_sweep(
    sweep: Sweep,
    run: Path,
    command: Sequence[str],
    client: "Client | None" = None,
    quiet: bool = False,
    meanwhile: Callable[[], None] = lambda: None,
) -> int:
    """Compute what the folder lacks. Returns how many cells failed.

    `meanwhile` is called while the workers start up.
    """
    options, debugging = sweep.config.options, sweep.cluster.params.get("debug", False)
    workforce = checked_workforce(client) if client else None
    with claimed(run):
        earlier = earlier_manifest(run)
        if earlier:
            refuse_mixing(run, earlier, resolved_config(sweep))
            make_ready(run, sweep, lambda text: print(f"warning: {text}", file=sys.stderr))
        ledger = Ledger(run)
        pending = Pending(sweep.grid, options, ledger)
        stored = sweep.grid.rows - pending.rows
        manifest = _manifest(sweep, command, earlier)
        manifest["rows_outside_grid"] = ledger.rows - stored
        write_manifest(run, manifest)
        for part in (part for group in GROUPS for part in sweep.grid.axes[group]):
            if part.file:
                user_files.store(part.file, run)
        if not quiet:
            already = f" ({stored:,} already stored)" if stored else ""
            print(f"Computing {pending.rows:,} rows{already} into {run}", file=sys.stderr)
        failed, cluster = 0, _sized(sweep, pending)
        try:
            with ExitStack() as stack:
                for job in _jobs(sweep, run, pending):
                    if job.rows and not (failed and options.fail_fast):
                        workforce = workforce or stack.enter_context(connected(cluster, run))
                        meanwhile()
                        effort = execute(job, run, workforce, options, quiet, debugging)
                        manifest["effort"][job.table] = effort._asdict()
                        failed += effort.failed
            manifest["state"] = "failed" if failed else "finished"
        finally:
            manifest["state"] = "stopped" if manifest["state"] == "running" else manifest["state"]
            write_manifest(run, manifest | {"ended": now()})
    return failed


def _sized(sweep: Sweep, pending: Pending) -> ClusterSpec:
    """One worker is quickest for a moment's work, unless it includes what cannot be estimated."""
    options, cluster = sweep.config.options, sweep.cluster
    own_code = any(part.source for group in GROUPS for part in sweep.grid.axes[group])
    unsure = own_code or options.audit or options.claims or options.keep_trials
    if cluster.params == {"workers": None} and pending.estimate < 0.1 and not unsure:
        return cluster._replace(params={"workers": 1})
    return cluster


def _jobs(sweep: Sweep, run: Path, pending: Pending) -> Iterator[Job]:
    """Lazy, because a later job may depend on what an earlier one stored."""
    yield Job("results", pending, pending.rows, pending.estimate)
    if sweep.config.options.keep_trials:
        trials = PendingTrials(sweep.grid, run)
        yield Job("trials", trials, trials.rows, trials.estimate)
    if sweep.config.options.claims:
        claims = pending_claims(run, sweep.grid.axes["seed"][0])
        yield Job("claims", claims, len(claims), sum(claim.estimate for claim in claims))


def _manifest(sweep: Sweep, command: Sequence[str], earlier: Manifest | None) -> Manifest:
    history = list(earlier.get("earlier_sweeps", [])) if earlier else []
    if earlier:
        kept = ("command", "config", "versions", "git_commit", "started", "ended")
        history.append({key: earlier.get(key) for key in kept})
    return {
        "engine_version": ENGINE_VERSION,
        "state": "running",
        "command": shlex.join(command),
        "config": resolved_config(sweep),
        "planned_rows": sweep.grid.rows,
        "versions": provenance.versions(),
        "git_commit": provenance.git_commit(),
        "started": now(),
        "ended": None,
        "effort": {},
        "earlier_sweeps": history,
    }


def resolved_config(sweep: Sweep) -> dict[str, Any]:
    """Every value that each key takes, and the grids as written where they are not one product."""
    config = {
        key: [_plain(key, value) for value in values] for key, values in sweep.grid.axes.items()
    }
    grids = sweep.config.grids
    shaped = len(grids) > 1 or any(grids[0].get(key) for key in ("zip", "exclude"))
    if sweep.config.search:  # each search is a family of its own, which would only clutter this
        config = {key: values for key, values in config.items() if key not in SEARCHED_OVER}
        config |= {key: as_axis(key, grids[0][key]) for key in ("budget", "start")}
        config["restarts"] = config.pop("instances")
    return {
        "experiment": sweep.config.experiment,
        **config,
        **(
            {"grids": json.loads(json.dumps(grids, default=lambda part: part.name))}
            if shaped
            else {}
        ),
        **sweep.config.options._asdict(),
        "cluster": {"name": sweep.cluster.kind, **sweep.cluster.params},
    }


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, Component):
        source = {"_source_": value.source.digest} if value.source else {}
        return (
            {"name": value.name, **value.params, **source} if value.params or source else value.name
        )
    return "exact" if key == "trials" and value == EXACT else value
