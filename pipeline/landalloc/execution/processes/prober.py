"""Runs probes in a process of their own, so that no code of the user's can hold up a sweep."""

import math
import pickle
from contextlib import suppress

from ...tasks.awake import awake_seconds
from ...tasks.probes import Finding, Probe
from .child_handle import Child

SECONDS_FOR_A_CALL, SECONDS_IN_ALL = 5, 20


class Prober:
    """Its process never makes a row, so nothing that a probe leaves behind can reach one."""

    def __init__(self) -> None:
        self._child: Child | None = None
        self._deadline = awake_seconds() + SECONDS_IN_ALL

    @property
    def has_time(self) -> bool:
        return awake_seconds() < self._deadline

    def run(self, probe: Probe) -> Finding:
        try:
            child = self._child = self._child or Child()
        except OSError as error:
            return Finding(failure=f"no process could be started ({error})")
        child.send((pickle.dumps(probe), math.inf, {}, "", None))
        seen, advanced, failure = child.marker(), awake_seconds(), None
        while (answer := child.answer(0.05)) is None and not failure:
            if (marker := child.marker()) != seen:
                seen, advanced = marker, awake_seconds()
            if not child.is_alive:
                failure = "its process died"
            elif marker.step and awake_seconds() - advanced > SECONDS_FOR_A_CALL:
                failure = f"one call took over {SECONDS_FOR_A_CALL} s"
            elif not self.has_time:
                failure = f"timing was stopped after {SECONDS_IN_ALL} s"
        if answer and answer[0] == "done":
            finding: Finding = pickle.loads(answer[1])
            return finding
        self.close()
        return Finding(failure=failure or "it could not be timed")

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            with suppress(OSError):
                child.stop()
