"""Copies of the user's files and code in a run, each under the digest that its rows name.

Nothing here runs the code. It comes back as text, and only a user who asks for that has it run.
"""

import json
import re
import zlib
from contextlib import suppress
from pathlib import Path

from ..model.specs import Source, UserCode, UserFile
from ..model.user_code import code_of
from ..model.user_files import is_intact
from .files import write_text
from .run_folder import INPUTS

_TARGET = "target.json"


def store_input(source: Source, run: Path) -> None:
    """Keep a copy, if the source is at hand. Code that is stored already stays as it is."""
    path = run / INPUTS / source.digest
    if not source.is_at_hand:
        return
    if isinstance(source, UserFile):
        write_text(path.with_suffix(".json"), zlib.decompress(source.content).decode())
    elif stored_input(source.digest, run) is None:
        for module, text in source.files.items():
            write_text(path / f"{module}.py", text)
        facts = {"_target_": source.target, "_bound_": source.floor, "modules": list(source.files)}
        write_text(path / _TARGET, json.dumps(facts, indent=2) + "\n")


def stored_input(digest: str, run: Path) -> Source | None:
    """Return the file or code with this digest, or None if the run has no sound copy of it."""
    if not re.fullmatch("[0-9a-f]+", digest):
        return None
    path = run / INPUTS / digest
    with suppress(OSError, ValueError, TypeError, KeyError):
        if path.is_dir():
            return _stored_code(path)
        file = UserFile(digest, zlib.compress(path.with_suffix(".json").read_bytes(), 1))
        return file if is_intact(file) else None
    return None


def _stored_code(folder: Path) -> UserCode | None:
    facts = json.loads((folder / _TARGET).read_bytes())
    texts = {path.stem: path.read_bytes().decode() for path in folder.glob("*.py")}
    files = {module: texts[module] for module in facts["modules"]}
    if not files:  # The function is in an installed package, so only its name is stored.
        return UserCode(folder.name, str(facts["_target_"]), {}, facts["_bound_"])
    code = code_of(facts["_target_"], files, facts["_bound_"])
    return code if code.digest == folder.name else None
