"""Rows of results that no sweep made, and slow and obvious statistics to hold the SQL against."""

from functools import cache
from itertools import product

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import stats

from landalloc.storage.parameters import with_parameters
from landalloc.storage.schema import table_of

_SCENARIO = {
    "family": "generated",
    "graph": "path",
    "valuation": "uniform",
    "friendship": "random",
    "n": 6,
    "friend_fraction": 1.0,
    "spare_plots": 0,
    "seed": 0,
    "family_params": "{}",
    "graph_params": "{}",
    "valuation_params": "{}",
    "friendship_params": "{}",
}
_CELL = {
    "mechanism": "rsd",
    "mechanism_params": "{}",
    "sources": "{}",
    "phi": 2.0,
    "ties": "random",
    "trials": 100,
    "replicate": 0,
}


def row(ratio=0.5, **columns):
    """A row with this ratio. One that has another status than ok has settings alone."""
    made = _SCENARIO | _CELL | {"status": "ok"}
    if columns.get("status", "ok") == "ok":
        optimum = columns.get("optimum", 10.0)
        made |= {"ratio": ratio, "ratio_low": ratio, "ratio_high": ratio, "verdict": "no_bound"}
        made |= {"optimum": optimum, "optimum_upper": optimum, "optimum_proven": True}
        made["welfare_mean"] = ratio * optimum
    made |= columns
    return made | {"scenario_id": str([made[name] for name in _SCENARIO])}


def grid(**axes):
    """A row for each combination of the values in the lists. Anything else is in every row."""
    lists = [axis if isinstance(axis, list) else [axis] for axis in axes.values()]
    return [row(**dict(zip(axes, values))) for values in product(*lists)]


@cache
def _engine():
    """Starting DuckDB takes longer than most of these queries."""
    return duckdb.connect(config={"threads": 1})


def database(rows):
    """A connection whose own table `results` holds these rows, as one run."""
    db = _engine().cursor()
    table = table_of(rows, "results").append_column("run", pa.repeat("made-up", len(rows)))
    db.register("made_up", table).execute("create temp table stored as from made_up")
    db.execute(f"create temp table results as {with_parameters(db, 'stored')}")
    return db


def groups_of(rows, keys):
    """The rows of each value of the keys, in the order of those values."""
    groups = {}
    for one in rows:
        groups.setdefault(tuple(one[key] for key in keys), []).append(one)
    return dict(sorted(groups.items()))


def interval_of(rows, column):
    """Student's 95% interval for a mean over rows, in which each replicate is one sample.

    A replicate's sample is its pull on the mean. Where all have as many rows, that is its own mean.
    """
    replicates = groups_of(rows, ["seed", "replicate"]).values()
    mean, size = np.mean([one[column] for one in rows]), len(rows) / len(replicates)
    samples = [mean + sum(one[column] - mean for one in part) / size for part in replicates]
    error = np.std(samples, ddof=1) / len(samples) ** 0.5
    return mean + np.array(stats.t.interval(0.95, len(samples) - 1)) * error


def assert_figures(frame, expected):
    """The frame has these lines in this order, and may have more columns."""
    expected = pd.DataFrame(expected)
    pd.testing.assert_frame_equal(
        frame[list(expected)], expected, check_dtype=False, rtol=0, atol=1e-9
    )
