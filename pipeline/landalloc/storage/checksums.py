"""The checksums of parts that are known to be sound.

Checking a part means decoding all of it. Comparing its checksum is ten times quicker, so a run
lists those of its full parts. The list only saves time: a part that is not on it is decoded.
"""

import zlib
from contextlib import suppress
from pathlib import Path

_LIST = ".checksums"


def checksum(part: Path) -> str:
    total = size = 0
    with part.open("rb") as file:
        while block := file.read(1 << 20):
            total, size = zlib.crc32(block, total), size + len(block)
    return f"{size}:{total:08x}"


def sound_checksums(run: Path) -> set[str]:
    with suppress(OSError):
        return set((run / _LIST).read_text("ascii", "replace").split())
    return set()


def note_as_sound(run: Path, part: Path) -> None:
    with suppress(OSError), (run / _LIST).open("a", encoding="ascii") as file:
        print(checksum(part), file=file)
