"""Group units into tasks of about a second, by what such units were measured to cost."""

from collections.abc import Hashable, Iterable

from ..tasks.unit import Unit

TASK_SECONDS = 0.75
MAX_ROWS_IN_A_TASK = {"results": 5_000, "trials": 250_000}
_KINDS_REMEMBERED = 10_000


class TaskMaker:
    def __init__(self, units: Iterable[Unit], total_estimate: float) -> None:
        self._units, self._left = iter(units), total_estimate
        self._next = next(self._units, None)
        self._seen: dict[Hashable, tuple[int, float, float]] = {}  # units, measured, estimated

    def take(self, threads: int) -> list[Unit]:
        """The units of the next task; empty when the work has run out."""
        task: list[Unit] = []
        load, rows = 0.0, 0
        while self._next is not None:
            unit = self._next
            count, measured, estimated = self._seen.get(unit.kind, (0, 1.0, 1.0))
            pace = measured / estimated
            # Tasks shrink near the end, so that the workers finish together.
            seconds = min(TASK_SECONDS, max(0.05, self._left * pace / (2 * threads)))
            # An estimate can be far out, so a task grows only as its kind gets measured.
            load += max(unit.estimate * pace / seconds, 1 / (4 * count + 2))
            rows += unit.size
            if task and (load > 1.001 or rows > MAX_ROWS_IN_A_TASK.get(unit.table, 1)):
                break
            task.append(unit)
            self._left -= unit.estimate
            self._next = next(self._units, None)
        return task

    def record(self, units: list[Unit], seconds: list[float]) -> None:
        if len(self._seen) > _KINDS_REMEMBERED:
            self._seen.clear()
        for unit, took in zip(units, seconds):
            count, measured, estimated = self._seen.get(unit.kind, (0, 0.0, 0.0))
            # Recent units weigh most: the first ones also paid for loading libraries.
            fade = 0.9 if count > 20 else 0.5
            self._seen[unit.kind] = (
                count + 1,
                fade * measured + took,
                fade * estimated + unit.estimate,
            )
