"""Telling the stored rows that count from those that are outdated or stored twice.

A reader sifts into temporary copies, and a sweep sifts the run's own files.
"""

import glob
import json
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..model.specs import GROUPS, Component, UserFile
from ..render.text import counted
from .inferred import Versions
from .parts import distinct, read_part
from .review import Review
from .schema import KEYS, STRETCH

Parts = Mapping[str, Sequence[Path]]
"""The files of each table."""

PREFERENCE = (
    "status = 'failed', status = 'skipped', optimum_proven desc, optimum desc, optimum_upper"
)
"""SQL that puts the best of several results with one key first: one with a proven optimum."""

SIFTED_COLUMNS = (
    *("scenario_id", "cell_id", "replicate", "status", "sources", *GROUPS),
    *("optimum_proven", "optimum", "optimum_upper", "revision", "n", "phi", "ceiling"),
)
"""All the columns of the results that are read to make a sieve, unless rows await a review."""


@dataclass
class Sieve:
    """What to take out of a run's parts, or to rename in them. A part is known as TABLE/NAME."""

    outdated: dict[str, int] = field(default_factory=dict)  # by cell, from which replicate on
    renamed: dict[str, dict[str, str]] = field(default_factory=dict)  # by cell and column
    repeats: dict[str, Any] = field(default_factory=dict)  # by part, the positions of rows
    edited: set[str] = field(default_factory=set)  # the inputs behind `outdated`, in words
    stale: dict[str, str] = field(default_factory=dict)  # by version, the names of past metrics
    mixed: set[str] = field(default_factory=set)  # inputs with versions that may all be current
    review: Review = field(default_factory=Review)  # of the rows of earlier revisions

    def changes(self, path: Path) -> bool:
        """Whether sifting would alter this part."""
        if _name_of(path) in self.repeats:
            return True
        may_be_stale = self.stale and path.parent.name == "metrics"
        if may_be_stale and not self.stale.keys().isdisjoint(distinct(path, "version")):
            return True
        cells = self.outdated.keys() | self.renamed.keys() | self.review.cells(path.parent.name)
        has_cells = bool(cells) and "cell_id" in KEYS[path.parent.name]
        return has_cells and not cells.isdisjoint(distinct(path, "cell_id"))

    def sift(self, rows: pa.Table, path: Path) -> tuple[pa.Table, pa.Table]:
        """Split all the rows of a part into those that count, and those that do not."""
        is_out = np.zeros(len(rows), bool)
        is_out[self.repeats.get(_name_of(path), [])] = True
        if "cell_id" not in rows.column_names:
            return rows.filter(~is_out), rows.filter(is_out)
        if path.parent.name == "metrics":
            is_out |= pc.is_in(rows["version"], pa.array(self.stale, pa.string())).to_numpy()
        firsts = _by_cell(rows, self.outdated, pa.int64())
        is_out |= pc.greater_equal(rows["replicate"], firsts).fill_null(False).to_numpy()
        is_out |= self.review.is_stale(rows)
        left_out = rows.filter(is_out)
        if path.parent.name == "results":
            rows = self.review.amend(rows)
        for column in set(rows.column_names) & {
            one for new in self.renamed.values() for one in new
        }:
            names = {cell: new[column] for cell, new in self.renamed.items() if column in new}
            values = pc.coalesce(_by_cell(rows, names, pa.string()), rows[column])
            rows = rows.set_column(rows.column_names.index(column), column, values)
        return rows.filter(~is_out), left_out

    def repeated_rows(self, table: str) -> int:
        return sum(len(rows) for part, rows in self.repeats.items() if part.startswith(table))

    @property
    def stale_metrics(self) -> str:
        return ", ".join(sorted({f"metric {name}" for name in self.stale.values()}))

    def remarks(self) -> Iterator[str]:
        """Yield what a reader must be told of the rows that are passed over."""
        if self.edited:
            edited = ", ".join(sorted(self.edited))
            yield f"the rows made with another version of {edited} are left out"
        yield from self.review.remarks(self.outdated)
        if self.stale:
            yield f"the values of another version of {self.stale_metrics} are left out"
        if self.mixed:
            yield (
                f"the rows of several versions of {', '.join(sorted(self.mixed))} are counted "
                "together; sweep the run with the right one"
            )
        for table in KEYS:
            if rows := self.repeated_rows(table):
                yield f"{table}/ repeats {counted(rows, 'row')}; each is counted once"


def _name_of(path: Path) -> str:
    return f"{path.parent.name}/{path.name}"


def _by_cell(rows: pa.Table, values: Mapping[str, Any], kind: pa.DataType) -> pa.ChunkedArray:
    """Return the value that each row's cell has in `values`, or null."""
    places = pc.index_in(rows["cell_id"], pa.array(list(values), pa.string()))
    return pc.take(pa.array(list(values.values()), kind), places)


