"""Before a sweep resumes: mend or set aside what is stored, and drop what it will retry."""

import json
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..errors import RunError
from .parts import (
    checksum,
    distinct,
    metadata_of,
    note_as_sound,
    parts,
    read_part,
    sound_checksums,
    write_part,
)
from .schema import SCHEMAS

Warn = Callable[[str], None]


def _unused_name(folder: Path, path: Path) -> Path:
    return folder / f"{path.parent.name}-{len(list(folder.glob('*'))):04}.parquet"


def set_aside_damaged(run: Path, warn: Warn) -> None:
    sound = sound_checksums(run)
    for table in SCHEMAS:
        for path in parts(run / table):
            try:
                if checksum(path) not in sound:
                    with path.open("rb") as file:
                        for _ in pq.ParquetFile(
                            file, page_checksum_verification=True
                        ).iter_batches():
                            pass
                    note_as_sound(run, path)
            except PermissionError:
                raise RunError(f"cannot read {path}; check its permissions") from None
            except (pa.ArrowException, OSError):
                (run / "damaged").mkdir(exist_ok=True)
                moved = path.rename(_unused_name(run / "damaged", path))
                warn(f"{path} is damaged; moved it to {moved}, and will compute its rows again")


def add_new_columns(run: Path) -> None:
    """Give older files today's columns, as nulls. pandas takes its columns from the first file."""
    for table, schema in SCHEMAS.items():
        for path in parts(run / table):
            if not set(schema.names) <= set(metadata_of(path).schema.names):
                write_part(path, read_part(path))


def _remove(path: Path, unwanted: pa.Array, keep_in: Path | None = None) -> None:
    if not pc.any(unwanted).as_py():
        return
    rows = read_part(path)
    if keep_in:
        write_part(_unused_name(keep_in, path), rows.filter(unwanted))
    if pc.all(unwanted).as_py():
        path.unlink()
    else:
        write_part(path, rows.filter(pc.invert(unwanted)))


def supersede(run: Path, is_outdated: Callable[[str, str, str], bool], warn: Warn) -> None:
    """Move the rows made by an earlier version of the user's code or files to superseded/.

    `is_outdated` is given the group, the name and the digest of a row's source.
    """
    groups = ["graph", "valuation", "mechanism", "family"]
    cells: set[str] = set()
    names: set[str] = set()
    for path in parts(run / "results"):
        if distinct(path, "sources") == ["{}"]:
            continue
        table = read_part(path, ["cell_id", "sources", *groups])
        table = table.filter(pc.field("sources") != "{}")
        for row in table.group_by(table.column_names).aggregate([]).to_pylist():
            for group, digest in json.loads(row["sources"]).items():
                if group in groups and is_outdated(group, row[group], digest):
                    cells.add(row["cell_id"])
                    names.add(f"{group} {row[group]}")
    if not cells:
        return
    # Trials go first: if this is cut short, the results still show what is left to move.
    for path in [*parts(run / "trials"), *parts(run / "results")]:
        stored = read_part(path, ["cell_id"])["cell_id"]
        _remove(path, pc.is_in(stored, pa.array(sorted(cells))), run / "superseded")
    warn(f"{', '.join(sorted(names))} changed; moved the old rows to {run / 'superseded'}")


def drop_failures(run: Path, replicates_of: Callable[[str, str], int]) -> None:
    """Drop the failed rows that the grid asks for again.

    `replicates_of` says how many replicates the grid has for a scenario's id and a cell's id.
    """
    for path in parts(run / "results"):
        if "failed" in distinct(path, "status"):
            table = read_part(path, ["status", "scenario_id", "cell_id", "replicate"])
            retried = pc.equal(table["status"], "failed").to_numpy().copy()
            failures = table.drop_columns("status").filter(retried).to_pydict().values()
            retried[retried] = [
                number < replicates_of(scenario, cell) for scenario, cell, number in zip(*failures)
            ]
            _remove(path, pa.array(retried))
