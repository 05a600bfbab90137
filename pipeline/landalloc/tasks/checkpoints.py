"""Tell the supervising worker which step is under way, and by when it must show progress."""

import struct
import time
from collections.abc import Mapping
from mmap import mmap

MARKER = struct.Struct("d32s")
EVERY_STEP = "*"


class BlamedError(Exception):
    """This step hung or crashed before, so it is not tried again."""


class Guard:
    def __init__(
        self,
        timeout: float = 0,
        blamed: Mapping[str, str] | None = None,
        marker: mmap | None = None,
        debugging: bool = False,
    ) -> None:
        self.timeout, self.blamed, self.marker = timeout, blamed or {}, marker
        self.debugging = debugging
        self._step = b""

    def begin(self, step: str, extra_seconds: float = 0) -> None:
        cause = self.blamed.get(step) or self.blamed.get(EVERY_STEP)
        if cause:
            raise BlamedError(cause)
        self._step = step.encode()
        self.progress(extra_seconds)

    def progress(self, extra_seconds: float = 0) -> None:
        if self.marker is not None:
            deadline = time.monotonic() + self.timeout + extra_seconds
            MARKER.pack_into(self.marker, 0, deadline, self._step)
