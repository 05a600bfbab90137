"""Bringing the working copy up to date before a sweep into a bucket."""

import secrets
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from landalloc_core.errors import InputError

from ..files import move, remove, replacing, when_free
from ..manifest import MANIFEST, Manifest, read_manifest
from ..notices import if_slow, say
from ..schema import SCHEMAS
from .store import Bucket, Entry, patiently
from .unsent_rows import are_comparable, merge_unsent
from .working_copy import (
    Sent,
    WorkingCopy,
    is_derived,
    refuse_other_files,
    refuse_unfit_names,
    stamp_of,
    stamps_in,
    stored_in,
    top_of,
)


def catch_up(bucket: Bucket, copy: WorkingCopy) -> None:
    """Make the working copy hold the bucket's run, plus the rows that were never uploaded.

    The caller holds the lease, so the bucket stands still.
    """
    stored = stored_in(bucket)
    refuse_other_files(bucket.url, stored)
    refuse_unfit_names(bucket.url, stored)
    copy.load()
    mine, waiting = _manifest_in(copy.run), copy.home / "unsent"
    unsent = [name for name in copy.unsent() if not is_derived(name)]
    if mine and not stored and (unsent or stamps_in(waiting)):
        # If a fully uploaded run is gone, it was deleted on purpose. This run was not fully
        # uploaded, so it was lost while its sweep ran.
        say(
            f"warning: {bucket.url} is empty, so it is restored from {copy.home}, which was never "
            "fully uploaded; to start afresh instead, delete both"
        )
        copy.sent.clear()
        copy.save()
    else:
        # Another machine may have used the same names for other rows.
        for name in (name for name in unsent if top_of(name) in SCHEMAS):
            (waiting / top_of(name)).mkdir(parents=True, exist_ok=True)
            move(copy.run / name, waiting / top_of(name) / f"{secrets.token_hex(8)}.parquet")
        _download(bucket, copy, stored)
    if not stamps_in(waiting):
        return
    if mine and are_comparable(mine, read_manifest(copy.run)):
        with if_slow(f"Comparing the rows that were not uploaded with those in {bucket.url}"):
            added = merge_unsent(waiting, copy.run)
        if added:
            say(f"Found {added:,} rows on this machine that {bucket.url} lacks; adding them")
    else:
        kept = move(waiting, copy.home / f"unmatched-{secrets.token_hex(4)}")
        say(
            f"warning: the rows that were not uploaded do not match the settings that "
            f"{bucket.url} has now; they are kept in {kept}"
        )


def _manifest_in(run: Path) -> Manifest | None:
    with suppress(InputError):
        return read_manifest(run)
    return None


def _download(bucket: Bucket, copy: WorkingCopy, stored: dict[str, Entry]) -> None:
    stamps = stamps_in(copy.run)
    copy.sent = {
        name: sent
        for name, sent in copy.sent.items()
        if name in stored and sent == (stored[name].version, stamps.get(name))
    }
    for name in stamps.keys() - stored.keys():
        remove(copy.run / name)
    if not stored:  # Private files of a deleted run would keep the folder from passing as new.
        when_free(copy.run, shutil.rmtree)
        copy.run.mkdir()

    def fetch(name: str) -> None:
        if (content := patiently(lambda: bucket.get(name))) is not None:
            with replacing(copy.run / name) as draft:
                draft.write_bytes(content)
            copy.sent[name] = Sent(stored[name].version, stamp_of((copy.run / name).stat()))

    lacking = stored.keys() - copy.sent.keys()
    megabytes = 1 + sum(stored[name].size for name in lacking) // 10**6
    try:
        with (
            if_slow(f"Downloading {megabytes:,} MB of {bucket.url}"),
            ThreadPoolExecutor(4) as pool,
        ):
            list(pool.map(fetch, lacking - {MANIFEST}))
        if MANIFEST in lacking:  # It comes last, as the old manifest describes the unsent rows.
            fetch(MANIFEST)
    finally:
        copy.save()
