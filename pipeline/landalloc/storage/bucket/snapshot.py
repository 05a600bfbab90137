"""Reading a run in a bucket through a local folder that is the reader's own.

Files come by hard link from the working copy or from earlier readers, where those have the version
that the bucket lists. Nothing here changes the working copy.
"""

import hashlib
import io
import os
import shutil
import tempfile
import time
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pyarrow.parquet as pq

from landalloc_core.errors import InputError

from ...model.metrics import AUDITS
from ..files import remove
from ..lock import is_in_use
from ..manifest import MANIFEST, read_manifest
from ..notices import if_slow, standing_for
from ..review import awaiting_review
from ..schema import KEYS, SCHEMAS, with_columns
from ..sieve import SIFTED_COLUMNS
from ..urls import Place
from .lease import holder_of
from .store import Bucket, Entry, bucket_at, patiently, refusals_as_input_errors
from .working_copy import (
    SET_ASIDE,
    WorkingCopy,
    is_derived,
    refuse_other_files,
    refuse_unfit_names,
    stamp_of,
    stored_in,
    top_of,
)

COUNTED_COLUMNS = (*SIFTED_COLUMNS, "reason", "trials", *AUDITS)
"""`status` reads only these columns of the results, and only the keys of trials and claims."""
_SMALL_BYTES, _ABANDONED_SECONDS = 1_000_000, 7 * 86_400


@contextmanager
def readable(
    place: Place,
    tables: Collection[str] = tuple(SCHEMAS),
    counts_only: bool = False,
    may_be_new: bool = False,
) -> Iterator[Path]:
    """Yield the run as a folder. For a URL, it has the manifest, the inputs and these tables."""
    if isinstance(place, Path):
        yield place
        return
    if "results" in tables:  # Their metrics are columns of theirs.
        tables = {*tables, "metrics"}
    copy = WorkingCopy(place)
    with ExitStack() as stack:
        with refusals_as_input_errors(), copy.disk_errors_explained():
            bucket = bucket_at(place)
            stored = stored_in(bucket)
            if may_be_new:
                refuse_other_files(place, stored)
            elif MANIFEST not in stored:
                raise InputError(f"{place} is not a run: it has no {MANIFEST}; check the URL")
            folder = stack.enter_context(_own_folder(copy))
            stack.enter_context(standing_for(folder, place))
            left_out = {*SET_ASIDE, *SCHEMAS} - set(tables)
            names = [name for name in stored if not (top_of(name) in left_out or is_derived(name))]
            refuse_unfit_names(place, names)
            _Fetcher(bucket, copy, stored, folder, counts_only).fetch(names)
        if stored:
            read_manifest(folder)
        yield folder


@contextmanager
def all_readable(places: Sequence[Place], sql: str) -> Iterator[list[Path]]:
    """Yield each run as a folder for a query to read.

    Trials can outweigh the rest a thousandfold, so they are fetched only if the query names them.
    """
    tables = [table for table in SCHEMAS if table != "trials" or table in sql.lower()]
    with ExitStack() as stack:
        yield [stack.enter_context(readable(place, tables)) for place in places]


def runs_in_bucket(url: str) -> dict[str, int]:
    """Return the bytes of each run at this URL or under it."""
    with refusals_as_input_errors():
        stored = stored_in(bucket_at(url))
    starts = [name.removesuffix(MANIFEST) for name in stored if name.rpartition("/")[2] == MANIFEST]
    return {
        f"{url}/{start}".rstrip("/"): sum(
            one.size for name, one in stored.items() if name.startswith(start)
        )
        for start in starts
    }


def is_being_swept(place: Place) -> bool:
    if isinstance(place, Path):
        return is_in_use(place)
    bucket, copy = bucket_at(place), WorkingCopy(place)
    holder = patiently(lambda: holder_of(bucket))
    if holder and holder.copy == copy.identity():
        return is_in_use(copy.home)
    return holder is not None and holder.is_recent()


@contextmanager
def _own_folder(copy: WorkingCopy) -> Iterator[Path]:
    (copy.home / "read").mkdir(parents=True, exist_ok=True)
    for left in copy.home.glob("reader-*"):  # A reader that is killed leaves its folder behind.
        with suppress(OSError):
            if time.time() - left.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(left)
    with tempfile.TemporaryDirectory(
        prefix="reader-", dir=copy.home, ignore_cleanup_errors=True
    ) as folder:
        yield Path(folder)


class _Fetcher:
    def __init__(
        self, bucket: Bucket, copy: WorkingCopy, stored: dict[str, Entry], folder: Path, thin: bool
    ) -> None:
        self._bucket, self._copy, self._stored = bucket, copy, stored
        self._folder, self._thin = folder, thin

    def fetch(self, names: list[str]) -> None:
        self._copy.load()
        current = {self._cached(name).name for name in self._stored}
        for path in (self._copy.home / "read").iterdir():
            if path.stem not in current:
                with suppress(OSError):  # Another reader may have deleted it, or have it open.
                    path.unlink()
        lacking = [name for name in names if not self._link(name)]
        megabytes = 1 + sum(self._stored[name].size for name in lacking) // 10**6
        doing = "Counting the rows" if self._thin else f"Downloading {megabytes:,} MB"
        with if_slow(f"{doing} of {self._bucket.url}"), ThreadPoolExecutor(4) as pool:
            list(pool.map(self._download, lacking))

    def _cached(self, name: str, thin: bool = False) -> Path:
        digest = hashlib.sha256(f"{name}\n{self._stored[name].version}".encode()).hexdigest()
        return self._copy.home / "read" / (f"{digest}.counts" if thin else digest)

    def _link(self, name: str) -> bool:
        target, sent = self._folder / name, self._copy.sent.get(name)
        target.parent.mkdir(parents=True, exist_ok=True)
        for thin in {False, self._thin}:
            with suppress(OSError):
                os.link(self._cached(name, thin), target)
                return True
        if sent and sent.version == self._stored[name].version:
            with suppress(OSError):
                os.link(self._copy.run / name, target)
                if stamp_of(target.stat()) == sent.stamp:
                    return True
                remove(target)  # If it stayed, the download would write into the working copy.
        return False

    def _download(self, name: str) -> None:
        is_large = top_of(name) in SCHEMAS and self._stored[name].size > _SMALL_BYTES
        is_thin = self._thin and is_large and top_of(name) != "metrics"
        counts = self._counted_columns(name) if is_thin else None
        content = counts or patiently(lambda: self._bucket.get(name))
        if content is not None:
            with (self._folder / name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())  # A power cut must not leave half a file in the cache.
            with suppress(OSError):
                os.link(self._folder / name, self._cached(name, thin=bool(counts)))

    def _counted_columns(self, name: str) -> bytes | None:
        """Fetch a part with all its rows but hardly any columns, or None if it must come whole."""
        try:
            with self._bucket.opened(name) as file:
                part = pq.ParquetFile(file, pre_buffer=False)
                columns = COUNTED_COLUMNS if top_of(name) == "results" else KEYS[top_of(name)]
                rows = part.read(columns, use_threads=False)
            if top_of(name) == "results" and len(
                awaiting_review(with_columns(rows, "results", columns))
            ):
                return None
        except Exception:  # It was replaced meanwhile, or the download will name the trouble.
            return None
        pq.write_table(rows, thin := io.BytesIO())
        return thin.getvalue()