def sieve_by_versions(results: Sequence[Path], versions: Versions) -> Sieve:
    """Find the cells that were made with an earlier version of an input, or under another name."""
    file_names: dict[str, str] = {}
    for (_, name), sources in reversed(versions.items()):
        file_names |= {one.digest: name for one in sources if isinstance(one, UserFile)}
    files = [one for some in versions.values() for one in some if isinstance(one, UserFile)]
    traced = {one.digest for one in files if one.origin}
    sieve = Sieve()
    untraced: dict[str, set[str]] = {}  # by input, the versions whose origin is unknown
    for path in results:
        if distinct(path, "sources") == ["{}"]:
            continue
        table = read_part(path, ["cell_id", "sources", *GROUPS])
        table = table.filter(pc.field("sources") != "{}")
        for row in table.group_by(table.column_names).aggregate([]).to_pylist():
            for group, digest in json.loads(row["sources"]).items():
                name, current = row.get(group), versions.get((group, row.get(group)))
                if (
                    digest not in file_names
                    and current
                    and digest not in (s.digest for s in current)
                ):
                    sieve.outdated[row["cell_id"]] = 0
                    sieve.edited.add(f"{group} {name}")
                    continue
                if digest not in traced:
                    untraced.setdefault(f"{group} {name}", set()).add(digest)
                if file_names.get(digest, name) != name:
                    # A whole instance gives its name to its graph, values and friendships too.
                    columns = set(GROUPS) - {"mechanism"} if group == "family" else {group}
                    new = dict.fromkeys(columns, file_names[digest])
                    sieve.renamed.setdefault(row["cell_id"], {}).update(new)
    sieve.mixed = {name for name, digests in untraced.items() if len(digests) > 1}
    return sieve


def stored_metrics(paths: Sequence[Path]) -> dict[str, str]:
    """Return the name of each version of a metric that these parts have values of."""
    found: dict[str, str] = {}
    for path in paths:
        rows = read_part(path, ["version", "name"])
        pairs = rows.group_by(rows.column_names).aggregate([]).to_pydict()
        found.update(zip(pairs["version"], pairs["name"]))
    return found


def stale_among(stored: dict[str, str], metrics: Sequence[Component]) -> dict[str, str]:
    current = {metric.identity for metric in metrics}
    return {version: name for version, name in stored.items() if version not in current}


def find_repeats(parts: Parts, repeated_cells: Collection[str]) -> dict[str, Any]:
    """Return, by part, the positions of the rows whose key a better or an earlier row has too.

    Results are searched only within `repeated_cells`, which the ledger finds far more cheaply.
    """
    suspects = {
        "results": set(repeated_cells),
        "trials": _cells_kept_twice(parts.get("trials", ())),
    }
    found: dict[str, Any] = {}
    for table, paths in parts.items():
        cells = suspects.get(table)  # The other tables are searched whole.
        if paths and (cells is None or cells):
            found |= _repeats_in(table, paths, cells)
    return found


def _cells_kept_twice(trials: Sequence[Path]) -> set[str]:
    """Trials are stored in whole stretches, so a repeat shows in the first trial of one."""
    starts = []
    for path in trials:
        rows = read_part(path, KEYS["trials"], ["cell_id"])
        first = rows.filter(pa.array(rows["trial"].fill_null(1).to_numpy() % STRETCH == 0))
        starts.append(first.set_column(0, "cell_id", first["cell_id"].cast(pa.string())))
    if not starts:
        return set()
    counts = pa.concat_tables(starts).group_by(KEYS["trials"]).aggregate([([], "count_all")])
    return set(counts.filter(pc.field("count_all") > 1)["cell_id"].to_pylist())


def _repeats_in(table: str, paths: Sequence[Path], cells: set[str] | None) -> dict[str, Any]:
    from .database import database  # DuckDB takes a while to import

    order = {"results": f"{PREFERENCE}, ", "metrics": "status != 'ok', "}.get(table, "")
    among = "" if cells is None else "where cell_id in (select unnest($cells))"
    given = {"files": [glob.escape(str(path.resolve())) for path in paths]}
    with (
        tempfile.TemporaryDirectory() as scratch,
        database({"temp_directory": scratch}) as db,
    ):
        losers = db.execute(
            f"""select file_index, list(file_row_number) from (
                select file_index, file_row_number
                from read_parquet($files, hive_partitioning = false, union_by_name = true) {among}
                qualify row_number() over (
                    partition by {", ".join(KEYS[table])}
                    order by {order} file_index, file_row_number) > 1)
            group by file_index""",
            given if cells is None else given | {"cells": sorted(cells)},
        ).fetchall()
    return {_name_of(paths[index]): np.array(positions) for index, positions in losers}
