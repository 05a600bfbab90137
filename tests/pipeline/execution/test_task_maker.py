import random

import pytest
from pandas.testing import assert_frame_equal

from landalloc.execution.task_maker import TaskMaker
from landalloc.storage.ledger import Ledger
from landalloc.sweeps.missing import MissingResults
from landalloc.sweeps.plan import plan_sweep
from landalloc.tasks.unit import Output, Timing
from landalloc.tasks.watchdog import Watchdog
from landalloc_core.solver.solve import SeriesSolver
from support import SMALL, rows_of, small_sweep


def maker_for(overrides):
    planned = plan_sweep(f"{SMALL} {overrides}".split(), None)
    missing = MissingResults(planned.grid, planned.config.options, Ledger([]))
    return TaskMaker(missing, missing.estimate)


@pytest.mark.parametrize(("threads", "length"), [(2, 0.75), (200, 2), (5000, 10)])
def test_a_huge_grid_is_lazy_and_its_tasks_follow_the_measured_cost(threads, length):
    maker = maker_for("instances=100000000")
    for _ in range(threads):  # these are shorter, to spread out the threads
        maker.take(threads)
    for seconds in (0.01, 0.25, 20):
        for _ in range(60):
            (unit,) = maker.take(threads).units
            maker.record(Output(None, [Timing(unit.kind, unit.estimate, seconds * unit.size)], []))
        assert unit.size == pytest.approx(max(1, length / seconds), rel=0.05, abs=1)


def test_unmeasured_work_is_shared_among_all_threads():
    maker = maker_for("instances=100")
    assert max(task.units[0].size for task in iter(lambda: maker.take(50), None)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_however_early_tasks_stop_each_row_is_made_once_and_each_optimum_solved_once(
    seed, monkeypatch, tmp_path
):
    grid = "n=4,5 phi=2,0,0.5 mechanism=rsd,on_ca_rsd,two_approx instances=4"
    expected, chance = rows_of(small_sweep(tmp_path / "whole", grid)), random.Random(seed)
    solved, solve = [], SeriesSolver.optimum
    monkeypatch.setattr(SeriesSolver, "optimum", lambda s, one: solved.append(one) or solve(s, one))
    monkeypatch.setattr(Watchdog, "time_is_up", lambda *_: chance.random() < seed / 4)
    assert_frame_equal(rows_of(small_sweep(tmp_path / "cut", grid)), expected, check_exact=True)
    assert len(solved) == 2 * 3 * 4
