"""Rows of the default grid without the computing. A Dask worker loads this with --preload.

A unit sleeps for what its rows would cost, and returns real rows of its scenario. Those of the
first few replicates are true. The others repeat them with fresh ids and a little noise in each
measured figure, so that they are as hard to encode and compress as true ones.
"""

import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from landalloc.execution.processes import supervisor
from landalloc.storage.ledger import Ledger
from landalloc.storage.schema import table_of
from landalloc.sweeps.missing import MissingResults
from landalloc.sweeps.plan import plan_sweep
from landalloc.tasks.results import ResultsUnit
from landalloc.tasks.unit import Made, Timing, perform
from landalloc.tasks.watchdog import Watchdog

SECONDS_FOR_A_ROW = 3.75e-3
ROWS_FOR_EACH_INSTANCES = 32  # what the default grid has for each step of its key `instances`
_TRUE_REPLICATES, _COPIES = 25, 600
_MEASURED = """welfare_mean welfare_std ratio ratio_low ratio_high plot_welfare friend_welfare
pairs_adjacent paired_utility friendless_utility leader_utility invited_utility worst_off_utility
min_expected_utility gini generate_seconds optimum_seconds mechanism_seconds"""


def default_units(instances: int) -> list[ResultsUnit]:
    sweep = plan_sweep([f"instances={instances}"], None)
    return list(MissingResults(sweep.grid, sweep.config.options, Ledger([])))


class Stock:
    """For each scenario, more rows than a Parquet row group holds, so that none repeats in one."""

    def __init__(self) -> None:
        rng = np.random.default_rng(0)
        self._rows = {}
        for unit in default_units(_TRUE_REPLICATES):
            true = table_of(unit.run(Watchdog()).rows, "results")
            copies = pa.concat_tables([true] * _COPIES).combine_chunks()
            count = len(copies)
            fresh = {
                name: pc.multiply(copies[name], pa.array(1 + 1e-6 * rng.random(count)))
                for name in _MEASURED.split()
            }
            for name in ("instance_id", "instance_hash"):
                fresh[name] = pa.array(
                    np.repeat([rng.bytes(8).hex() for _ in range(count // 2)], 2)
                )
            fresh["trial_seed"] = pa.array(np.repeat(rng.integers(2**63, size=count // 4), 4))
            varied = pa.table(
                {name: fresh.get(name, copies[name]) for name in true.column_names}, true.schema
            )
            self._rows[unit.scenario] = pa.concat_tables([true, varied]).combine_chunks()

    def rows_of(self, unit: ResultsUnit) -> pa.Table:
        stock, cells = self._rows[unit.scenario], len(unit.cells)
        first = unit.replicates.start * cells % (len(stock) - unit.size) // cells * cells
        numbers = np.repeat(np.arange(unit.replicates.start, unit.replicates.stop), cells)
        place = stock.column_names.index("replicate")
        return stock.slice(first, unit.size).set_column(place, "replicate", pa.array(numbers))


def dask_setup(worker: object) -> None:
    stock = Stock()
    # Arrow keeps megabytes for each thread that uses it, so one thread encodes for all.
    encoder = ThreadPoolExecutor(1)

    def run_without_a_child(pickled_units: bytes, *_: object) -> tuple[str, bytes]:
        """A thousand child processes would not fit on one machine."""
        units = pickle.loads(pickled_units)
        time.sleep(sum(unit.size for unit in units) * SECONDS_FOR_A_ROW)
        output = encoder.submit(perform, units, Watchdog()).result()
        slept = [Timing(unit.kind, unit.estimate, unit.size * SECONDS_FOR_A_ROW) for unit in units]
        return "done", pickle.dumps(output._replace(timings=slept))

    ResultsUnit.run = lambda unit, watchdog: Made(stock.rows_of(unit))
    supervisor.run_task = run_without_a_child
