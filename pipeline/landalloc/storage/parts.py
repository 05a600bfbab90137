"""The Parquet files of a table, each called a part.

pyarrow is always handed an open file, since it would take a path with a colon for a URI.
"""

import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..errors import RunError
from .files import reading, replacing
from .notices import say, shown
from .schema import KEYS, SCHEMAS, with_columns

_ROWS_SAMPLED = 2000
_CHECKSUMS = ".checksums"
"""This file lists the checksums of the parts that are known to be sound. It only saves time.

A part that is not listed is checked by decoding it, which takes ten times as long as a checksum.
"""


def parts(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!._]*.parquet"))


@contextmanager
def writing_part(path: Path, sample: pa.Table) -> Iterator[pq.ParquetWriter]:
    """Yield a writer for a part, which appears whole when the block ends.

    `sample` holds rows like those to come.
    """
    # Building a dictionary for a column that seldom repeats would double the time to write.
    first = sample.slice(0, _ROWS_SAMPLED)
    repeating = [
        name
        for name in first.column_names
        if len(pc.unique(first[name])) <= max(4, len(first) // 8)
    ]
    with (
        replacing(path) as draft,
        # A Python file would need the GIL for each write.
        pa.OSFile(os.fsencode(draft), "wb") as file,
        pq.ParquetWriter(
            file,
            sample.schema,
            compression="zstd",
            use_dictionary=repeating,
            write_statistics=[field.name for field in sample.schema if field.type != pa.string()],
            write_page_checksum=True,
        ) as writer,
    ):
        yield writer


def write_part(path: Path, rows: pa.Table) -> None:
    with writing_part(path, rows) as writer:
        writer.write_table(rows)


def metadata_of(path: Path) -> pq.FileMetaData:
    with reading(path) as file:
        return pq.read_metadata(file)


def read_part(
    path: Path, columns: Sequence[str] | None = None, coded: Sequence[str] = ()
) -> pa.Table:
    """Read these columns, or else all: those declared today, then any that a later release added.

    The text columns in `coded` come as dictionaries, which is far quicker where they repeat.
    """
    table = path.parent.name
    with reading(path) as file:
        metadata = pq.read_metadata(file)
        stored = metadata.schema.names
        part = pq.ParquetFile(
            file, metadata=metadata, read_dictionary=[name for name in coded if name in stored]
        )
        wanted = (
            list(dict.fromkeys([*SCHEMAS[table].names, *stored])) if columns is None else columns
        )
        return with_columns(part.read([name for name in wanted if name in stored]), table, wanted)


def distinct(path: Path, column: str) -> list[Any]:
    """The values that a text column has in this part."""
    values: list[Any] = pc.unique(read_part(path, [column], [column])[column]).to_pylist()
    return values


def readable_parts(
    where: Path | Sequence[Path], columns: Sequence[str], coded: Sequence[str] = ()
) -> Iterator[pa.Table]:
    """Yield these columns of each part in a folder, or in a list."""
    for path in parts(where) if isinstance(where, Path) else where:
        try:
            yield read_part(path, columns, coded)
        except (pa.ArrowException, OSError):
            continue  # a sweep sets such a file aside, and computes its rows again


def sound_parts(run: Path, table: str) -> list[Path]:
    """List the table's files. Any that is damaged is left out, with a warning."""
    paths = parts(run / table)
    damaged = list(damaged_among(paths, run))
    for path in damaged:
        say(f"warning: {shown(path)} is damaged and left out; run its sweep again to replace it")
    return [path for path in paths if path not in damaged]


def damaged_among(paths: Sequence[Path], run: Path, may_write: bool = False) -> Iterator[Path]:
    """Yield the parts that cannot be decoded whole. DuckDB would not check their pages itself."""
    sound: set[str] = set()
    with suppress(OSError):
        sound = set((run / _CHECKSUMS).read_text("ascii", "replace").split())
    for path in paths:
        try:
            if checksum(path) not in sound:
                if not set(KEYS.get(path.parent.name, ())) <= set(metadata_of(path).schema.names):
                    raise ValueError("It is some other Parquet file.")
                with reading(path) as file:
                    for _ in pq.ParquetFile(file, page_checksum_verification=True).iter_batches():
                        pass
                if may_write:
                    note_as_sound(run, path)
        except PermissionError:
            raise RunError(f"cannot read {path}; check its permissions") from None
        except (pa.ArrowException, OSError, ValueError):
            yield path


def checksum(part: Path) -> str:
    total = size = 0
    with reading(part) as file:
        while block := file.read(1 << 20):
            total, size = zlib.crc32(block, total), size + len(block)
    return f"{size}:{total:08x}"


def note_as_sound(run: Path, part: Path) -> None:
    with suppress(OSError), (run / _CHECKSUMS).open("a", encoding="ascii") as file:
        print(checksum(part), file=file)
