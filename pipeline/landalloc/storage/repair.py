"""Before a sweep resumes: mend or set aside what is stored, and drop what it will retry."""

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from landalloc_core.mechanisms import REGISTRY

from ..render.text import counted
from .files import move, remove
from .ledger import Ledger
from .parts import (
    damaged_among,
    distinct,
    metadata_of,
    parts,
    read_part,
    write_part,
)
from .schema import SCHEMAS
from .sieve import Sieve

_ONCE_SKIPPED = re.compile("is a plain function, so it can only be sampled$")
_PAST_A_LIMIT = re.compile("promises can be worked out for at most|promise was still undecided")
_OUT_OF_TIME = re.compile(r"needs more than the time limit of (\d[\d.e+-]*) s")

Warn = Callable[[str], None]


def _unused_name(folder: Path, path: Path) -> Path:
    """Number the files that are set aside upwards from the highest, whichever have been deleted."""
    numbers = (re.search(r"-(\d+)$", other.stem) for other in folder.glob("*.parquet"))
    highest = max((int(number[1]) for number in numbers if number), default=-1)
    return folder / f"{path.parent.name}-{highest + 1:04}.parquet"


def set_aside_damaged(run: Path, warn: Warn) -> None:
    for table in SCHEMAS:
        for path in damaged_among(parts(run / table), run, may_write=True):
            (run / "damaged").mkdir(exist_ok=True)
            moved = move(path, _unused_name(run / "damaged", path))
            warn(f"{path} is damaged; moved it to {moved}, and will compute its rows again")


def add_new_columns(run: Path) -> None:
    """Give older files today's columns, as nulls. pandas takes its columns from the first file."""
    for table, schema in SCHEMAS.items():
        for path in parts(run / table):
            if not set(schema.names) <= set(metadata_of(path).schema.names):
                write_part(path, read_part(path))


def _rewrite(path: Path, rows: pa.Table) -> None:
    if len(rows):
        write_part(path, rows)
    else:
        remove(path)


def sift_in_place(run: Path, sieve: Sieve, warn: Warn) -> bool:
    """Move what the sieve takes out to superseded/. Returns whether any part has changed."""
    moved, changed = 0, False
    # The results go last: if this is cut short, they still show what is left to move.
    for path in (path for table in reversed(SCHEMAS) for path in parts(run / table)):
        if sieve.changes(path):
            kept, left_out = sieve.sift(read_part(path), path)
            if len(left_out):
                write_part(_unused_name(run / "superseded", path), left_out)
            _rewrite(path, kept)
            changed = True
            moved += len(left_out) if path.parent.name == "results" else 0
    if moved:
        causes = [f"{', '.join(sorted(sieve.edited))} changed"] if sieve.edited else []
        if sieve.review.stale:
            causes.append(f"{sieve.review.names_of(sieve.review.stale)} was corrected")
        if sieve.repeated_rows("results"):
            causes.append("some rows were stored twice")
        warn(f"{' and '.join(causes)}; moved {counted(moved, 'row')} to {run / 'superseded'}")
    if sieve.stale:
        warn(f"{sieve.stale_metrics} changed; moved the earlier values to {run / 'superseded'}")
    return changed


def drop_failures(run: Path, replicates_of: Callable[[str], int]) -> None:
    """Drop the failed rows that the sweep asks for again. It has `replicates_of` each cell's id."""
    for path in parts(run / "results"):
        if "failed" in distinct(path, "status"):
            rows = read_part(path)
            retried = pc.equal(rows["status"], "failed").to_numpy().copy()
            failures = rows.select(["cell_id", "replicate"]).filter(retried).to_pydict().values()
            retried[retried] = [number < replicates_of(cell) for cell, number in zip(*failures)]
            if retried.any():
                _rewrite(path, rows.filter(~retried))


def outgrown(path: Path, time_limit: float | None) -> Iterator[tuple[int, str, int]]:
    """Yield the place, cell and replicate of each row that was skipped under a lower limit."""

    def is_outgrown(row: dict[str, Any]) -> bool:
        if late := _OUT_OF_TIME.search(row["reason"]):
            return time_limit is None or float(f"{time_limit:.12g}") > float(late[1])
        if _PAST_A_LIMIT.search(row["reason"]) and row["mechanism"] in REGISTRY:
            return (row["revision"] or 0) < REGISTRY[row["mechanism"]].revision
        return bool(_ONCE_SKIPPED.search(row["reason"]))

    reasons = distinct(path, "reason") if "skipped" in distinct(path, "status") else ()
    if any(
        one.search(str(r)) for r in reasons for one in (_ONCE_SKIPPED, _PAST_A_LIMIT, _OUT_OF_TIME)
    ):
        rows = read_part(
            path, ["status", "reason", "mechanism", "revision", "cell_id", "replicate"]
        )
        for place, row in enumerate(rows.to_pylist()):
            if row["status"] == "skipped" and row["reason"] and is_outgrown(row):
                yield place, row["cell_id"], row["replicate"]


def drop_outgrown(
    run: Path, replicates_of: Callable[[str], int], time_limit: float | None = None
) -> bool:
    """Drop the `outgrown` rows that the sweep asks for again. Return whether any went."""
    has_dropped = False
    for path in parts(run / "results"):
        found = outgrown(path, time_limit)
        if places := [place for place, cell, number in found if number < replicates_of(cell)]:
            rows = read_part(path)
            _rewrite(path, rows.filter(~np.isin(np.arange(len(rows)), places)))
            has_dropped = True
    return has_dropped


def drop_values(
    run: Path, ledger: Ledger, names: Collection[str], replicates_of: Callable[[str], int]
) -> None:
    """Drop the values of metrics whose rows are gone, and the failures of those in `names`.

    Failures go only as far as the sweep asks for them again, as in `drop_failures`.
    """
    for path in parts(run / "metrics"):
        rows = read_part(path)
        kept = ledger.has_done(rows)
        failed = np.flatnonzero(pc.equal(rows["status"], "failed").to_numpy())
        for place, row in zip(failed, rows.take(failed).to_pylist()):
            kept[place] &= row["name"] not in names or row["replicate"] >= replicates_of(
                row["cell_id"]
            )
        if not kept.all():
            _rewrite(path, rows.filter(kept))
