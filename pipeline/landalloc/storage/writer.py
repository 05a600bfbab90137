"""Appending rows to a table of Parquet files."""

import time
from pathlib import Path

import pyarrow as pa

from .files import uninterrupted
from .parts import metadata_of, parts, read_part, write_part
from .schema import SCHEMAS

ROWS_IN_A_FILE = {"results": 50_000, "trials": 1_000_000}
SAVE_EVERY_SECONDS = 2.0


class TableWriter:
    """Rewrites the newest file as it grows, and starts another when it is full.

    Each save is one rename, so files stay few, and no crash can leave a row in two of them.
    """

    def __init__(self, run: Path, table: str) -> None:
        self.folder, self.capacity = run / table, ROWS_IN_A_FILE.get(table, 50_000)
        numbers = [path.stem.removeprefix("part-") for path in parts(self.folder)]
        self._number = max((int(number) for number in numbers if number.isdigit()), default=0)
        self._held = [SCHEMAS[table].empty_table()]
        if self._path.exists():
            newest = metadata_of(self._path)
            if newest.num_rows < self.capacity and newest.schema.names == SCHEMAS[table].names:
                self._held = [read_part(self._path)]
            else:
                self._number += 1
        self._saved_at = time.monotonic()

    @property
    def _path(self) -> Path:
        return self.folder / f"part-{self._number:06}.parquet"

    def add(self, rows: pa.Table) -> None:
        self._held.append(rows)

    def save_if_due(self) -> None:
        full = sum(map(len, self._held)) >= self.capacity
        if full or time.monotonic() - self._saved_at >= SAVE_EVERY_SECONDS:
            self.save()

    def save(self) -> None:
        if len(self._held) == 1:
            return
        with uninterrupted():
            rows = pa.concat_tables(self._held).combine_chunks()
            write_part(self._path, rows)
            self._held = [rows]
            if len(rows) >= self.capacity:
                self._held = [rows.schema.empty_table()]
                self._number += 1
            self._saved_at = time.monotonic()
