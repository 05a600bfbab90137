"""The Parquet files of a table, each called a part.

pyarrow is always handed an open file, since it would take a path with a colon for a URI.
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from .files import replacing
from .schema import SCHEMAS, with_columns


def parts(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!._]*.parquet"))


def write_part(path: Path, rows: pa.Table) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        pq.write_table(rows, file, compression="zstd", write_page_checksum=True)


def metadata_of(path: Path) -> pq.FileMetaData:
    with path.open("rb") as file:
        return pq.read_metadata(file)


def read_part(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    """These columns, or else all: those declared today, then any that a later release added."""
    table = path.parent.name
    with path.open("rb") as file:
        part = pq.ParquetFile(file)
        stored = part.schema_arrow.names
        wanted = (
            list(dict.fromkeys([*SCHEMAS[table].names, *stored])) if columns is None else columns
        )
        return with_columns(part.read([name for name in wanted if name in stored]), table, wanted)


def readable_parts(folder: Path, columns: Sequence[str]) -> Iterator[pa.Table]:
    for path in parts(folder):
        try:
            yield read_part(path, columns)
        except (pa.ArrowException, OSError):
            continue  # a sweep sets such a file aside, and computes its rows again


def whole_parts(run: Path, table: str) -> list[Path]:
    """The table's files, less any that are cut short, of which the user is told."""
    whole = []
    for path in parts(run / table):
        try:
            metadata_of(path)
            whole.append(path)
        except (pa.ArrowException, OSError):
            print(
                f"warning: {path} is damaged and left out; run its sweep again to replace it",
                file=sys.stderr,
            )
    return whole
