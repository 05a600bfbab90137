"""Finding, claiming and describing a run's folder."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from landalloc_core.errors import InputError

from .files import remove
from .lock import is_in_use as is_in_use
from .lock import is_lock_file, locked
from .manifest import MANIFEST, Manifest, read_manifest
from .notices import shown
from .schema import SCHEMAS
from .urls import Place, run_place

OUTPUTS = Path("outputs")
# This file names the latest run outside outputs/, so that an older one inside is not preferred.
_LATEST = OUTPUTS / ".latest"
INPUTS = "inputs"


def new_folder() -> Path:
    stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    for attempt in count(1):
        folder = OUTPUTS / (stamp if attempt == 1 else f"{stamp}_{attempt}")
        try:
            OUTPUTS.mkdir(exist_ok=True)
            if not folder.exists():
                folder.mkdir()
                break
        except OSError as error:
            if not folder.exists():
                raise InputError(
                    f"cannot create {folder}: {error.strerror}; choose a folder with --out"
                ) from None
    return folder


def find_run(given: str | Path | None) -> Place:
    """The run in this folder or at this URL, or else the latest one. A URL is not yet checked."""
    if given is None:
        place = _latest_run()
        if sys.stderr.isatty():
            print(f"Reading {place}", file=sys.stderr)
    else:
        place = given if isinstance(given, Path) else run_place(given)
    if isinstance(place, Path):
        read_manifest(place)
    return place


def find_runs(given: Sequence[str | Path] | None) -> list[Place]:
    runs = [find_run(one) for one in given] if given else [find_run(None)]
    return list({run.resolve() if isinstance(run, Path) else run: run for run in runs}.values())


def runs_under(folder: Path) -> list[Path]:
    """List the runs that are this folder, in it, or in one of its folders."""
    return [path.parent for depth in ("", "*/", "*/*/") for path in folder.glob(depth + MANIFEST)]


def _latest_run() -> Place:
    dated_by: dict[Place, Path] = {run: run / MANIFEST for run in runs_under(OUTPUTS)}
    with suppress(OSError, ValueError):
        place = run_place(os.fsdecode(_LATEST.read_bytes()))
        dated_by[place] = place / MANIFEST if isinstance(place, Path) else _LATEST
    times = {run: path.stat().st_mtime_ns for run, path in dated_by.items() if path.is_file()}
    if not times:
        raise InputError("there is no run under outputs/; name its folder, or run a sweep")
    return max(times, key=times.__getitem__)


def remember_latest(run: Path) -> None:
    name = shown(run.resolve())
    with suppress(OSError):
        if name != str(run.resolve()):  # A run in a bucket leaves no other trace here.
            OUTPUTS.mkdir(exist_ok=True)
        if run.resolve().parent != OUTPUTS.resolve():
            _LATEST.write_bytes(os.fsencode(name))


def refuse_writing_into_runs(output: Path) -> None:
    """Keep a command's --output away from any run's stored data."""
    target = output.resolve()
    for run in target.parents:
        name = target.relative_to(run).parts[0]
        stored = name in (MANIFEST, INPUTS, *SCHEMAS) or is_lock_file(name)
        if stored and (run / MANIFEST).exists():
            raise InputError(f"{output} would alter the run in {run}; choose another --output")


def earlier_manifest(run: Path) -> Manifest | None:
    """The manifest of the run to resume, or None if the folder is new or empty."""
    if run.exists() and not run.is_dir():
        raise InputError(f"{run} is a file; --out needs a new folder or an earlier run")
    if (run / MANIFEST).exists():
        return read_manifest(run)
    names = [path.name for path in run.iterdir()] if run.exists() else []
    if any(not is_lock_file(name) and not name.startswith(f".{MANIFEST}.") for name in names):
        raise InputError(f"{run} holds other files and is not a run; choose another --out")
    return None


@contextmanager
def claimed(run: Path) -> Iterator[None]:
    """Hold the run for one sweep. lock.py says what becomes of the lock if the sweep dies."""
    earlier_manifest(run)
    with ExitStack() as stack:
        try:
            run.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(run))
        except OSError as error:
            raise InputError(
                f"cannot write to {run}: {error.strerror}; choose another --out"
            ) from None
        for draft in [*run.glob(".*.draft"), *run.glob("*/.*.draft")]:
            remove(draft)
        remember_latest(run)
        yield
