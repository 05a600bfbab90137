"""Which finished rows have no value of a metric, or no audit, and why."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..model.metrics import AUDITS
from ..render.escaping import command_line
from .notices import shown
from .sql_text import literal
from .stock import Stock
from .views import Connection


class Gap(NamedTuple):
    status: str | None  # None if the values have not been computed
    sentence: str


def rows_without(name: str) -> str:
    """SQL for the finished rows that have no value of this metric, with any `outcome` and `cause`.

    A row has its audit if it has any of the audit's columns, since some may be past their limits.
    """
    lacks = " and ".join(f'"{one}" is null' for one in (AUDITS if name in AUDITS else [name]))
    return f"""(
        select run, scenario_id, cell_id, replicate, trials, trial_seed, instance_hash,
            instance_json, welfare_mean, m.status as outcome, m.reason as cause
        from (from results where status = 'ok' and {lacks}) r
        left join (from _own_metrics where name = {literal(name)}) m
            using (run, cell_id, replicate, trials))"""


def metric_gaps(db: Connection, stocks: Sequence[Stock]) -> list[Gap]:
    """Return what someone must know who averages a metric over the rows of these runs."""
    names = dict.fromkeys(one.name for stock in stocks for one in stock.metrics)
    alike: dict[Gap, list[str]] = {}
    for name in (name for name in names if name not in AUDITS[1:]):
        for gap in _gaps(db, stocks, name):
            alike.setdefault(gap, []).append(name)
    return [
        Gap(status, f"{_called(names)} {predicate}") for (status, predicate), names in alike.items()
    ]


def _called(names: Sequence[str]) -> str:
    metrics = [name for name in names if name not in AUDITS]
    words = [f"the metric{'s' if len(metrics) > 1 else ''} {', '.join(metrics)}"] if metrics else []
    return " and ".join([*words, *(["the audit"] if len(metrics) < len(names) else [])])


def _gaps(db: Connection, stocks: Sequence[Stock], name: str) -> Iterator[Gap]:
    """Yield each gap with a sentence that lacks its subject."""
    asked = {shown(stock.run): one for stock in stocks for one in stock.metrics if one.name == name}
    if len(set(asked.values())) > 1:
        yield Gap("ok", "had other code or parameters in some of these runs")
    found = db.execute(f"""
        select run, outcome, count(*), any_value(finished), min(cause) from {rows_without(name)}
        join (select run, count(*) as finished from results where status = 'ok' group by run)
            using (run)
        group by all order by all""").fetchall()
    for run, status, rows, finished, cause in found:
        among = f"{rows:,} of {finished:,} rows" + (f" of {run}" if len(stocks) > 1 else "")
        if run not in asked:
            yield Gap(None, f"had no part in the sweeps of {run}")
        elif status is None:
            command = command_line(["landalloc", "sweep", "--like", run, "--out", run])
            yield Gap(None, f"must still be computed for {among}: {command}")
        elif status == "failed":
            yield Gap(status, f"failed on {among}: {cause}")
        elif name not in AUDITS:  # An audit that is past its limit is simply null.
            yield Gap(status, f"had to skip {among}: {cause}")
