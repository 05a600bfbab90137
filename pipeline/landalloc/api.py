"""The public functions. They import late, because the command's start-up passes through here."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import dask.dataframe as dd
    import pandas as pd
    from distributed import Client


def sweep(
    *overrides: str,
    out: str | Path | None = None,
    config_dir: str | Path | None = None,
    client: "Client | None" = None,
    report: bool = True,
    quiet: bool = False,
) -> Path:
    """Run or resume a sweep as `landalloc sweep` does, and return the run's folder.

    With a `client`, the work goes to that Dask cluster, which is left running. With
    `report=False` it stores the rows, but makes no tables or figures. Raises InputError
    for bad settings and RunError if the run cannot go on; failed cells bring a warning.
    """
    from .report.build import build_report
    from .storage.run_folder import new_folder
    from .sweeps.run import plan_sweep, run_sweep

    planned = plan_sweep(overrides, None if config_dir is None else Path(config_dir))
    run = new_folder() if out is None else Path(out)
    flags = ["--out", str(run), *([] if config_dir is None else ["--config-dir", str(config_dir)])]
    failed = run_sweep(planned, run, ["landalloc", "sweep", *overrides, *flags], client, quiet)
    if report:
        screen = build_report(run, None if config_dir is None else Path(config_dir))
        if not quiet:
            print(screen)
    if failed:
        warnings.warn(f"{failed:,} rows failed; see the column reason in {run}", stacklevel=2)
    return run


def query(sql: str, *runs: str | Path) -> "pd.DataFrame":
    """The answer to a SELECT over these runs, or over the latest one, as `landalloc query`."""
    from .report.querying import answer
    from .storage.run_folder import find_runs

    with answer(sql, find_runs(runs)) as rows:
        return rows.read_all().to_pandas()


def load(*runs: str | Path, table: str = "results") -> "pd.DataFrame":
    """A whole view (results, trials, summary or claims), with a `run` column."""
    from landalloc_core.errors import unknown

    from .report.querying import VIEWS

    if table not in VIEWS:
        raise unknown("table", table, VIEWS)
    return query(f"from {table}", *runs)


def load_dask(*runs: str | Path, table: str = "results") -> "dd.DataFrame":
    """A stored table (results, trials or claims) as a lazy frame, one partition a file."""
    import dask.dataframe as dd

    from landalloc_core.errors import unknown

    from .report.data import whole_parts
    from .storage.run_folder import find_runs
    from .storage.schema import SCHEMAS

    if table not in SCHEMAS:
        raise unknown("table", table, SCHEMAS)
    files = [(str(run), p.resolve()) for run in find_runs(runs) for p in whole_parts(run, table)]
    meta = _partition(("", None), table)
    return dd.from_map(_partition, files or [("", None)], args=[table], meta=meta)


def _partition(file: tuple[str, Path | None], table: str) -> "pd.DataFrame":
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    from .storage.schema import SCHEMAS

    run, path = file
    rows = pq.ParquetFile(path).read() if path else SCHEMAS[table].empty_table()
    # Types that admit nulls, so that every partition has the same ones.
    types = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    return rows.to_pandas(types_mapper=types.get).assign(run=run)
