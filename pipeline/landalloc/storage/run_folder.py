"""Finding, claiming and describing a run's folder."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from landalloc_core.errors import InputError

from .lock import is_in_use as is_in_use
from .lock import is_lock_file, locked
from .manifest import MANIFEST, Manifest, read_manifest
from .schema import SCHEMAS

OUTPUTS = Path("outputs")
_LATEST = OUTPUTS / ".latest"  # so that a run elsewhere is not passed over for an older one here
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


def find_run(folder: str | Path | None) -> Path:
    """The run in this folder, or else the latest one."""
    if folder is None:
        manifests = [*OUTPUTS.glob(f"*/{MANIFEST}"), *OUTPUTS.glob(f"*/*/{MANIFEST}")]
        with suppress(OSError, ValueError):
            manifests.append(Path(os.fsdecode(_LATEST.read_bytes())) / MANIFEST)
        manifests = [path for path in manifests if path.is_file()]
        if not manifests:
            raise InputError("there is no run under outputs/; name its folder, or run a sweep")
        folder = max(manifests, key=lambda path: path.stat().st_mtime_ns).parent
        if sys.stderr.isatty():
            print(f"Reading {folder}", file=sys.stderr)
    read_manifest(Path(folder))
    return Path(folder)


def find_runs(folders: Sequence[str | Path] | None) -> list[Path]:
    runs = [find_run(folder) for folder in folders] if folders else [find_run(None)]
    return list({run.resolve(): run for run in runs}.values())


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
    """Hold the run for one sweep. See lock.py for what becomes of the lock of one that dies."""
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
            draft.unlink()
        if run.resolve().parent != OUTPUTS.resolve():
            with suppress(OSError):
                _LATEST.write_bytes(os.fsencode(run.resolve()))
        yield
