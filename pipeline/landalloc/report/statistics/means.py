"""Means of any numeric column of the results, such as a metric, for groups of rows."""

from collections.abc import Sequence

import pandas as pd

from landalloc_core.analysis import built_in_metrics
from landalloc_core.errors import InputError, unknown

from ...storage.parameters import column_of
from ...storage.sql_text import quoted
from ...storage.views import Connection, metric_names
from .pooling import as_asked
from .summary import SPREAD, with_interval

_NUMERIC = ("DOUBLE", "BIGINT", "BOOLEAN")


def numeric_columns(db: Connection) -> list[str]:
    results = db.sql("from results")
    return [name for name, kind in zip(results.columns, results.types) if str(kind) in _NUMERIC]


def numeric_column(db: Connection, name: str, asked_by: str, others: Sequence[str] = ()) -> str:
    """The column that the user names. `others` are names that the caller knows besides."""
    numeric = numeric_columns(db)
    if (column := column_of(name, numeric)) in numeric:
        return column
    if name in built_in_metrics():
        raise InputError(
            f"the run has no {name}; add it: landalloc sweep --like RUN --out RUN metrics={name}"
        )
    if name in db.sql("from results").columns:
        raise InputError(f"{asked_by} needs numbers, and {name} holds text; choose such as ratio")
    raise unknown(asked_by, name, dict.fromkeys([*others, *numeric]))


def means(db: Connection, keys: Sequence[str], column: str, rows: str = "results") -> pd.DataFrame:
    """The column's `mean`, from `low` to `high`, for each value of the keys.

    The mean is over the finished rows that have a value, which `instances` counts. `missing` counts
    the other finished rows.
    """
    listed = "".join(f"{quoted(key)}, " for key in keys)
    frame = db.execute(f"""
        with replicates as (
            select {listed} count(value) as k, fsum(value) as s,
                count(*) filter (status = 'ok' and value is null) as lacking
            from {as_asked(rows, column)} group by {listed} seed, replicate)
        select {listed} coalesce(sum(k), 0)::bigint as instances, fsum(s) / sum(k) as mean,
            sum(lacking)::bigint as missing, {SPREAD}
        from (select * replace (nullif(k, 0) as k) from replicates)
        group by all order by {listed} 1""").df()
    return with_interval(frame)


def with_metrics(db: Connection, frame: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Add each metric's mean to a frame of groups. It is null where some rows lack the metric."""
    for name in metric_names(db):
        found = means(db, keys, name)
        whole = found[list(keys)].join(found["mean"].where(found["missing"] == 0).rename(name))
        frame = frame.merge(whole, "left", on=list(keys), validate="one_to_one")
    return frame
