"""Reading parts from their URL alone, as a worker on another machine must."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from ...errors import RunError
from ..parts import read_part
from .store import bucket_at, patiently
from .working_copy import top_of


def read_remote_part(url: str, name: str, columns: Sequence[str]) -> pa.Table:
    bucket = bucket_at(url)
    if (content := patiently(lambda: bucket.get(name))) is None:
        raise RunError(f"{url}/{name} has gone since the run was opened; open it again")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, top_of(name), "part.parquet")
        path.parent.mkdir(parents=True)
        path.write_bytes(content)
        try:
            return read_part(path, columns)
        except (pa.ArrowException, OSError):
            raise RunError(f"{url}/{name} is damaged; run its sweep again to replace it") from None
