"""The public functions. They import late, because the command's start-up passes through here."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distributed import Client


def sweep(
    *overrides: str,
    out: str | Path | None = None,
    config_dir: str | Path | None = None,
    client: "Client | None" = None,
    quiet: bool = False,
) -> Path:
    """Run or resume a sweep as `landalloc sweep` does, and return the run's folder.

    With a `client`, the work goes to that Dask cluster, which is left running. Raises InputError
    for bad settings and RunError if the run cannot go on; failed cells bring a warning.
    """
    from .report.build import build_report
    from .storage.run_folder import new_folder
    from .sweeping import plan_sweep, run_sweep

    planned = plan_sweep(overrides, None if config_dir is None else Path(config_dir))
    run = new_folder() if out is None else Path(out)
    flags = ["--out", str(run), *([] if config_dir is None else ["--config-dir", str(config_dir)])]
    failed = run_sweep(planned, run, ["landalloc", "sweep", *overrides, *flags], client, quiet)
    screen = build_report(run)
    if not quiet:
        print(screen)
    if failed:
        warnings.warn(f"{failed:,} rows failed; see the column reason in {run}", stacklevel=2)
    return run
