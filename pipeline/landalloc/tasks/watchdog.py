"""How a computation tells its supervisor which step it is in, and that it is still advancing."""

import struct
import time
from collections.abc import Mapping
from mmap import mmap

MARKER = struct.Struct("d32s")
"""What the two share: the time by which there must be more progress, and the step's name."""
EVERY_STEP = "*"


class BlamedError(Exception):
    """This step hung or crashed before, so it is not tried again."""


class Watchdog:
    """Without a `marker` nobody is watching, as under cluster=inline."""

    def __init__(
        self,
        timeout: float = 0,
        blamed: Mapping[str, str] | None = None,
        marker: mmap | None = None,
        debugging: bool = False,
    ) -> None:
        self.timeout, self.marker, self.debugging = timeout, marker, debugging
        self.blamed = blamed or {}  # by step, why it failed before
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
