"""Reading and writing a user's file, with every mishap turned into one line."""

import json
import os
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError, brief

MAX_FILE_BYTES = 500 * 2**20
PathLike = str | os.PathLike[str]


def expanded(path: PathLike) -> str:
    """Return the path with a leading ~ expanded, as a shell would. An unknown ~name stays."""
    return os.path.expanduser(path)


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        if os.path.getsize(expanded(path)) <= limit:
            with open(expanded(path), "rb") as file:
                data = file.read(limit + 1)  # a pipe or device reports no size
            if len(data) <= limit:
                return data
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    raise InputError(f"{path} is larger than the limit of {limit >> 20} MB")


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write a file. Any old file stays whole until the new one is complete."""
    target = Path(path)
    draft = target.parent / f".{target.name}.{os.getpid()}.draft"
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # such as /dev/stdout, which must not be replaced
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(data)
            draft.replace(target)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise InputError(f"cannot write {path}: {error.strerror}; choose another path") from None


def parse_json(data: str | bytes, source: object) -> Any:
    """Parse JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{source} has the key {brief(key)} twice; keep one")
        return found

    try:
        return json.loads(data, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON ({error.msg})") from None
    except UnicodeDecodeError:
        raise InputError(f"{source} is not JSON in UTF-8; save it in that encoding") from None
    except RecursionError:
        raise InputError(f"{source} is nested hundreds of levels deep; check the file") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{source} holds a number with thousands of digits; fix it") from None
