import pytest

from landalloc.execution.task_maker import TaskMaker
from landalloc.storage.ledger import Ledger
from landalloc.sweeps.missing_results import MissingResults
from landalloc.sweeps.plan import plan_sweep
from support import SMALL


def test_a_huge_grid_is_lazy_and_its_tasks_follow_the_measured_cost():
    planned = plan_sweep(f"{SMALL} instances=50000000".split(), None)
    pending = MissingResults(planned.grid, planned.config.options, Ledger(None))
    maker = TaskMaker(pending, pending.estimate)
    for seconds, expected in ((0.01, 75), (0.25, 3), (5, 1)):
        for _ in range(60):
            task = maker.take(threads=2)
            maker.record(task, [seconds] * len(task))
        assert len(task) == pytest.approx(expected, rel=0.05)
