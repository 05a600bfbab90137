"""Choosing one of each row in the view `_offered`, which holds the rows of all runs in a merge."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from landalloc_core import InputError

from ..model.metrics import AUDITS
from ..model.specs import Component
from ..storage.review import judged
from ..storage.rows import Setting
from ..storage.schema import SCHEMAS, STRETCH, TABLES
from ..storage.sieve import PREFERENCE
from ..storage.sql_text import literal
from ..storage.views import Connection, metric_names
from ..storage.writer import ROWS_IN_A_FILE, TableWriter

_OPTIMUM = ("optimum", "optimum_upper", "optimum_proven")
_FOLLOWING_THE_OPTIMUM = ("ratio", "ratio_low", "ratio_high", "trials", "pilot_trials")
_MEASURES = [
    name
    for name, (kind, meaning) in TABLES["results"].items()
    if kind is not str and not isinstance(meaning, Setting) and not name.endswith("_seconds")
    if name not in (*_OPTIMUM, *_FOLLOWING_THE_OPTIMUM, "replicate")
]
_ROUNDING = 1e-7
"""Two machines may differ by this share of a figure."""


def refuse_disagreement(db: Connection) -> None:
    """Refuse, and name the row, if two runs hold figures that cannot both be right."""

    def exceeds(high: str, low: str) -> str:
        most = f'max("{high}"::double)'
        return f'{most} - min("{low}"::double) > {_ROUNDING} * greatest(1, abs({most}))'

    instance = {
        "instance_hash": "min(instance_hash) != max(instance_hash)",
        "optimum": exceeds("optimum", "optimum_upper"),
    }
    _refuse_within(db, "_offered", ["instance_id"], instance)
    db.execute("""
        create temp table _shared as select cell_id, replicate from _offered
        where status = 'ok' group by all having count(*) > 1""")
    shared = "(from _offered semi join _shared using (cell_id, replicate) where status = 'ok')"
    # Under trials=auto, a better optimum may rightly have led to another number of trials.
    measures = [*_MEASURES, *metric_names(db)]
    for equal, columns in ((["trials"], measures), (_OPTIMUM, _FOLLOWING_THE_OPTIMUM)):
        tests = {column: exceeds(column, column) for column in columns}
        _refuse_within(db, shared, ["cell_id", "replicate", *equal], tests)


def _refuse_within(db: Connection, rows: str, keys: Sequence[str], tests: dict[str, str]) -> None:
    """`tests` holds, by column, SQL that is true for a group of rows which disagree on it."""
    culprit = " ".join(f"when {test} then '{column}'" for column, test in tests.items())
    found = db.execute(f"""
        select count(*) over (), * from (
            select case {culprit} end as culprit, {", ".join(keys)} from {rows} group by all)
        where culprit is not null order by all limit 1""").fetchall()
    if not found:
        return
    ((count, column, *values),) = found
    same = " and ".join(f"{key} is not distinct from ?" for key in keys)
    low, *_, high = db.execute(
        f"""select "{column}", run, mechanism, instance_id, graph, n, phi, replicate from {rows}
        where {same} and "{column}" is not null order by all""",
        values,
    ).fetchall()
    _, _, mechanism, instance, graph, n, phi, replicate = high
    more = f", as do {count - 1:,} more" if count > 1 else ""
    raise InputError(
        f"the rows of {mechanism} on instance {instance} ({graph}, n = {n}, φ = {phi:g}, replicate "
        f"{replicate}) disagree{more}: {column} is {low[0]} in {low[1]} and {high[0]} in "
        f"{high[1]}; compare the versions in their manifest.json, and leave the wrong rows out "
        "with --where"
    )


def write_merged_rows(
    db: Connection, run: Path, metrics: Sequence[Component] = ()
) -> tuple[int, int]:
    """Write each table. Returns how many results were kept, and how many repeats were left out."""
    db.execute(f"""
        create temp table _winners as
        select run, stored_id, cell_id, replicate, trials from _offered
        qualify row_number() over (
            partition by cell_id, replicate order by {PREFERENCE}, run, stored_id) = 1""")
    counts = "select (select count(*) from _winners), (select count(*) from _offered)"
    ((kept, offered),) = db.execute(counts).fetchall()
    is_audited = any(metric.name in AUDITS for metric in metrics)
    tables = {
        "results": _results(db, is_audited),
        "trials": _trials(db),
        "metrics": _values(db, metrics),
        "claims": _claims(db),
    }
    for table, batches in tables.items():
        writer = TableWriter(run, table)
        for rows in batches:
            writer.add(rows)
            writer.save()
    return kept, offered - kept


def _batches(db: Connection, table: str, rows: str, order: str) -> Iterator[pa.Table]:
    columns = ", ".join(f'"{name}"' for name in SCHEMAS[table].names)
    relation = db.sql(f"select {columns} from ({rows}) order by {order}")
    for batch in relation.to_arrow_reader(ROWS_IN_A_FILE[table]):
        yield pa.Table.from_batches([batch]).cast(SCHEMAS[table])


def _results(db: Connection, is_audited: bool = False) -> Iterator[pa.Table]:
    """All mechanisms on an instance get the best optimum that any run has, so that they compare."""
    best = db.execute("""
        select instance_id, max(optimum), greatest(max(optimum), min(optimum_upper)),
            bool_or(optimum_proven)
        from _offered where optimum is not null group by all
        having count(distinct (optimum, optimum_upper, optimum_proven)) > 1
            and not bool_and(optimum_proven)""").fetchall()
    optima = {instance: dict(zip(_OPTIMUM, optimum)) for instance, *optimum in best}
    winners = "from _offered semi join _winners using (run, stored_id, replicate)"
    if is_audited:  # A row has its audit if any run's copy of it has.
        found = ", ".join(f"max({name}) as {name}" for name in AUDITS)
        winners = f"""
            select w.* replace ({", ".join(f"a.{name} as {name}" for name in AUDITS)})
            from ({winners}) w left join (
                select cell_id, replicate, trials, {found} from _offered group by all) a
            using (cell_id, replicate, trials)"""
    for rows in _batches(db, "results", winners, "scenario_id, cell_id, replicate"):
        if optima and not optima.keys().isdisjoint(rows["instance_id"].to_pylist()):
            anew = [_judged_anew(row, optima.get(row["instance_id"])) for row in rows.to_pylist()]
            rows = pa.Table.from_pylist(anew, rows.schema)
        yield rows


def _judged_anew(row: dict[str, Any], optimum: dict[str, Any] | None) -> dict[str, Any]:
    if optimum is None or row["optimum"] is None:
        return row
    if row["status"] != "ok":
        return row | optimum
    ratio = judged(row | optimum)
    return row | optimum | dict(zip(("ratio", "ratio_low", "ratio_high", "verdict"), ratio))


def _trials(db: Connection) -> Iterator[pa.Table]:
    """A row's trials all come from the run that kept the most of them."""
    rows = """
        with kept as (
            select run, cell_id as stored_id, replicate, count(*) as stored
            from trials group by all),
        chosen as (
            select o.run, o.stored_id, o.cell_id, o.replicate
            from _offered o semi join _winners using (cell_id, replicate, trials)
                join kept using (run, stored_id, replicate)
            qualify row_number() over (
                partition by o.cell_id, o.replicate order by kept.stored desc, o.run) = 1)
        select t.* replace (c.cell_id as cell_id) from trials t
        join chosen c on (t.run, t.cell_id, t.replicate) = (c.run, c.stored_id, c.replicate)"""
    # A stretch is known by its first trial, so it must never be split between two files.
    held = SCHEMAS["trials"].empty_table()
    for batch in _batches(db, "trials", rows, "cell_id, replicate, trial"):
        held = pa.concat_tables([held, batch])
        if last_start := int(
            np.flatnonzero(held["trial"].to_numpy() % STRETCH == 0).max(initial=0)
        ):
            yield held.slice(0, last_start)
            held = held.slice(last_start)
    if len(held):
        yield held


def _values(db: Connection, metrics: Sequence[Component]) -> Iterator[pa.Table]:
    """A row gets each metric from any run that has it for the same trials."""
    if not metrics:
        return iter(())
    versions = ", ".join(f"({literal(one.name)}, {literal(one.identity)})" for one in metrics)
    rows = f"""
        select m.* replace (o.cell_id as cell_id, v.version as version) from metrics m
        join (from _offered semi join _winners using (cell_id, replicate, trials)) o
            on (m.run, m.cell_id, m.replicate) = (o.run, o.stored_id, o.replicate)
        join (values {versions}) v(name, version) on m.name = v.name
        qualify row_number() over (
            partition by o.cell_id, m.replicate, m.name order by m.status != 'ok', m.run) = 1"""
    return _batches(db, "metrics", rows, "cell_id, replicate, name")


def _claims(db: Connection) -> Iterator[pa.Table]:
    """Of two tries at one claim, one that disagrees with it must not be lost."""
    rows = "from claims qualify row_number() over (partition by number order by agrees, run) = 1"
    return _batches(db, "claims", rows, "number")
