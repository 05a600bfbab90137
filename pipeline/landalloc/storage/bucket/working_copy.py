"""What this machine keeps of a run in a bucket, and which of it the bucket is known to hold."""

import hashlib
import json
import os
import re
import secrets
import socket
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from landalloc_core.errors import InputError

from ..files import ON_WINDOWS, write_text
from ..manifest import MANIFEST
from ..notices import if_slow
from ..run_folder import INPUTS
from ..schema import SCHEMAS
from .store import Bucket, Entry, patiently

SET_ASIDE = ("damaged", "superseded")
_UNFIT_FOR_WINDOWS = re.compile(
    r'[\\:*?"<>|\x00-\x1f]|[. ](/|$)|(^|/)(CON|CONIN\$|CONOUT\$|PRN|AUX|NUL|COM\d|LPT\d) *([./]|$)',
    re.IGNORECASE,
)


class Sent(NamedTuple):
    """Records that the local file with this stamp is the bucket's object at this version."""

    version: str
    stamp: str


def stamp_of(status: os.stat_result) -> str:
    """Return a stamp that changes with a file's content, since files are replaced, never edited."""
    return f"{status.st_ino}-{status.st_size}-{status.st_mtime_ns}"


def top_of(name: str) -> str:
    return name.partition("/")[0]


def is_mirrored(name: str) -> bool:
    """Whether a file is copied to and from the bucket. Hidden names and jobs' logs are not.

    Logs may hold secrets. The rule also keeps a name from the bucket from leading out of the copy.
    """
    return top_of(name) not in ("slurm", "jobs") and all(
        word and word[0] != "." for word in name.split("/")
    )


def is_derived(name: str) -> bool:
    """Whether a file belongs to the report, which can be made again."""
    return top_of(name) not in (MANIFEST, INPUTS, *SCHEMAS, *SET_ASIDE)


def stamps_in(folder: Path) -> dict[str, str]:
    stamps = {}
    for parent, _, files in os.walk(folder):
        for path in (Path(parent, file) for file in files):
            if is_mirrored(name := path.relative_to(folder).as_posix()):
                with suppress(FileNotFoundError):
                    stamps[name] = stamp_of(path.stat())
    return stamps


def stored_in(bucket: Bucket) -> dict[str, Entry]:
    with if_slow(f"Waiting for {bucket.url} to answer"):
        return {name: one for name, one in patiently(bucket.listing).items() if is_mirrored(name)}


def refuse_other_files(url: str, stored: dict[str, Entry]) -> None:
    if stored and MANIFEST not in stored:
        raise InputError(f"{url} holds other files and is not a run; choose another --out")


def refuse_unfit_names(url: str, names: Iterable[str]) -> None:
    """On Windows, a backslash, a drive or a device in a name would lead out of the copy."""
    if ON_WINDOWS and (name := next(filter(_UNFIT_FOR_WINDOWS.search, names), None)):
        raise InputError(
            f"{url} holds {name!r}, which cannot be a file's name on Windows; rename or delete it"
        )


class WorkingCopy:
    def __init__(self, url: str) -> None:
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        words = re.sub(r"[^A-Za-z0-9]+", "-", url)[:80]
        digest = hashlib.sha256(url.encode()).hexdigest()[:12]
        self.home = Path(cache, "landalloc", f"{words}-{digest}").resolve()
        self.run = self.home / "run"  # Only a sweep that holds the lock of `home` changes it.
        self.sent: dict[str, Sent] = {}

    def load(self) -> None:
        """Read the record of what was sent.

        Without that record, every file counts as not sent, which is slow but safe.
        """
        with suppress(OSError, ValueError, TypeError, AttributeError):
            stored = json.loads((self.home / "sent.json").read_bytes())
            self.sent = {name: Sent(*one) for name, one in stored.items()}

    def save(self) -> None:
        write_text(self.home / "sent.json", json.dumps(self.sent))

    def unsent(self) -> list[str]:
        return sorted(
            name
            for name, stamp in stamps_in(self.run).items()
            if name not in self.sent or self.sent[name].stamp != stamp
        )

    def identity(self, create: bool = False) -> str | None:
        """Return this copy's identity, or None if it has none and `create` is false.

        The identity includes the host, since a disk image may bring one cache folder to many.
        """
        path = self.home / "identity"
        if create and not path.exists():
            write_text(path, secrets.token_hex(8))
        return f"{path.read_text()}@{socket.gethostname()}" if path.exists() else None

    @contextmanager
    def disk_errors_explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot keep a local copy in {self.home}: {error.strerror}; "
                "free space there, or set XDG_CACHE_HOME to another folder"
            ) from None
