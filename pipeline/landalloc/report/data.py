"""Runs as DuckDB views. Nothing here writes to a run or executes anything found in one."""

import glob
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from ..storage.run_folder import is_in_use
from ..storage.schema import SCHEMAS
from ..storage.writer import parts

Connection = duckdb.DuckDBPyConnection


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def whole_parts(run: Path, table: str) -> list[Path]:
    """The table's files, less any that are cut short, of which the user is told."""
    whole = []
    for path in parts(run / table):
        try:
            with path.open("rb") as file:
                pq.read_metadata(file)
            whole.append(path)
        except (pa.ArrowException, OSError):
            print(
                f"warning: {path} is damaged and left out; run its sweep again to replace it",
                file=sys.stderr,
            )
    return whole


@contextmanager
def opened(runs: Sequence[Path]) -> Iterator[Connection]:
    """A connection with a view for each table, each with a `run` column."""
    with tempfile.TemporaryDirectory() as scratch:
        settings: dict = {
            "temp_directory": scratch,
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
        }
        with closing(duckdb.connect(config=settings)) as db:
            db.execute("set enable_progress_bar = false")
            for table, schema in SCHEMAS.items():
                # The empty table declares every column, whatever the files hold.
                db.from_arrow(schema.empty_table()).to_table(f"_no_{table}")
                selects = [f"select *, '' as run from _no_{table}"]
                for run in runs:
                    paths = whole_parts(run, table)
                    if paths and is_in_use(run):  # the sweep keeps replacing its newest file
                        copy = Path(tempfile.mkdtemp(dir=scratch)) / paths[-1].name
                        paths[-1] = Path(shutil.copyfile(paths[-1], copy))
                    if paths:
                        listed = ", ".join(literal(glob.escape(str(p.resolve()))) for p in paths)
                        selects.append(
                            f"select *, {literal(str(run))} as run from read_parquet([{listed}], "
                            "hive_partitioning = false, union_by_name = true)"
                        )
                db.execute(f"create view {table} as {' union all by name '.join(selects)}")
            yield db
