"""Cut and group units into tasks of a set length, by what such units were measured to cost."""

from collections import Counter, deque
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from ..tasks.unit import Output, Unit

SHORTEST_TASK, LONGEST_TASK = 0.75, 10.0
"""A task's length in seconds. A crash can lose a whole task, so tasks are kept short."""
_SECONDS_FOR_EACH_THREAD = 0.01
"""Tasks grow with the cluster, so that about 100 finish in a second. Dask keeps up with that."""
MAX_ROWS_IN_A_TASK = {"results": 20_000, "trials": 250_000, "metrics": 50_000, "claims": 1}
_UNITS_IN_TURN = 16
"""A large cluster takes its tasks from this many units in turn. If all its threads met a new kind
of work at once, an error in the estimate would make them all finish at once too."""
_KINDS_REMEMBERED = 10_000
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass
class Task:
    units: Sequence[Unit]
    seconds: float  # after this long, its worker hands back what it has not begun
    blamed: dict[str, str] = field(default_factory=dict)  # by step, why not to try it again
    # By step, the strikes that it has for outlasting a worker.
    cut_short: Counter[str] = field(default_factory=Counter)


class TaskMaker:
    def __init__(self, units: Iterable[Unit], total_estimate: float) -> None:
        self._units, self._left = iter(units), total_estimate
        self._made = 0
        self._first: deque[Unit] = deque()  # next in line
        self._measured: dict[Hashable, tuple[float, float]] = {}  # by kind: seconds, estimate

    def take(self, threads: int) -> Task | None:
        """The next task for a cluster of this size, or None while there is no work."""
        length = task_length(threads)
        units: list[Unit] = []
        # `room` is the share of the task that is still free.
        room, left = self._share_of_a_task(threads, length), self._left
        is_large = length > SHORTEST_TASK
        while room > 1e-6 and (unit := self._next_unit(_UNITS_IN_TURN if is_large else 1)):
            part, rest = unit.cut(room / self._load(unit, length, left / (2 * threads)))
            load = self._load(part, length, left / (2 * threads))
            if units and load > room + 1e-6:
                self._first.appendleft(unit)
                break
            units.append(part)
            room, self._left = room - load, self._left - part.estimate
            if rest:
                self._first.insert(_UNITS_IN_TURN if is_large else 0, rest)
                break
        # An estimate can be far out, so a worker stops at about twice the planned length.
        return Task(units, 1.5 + 2 * length) if units else None

    def record(self, output: Output) -> None:
        """Learn from a finished task, and take back what it had no time for."""
        self._first.extendleft(reversed(output.rest))
        self._left += sum(unit.estimate for unit in output.rest)
        if len(self._measured) > _KINDS_REMEMBERED:
            self._measured.clear()
        for kind, estimate, seconds in output.timings:
            # Recent units weigh most: the first ones also paid for loading libraries.
            before = self._measured.get(kind, (0.0, 0.0))
            self._measured[kind] = 0.7 * before[0] + seconds, 0.7 * before[1] + estimate

    def _next_unit(self, at_hand: int) -> Unit | None:
        self._first.extend(islice(self._units, max(0, at_hand - len(self._first))))
        return self._first.popleft() if self._first else None

    def _share_of_a_task(self, threads: int, length: float) -> float:
        """The share of a full task that the next task should fill.

        A large cluster's first tasks differ in length, or its threads would finish in waves.
        """
        self._made += 1
        if length == SHORTEST_TASK or self._made > threads:
            return 1.0
        return max(0.01, self._made * _GOLDEN_RATIO % 1)  # evenly spread from the start

    def _load(self, unit: Unit, length: float, fair_share: float) -> float:
        """How many tasks the unit would fill.

        No task gets more than its `fair_share` of the estimate that is left, so that all threads
        get work and finish together. Only measured work is known to be too slight to share out.
        """
        if unit.kind in self._measured:
            seconds, estimate = self._measured[unit.kind]
            pace = max(seconds / estimate, 1e-6)
            fits = min(length / pace, max(_last_task_seconds(length) / pace, fair_share))
        else:
            fits = min(length, max(fair_share, 1e-9))
        return max(unit.estimate / fits, unit.size / MAX_ROWS_IN_A_TASK[unit.table])


def task_length(threads: int) -> float:
    return min(LONGEST_TASK, max(SHORTEST_TASK, threads * _SECONDS_FOR_EACH_THREAD))


def _last_task_seconds(length: float) -> float:
    """The length to which tasks may shrink at the end of a run.

    On a large cluster, tiny tasks would swamp the scheduler.
    """
    return length / 10 if length == SHORTEST_TASK else length / 1.5
