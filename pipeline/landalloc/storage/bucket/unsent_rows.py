"""Adding rows that never reached the bucket to a run that others may have extended since."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..files import remove
from ..manifest import Manifest
from ..parts import parts, read_part, readable_parts, write_part
from ..schema import KEYS, TABLES


def are_comparable(mine: Manifest, theirs: Manifest) -> bool:
    """Whether the two manifests agree closely enough for their rows to share a run.

    A run with no rows yet takes any settings, so another sweep may have changed them.
    """
    one, other = dict(mine.config), dict(theirs.config)
    return (
        (mine.kind, mine.engine_version) == (theirs.kind, theirs.engine_version)
        and one.get("time_limit") == other.get("time_limit")
        and mine.audit_trials in (None, theirs.audit_trials)
        and _overlap(mine.config.get("seed", []), theirs.config.get("seed", []))
        and _overlap(mine.config.get("trials", []), theirs.config.get("trials", []))
    )


def _overlap(one: Sequence[object], other: Sequence[object]) -> bool:
    return one == other or not set(one).isdisjoint(other)


def merge_unsent(unsent: Path, run: Path) -> int:
    """Move the rows that the run lacks into new parts of it, and return how many they are.

    If this is cut short at any point, it can be run again.
    """
    added = 0
    for table, keys in KEYS.items():
        if not (waiting := parts(unsent / table)):
            continue
        known = _stored_keys(run / table, unsent / table, keys)
        for path in waiting:
            try:
                rows = _not_failed(read_part(path))
            except (pa.ArrowException, OSError):  # Its rows are computed again.
                remove(path)
                continue
            rows = rows.filter(pa.array(~_is_among(rows, known, keys)))
            if len(rows):
                if "status" in TABLES[table]:
                    _drop_failures_of(rows, run / table, keys)
                write_part(_next_part(run / table), rows)
                known.append(rows.select(keys))
                added += len(rows)
            remove(path)
    return added


def _not_failed(rows: pa.Table) -> pa.Table:
    return rows.filter(pc.field("status") != "failed") if "status" in rows.column_names else rows


def _stored_keys(stored: Path, unsent: Path, keys: list[str]) -> list[pa.Table]:
    """Read the keys of the stored rows that did not fail and lie near the unsent ones.

    All the keys of a large run would fill the memory.
    """
    near = pc.scalar(False)
    for rows in readable_parts(unsent, keys):
        if len(rows):
            near |= _near(rows, keys)
    columns = [*keys, "status"] if "status" in TABLES[stored.name] else keys
    return [_not_failed(rows).filter(near).select(keys) for rows in readable_parts(stored, columns)]


def _near(rows: pa.Table, keys: list[str]) -> pc.Expression:
    near = pc.field(keys[0]).isin(pc.unique(rows[keys[0]]))
    for key in keys[1:]:
        near &= (pc.field(key) >= pc.min(rows[key])) & (pc.field(key) <= pc.max(rows[key]))
    return near


def _is_among(rows: pa.Table, others: list[pa.Table], keys: list[str]) -> np.ndarray:
    found = np.zeros(len(rows), bool)
    if len(rows) and others:
        numbered = rows.select(keys).append_column("row", pa.array(np.arange(len(rows))))
        near = pa.concat_tables(one.select(keys) for one in others).filter(_near(rows, keys))
        found[numbered.join(near, keys, join_type="left semi")["row"].to_numpy()] = True
    return found


def _drop_failures_of(rows: pa.Table, folder: Path, keys: list[str]) -> None:
    """Drop the stored failures of these rows, since a finished row replaces a failed attempt."""
    for path in parts(folder):
        try:
            if not pc.any(pc.equal(read_part(path, ["status"])["status"], "failed")).as_py():
                continue
            stored = read_part(path)
        except (pa.ArrowException, OSError):  # The sweep sets such a file aside.
            continue
        replaced = _is_among(stored, [rows], keys)
        if replaced.all():
            remove(path)
        elif replaced.any():
            write_part(path, stored.filter(pa.array(~replaced)))


def _next_part(folder: Path) -> Path:
    numbers = [path.stem.removeprefix("part-") for path in parts(folder)]
    last = max((int(number) for number in numbers if number.isdigit()), default=-1)
    return folder / f"part-{last + 1:06}.parquet"
