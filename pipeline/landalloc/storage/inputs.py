"""Copies of the user's files in a run, so that its instances can be rebuilt without them."""

import re
import zlib
from pathlib import Path

from ..model.specs import UserFile
from .files import write_text
from .run_folder import INPUTS


def store_input(file: UserFile, run: Path) -> None:
    write_text(run / INPUTS / f"{file.digest}.json", zlib.decompress(file.content).decode())


def stored_input(digest: str, run: Path) -> UserFile | None:
    path = run / INPUTS / f"{digest}.json"
    if not re.fullmatch("[0-9a-f]+", digest) or not path.is_file():
        return None
    return UserFile(digest, zlib.compress(path.read_bytes(), 1))
