"""Uploading a report that a reader built. It touches no row, so it takes no lease."""

from collections.abc import Sequence
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

from ..notices import if_slow
from ..urls import Place
from .store import bucket_at, patiently, refusals_as_input_errors
from .working_copy import is_derived, stamps_in, stored_in


def publish_report(folder: Path, place: Place, replaced: Sequence[str]) -> None:
    """Upload the report in the folder, if the run is in a bucket.

    Objects that match a pattern in `replaced`, and are not in this report, are deleted.
    """
    if isinstance(place, Path):
        return
    bucket, made = bucket_at(place), set(filter(is_derived, stamps_in(folder)))
    with refusals_as_input_errors(), if_slow(f"Uploading the report to {place}"):
        for name in sorted(made):
            patiently(partial(bucket.put, name, (folder / name).read_bytes()))
        for name in stored_in(bucket).keys() - made:
            if any(fnmatch(name, pattern) for pattern in replaced):
                patiently(partial(bucket.delete, name))
