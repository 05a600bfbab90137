"""How a computation tells its supervisor which step it is in, and learns when to stop early."""

import math
import struct
import traceback
from collections.abc import Mapping
from mmap import mmap

from ..model.user_code import UnloadableError
from .awake import awake_seconds

MARKER = struct.Struct("Qd64s")
"""The layout of the memory that a computation shares with its supervisor.

It holds a count that rises with all progress, the seconds that the step may take beyond
cell_timeout, and the step's name.
"""
EVERY_STEP = "*"


class BlamedError(Exception):
    """This step hung or crashed before, so it is not tried again."""


class Watchdog:
    """Follows one attempt at a task. Without a `marker` nobody is watching, as under inline."""

    def __init__(
        self,
        seconds: float = math.inf,
        blamed: Mapping[str, str] | None = None,
        marker: mmap | None = None,
        debugging: bool = False,
        where: str = "",
    ) -> None:
        self.seconds = seconds  # After this long, the task hands back what it has not begun.
        self.debugging = debugging
        self.where = where  # names the worker, at the end of a failed row's reason
        self.raised_in: set[str] = set()  # the modules that errors have passed through
        self.is_untraced = False  # whether something went wrong that names no module
        self.lacking: set[str] = set()  # the modules that were not found
        self.unloadable: str | None = None  # why the user's code could not be loaded
        self.unit = 0  # the place in the task of the unit under way
        self._blamed = blamed or {}  # by step, why it failed before
        self._not_reached = set(self._blamed)
        self._marker, self._step, self._count = marker, b"", 0
        self._started = awake_seconds()

    def begin(self, name: str, extra_seconds: float = 0) -> None:
        step = f"{self.unit} {name}"
        if cause := self._blamed.get(step) or self._blamed.get(EVERY_STEP):
            self._not_reached.discard(step)
            raise BlamedError(cause)
        self._step = step.encode()
        self.progress(extra_seconds)

    def progress(self, extra_seconds: float = 0) -> None:
        if self._marker is not None:
            self._count += 1
            MARKER.pack_into(self._marker, 0, self._count, extra_seconds, self._step)

    def note(self, error: BaseException) -> None:
        """Keep what the error tells of the worker, which may be at fault in place of the row."""
        for cause in filter(None, (error, error.__cause__, error.__context__)):
            frames = traceback.walk_tb(cause.__traceback__)
            self.raised_in.update(frame.f_globals.get("__name__", "") for frame, _ in frames)
            self.is_untraced |= isinstance(cause, BlamedError | SyntaxError)
            if isinstance(cause, UnloadableError):
                self.unloadable = str(cause)
            elif isinstance(cause, ModuleNotFoundError) and cause.name:
                self.lacking.add(cause.name)

    def time_is_up(self, least_seconds: float = 0) -> bool:
        """Whether to return the finished rows now, so that no later mishap can take them.

        A task that is tried again runs just past the step that went wrong, which records it.
        """
        if self._blamed:
            return not self._not_reached
        return awake_seconds() - self._started > max(self.seconds, least_seconds)
