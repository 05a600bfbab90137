"""landalloc sweep"""

import importlib
import shlex
import sys
import textwrap
from argparse import Namespace
from typing import Any

from ..config.settings import SEARCH_KEYS
from ..errors import RunError
from ..execution.fill_table import duration
from ..model.user_files import file_components
from ..storage.ledger import Ledger
from ..storage.run_folder import earlier_manifest, new_folder
from ..sweeps.missing_results import Pending
from ..sweeps.resume import refuse_mixing
from ..sweeps.run import Sweep, plan_sweep, resolved_config, run_sweep
from ..tasks.costs import BYTES_FOR_A_ROW, BYTES_FOR_A_TRIAL
from .inputs import importer_for
from .entry import FAILED, INTERRUPTED

_VALUES_SHOWN = 16


def run(args: Namespace) -> int:
    importer = importer_for(args)
    files = file_components(importer, args.instance or (), args.map or (), args.values or ())
    for note in importer.notes:
        print(f"note: {note}", file=sys.stderr)
    return carry_out(plan_sweep(args.overrides, args.config_dir, files), args)


def carry_out(sweep: Sweep, args: Namespace) -> int:
    if args.dry_run:
        _describe(sweep, args)
        return 0
    folder = args.out or new_folder()
    command = args.argv if args.out else [*args.argv, "--out", str(folder)]
    try:
        failed = run_sweep(sweep, folder, command, meanwhile=_load_for_the_report)
    except (KeyboardInterrupt, RunError) as error:
        print(f"error: {error}" if isinstance(error, RunError) else "Interrupted.", file=sys.stderr)
        print(f"Saved rows are kept. To resume:\n  {shlex.join(command)}", file=sys.stderr)
        return FAILED if isinstance(error, RunError) else INTERRUPTED
    from ..report.build import build_report  # slow to import, and --dry-run has no need of it

    print(build_report(folder, args.config_dir))
    if failed:
        print(f"{failed:,} rows failed. To retry them:\n  {shlex.join(command)}", file=sys.stderr)
    return FAILED if failed else 0


def _load_for_the_report() -> None:
    import landalloc_core as la

    for module in ("landalloc.report.build", "matplotlib.backends.backend_pdf"):
        importlib.import_module(module)
    la.simulate(la.Instance([[1]]), "rsd", trials=1)  # numba sets itself up at its first call


def _describe(sweep: Sweep, args: Namespace) -> None:
    grid, options = sweep.grid, sweep.config.options
    resumed = args.out and earlier_manifest(args.out)
    if resumed:
        refuse_mixing(args.out, resumed, resolved_config(sweep))
    pending = Pending(grid, options, Ledger(args.out if resumed else None))
    config = resolved_config(sweep)
    for key in (key for key in (*grid.axes, *SEARCH_KEYS) if key in config):
        shown = [_label(value) for value in config[key][:_VALUES_SHOWN]]
        if len(config[key]) > _VALUES_SHOWN:
            shown.append(f"... ({len(config[key]):,} in all)")
        print(textwrap.fill(f"{key:17}{', '.join(shown)}", 80, subsequent_indent=" " * 17))
    if "grids" in config:
        print("Not every combination runs: see the experiment's grids, zip and exclude.")
    trials = sum(c.trials * count for plan in grid.plans.values() for c, count in plan.items())
    print(f"\n{grid.instances:,} instances, {grid.rows:,} rows, {trials:,} trials")
    if resumed:
        print(f"{pending.rows:,} of the rows are not yet in {args.out}")
    size = grid.rows * BYTES_FOR_A_ROW + options.keep_trials * trials * BYTES_FOR_A_TRIAL
    workers = sweep.cluster.workers
    print(
        f"Roughly {duration(4 + pending.estimate / workers)} on {workers} "
        f"worker{'s' * (workers > 1)}, and {1 + size / 1e6:,.0f} MB on disk"
    )


def _label(value: Any) -> str:
    if isinstance(value, dict):
        params = [f"{k}={_label(v)}" for k, v in value.items() if k not in ("name", "_source_")]
        return value["name"] + (f"({' '.join(params)})" if params else "")
    return f"{value:.12g}" if isinstance(value, float) else str(value)
