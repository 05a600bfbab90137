"""Runs as DuckDB views. Nothing here writes to a run or executes anything found in one."""

import glob
import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import duckdb

from landalloc_core.errors import InputError, unknown
from landalloc_core.mechanisms import usual_name

from ..model.metrics import AUDITS
from ..model.specs import AUTO, TRIALS_WORDS
from ..render.names import swept_name, value_text
from .database import database
from .files import when_free
from .notices import say, shown
from .parameters import column_of, with_columns_named, with_parameters
from .parts import read_part, sound_parts, write_part
from .run_folder import is_in_use
from .schema import SCHEMAS, TABLES
from .sql_text import literal, quoted
from .stock import Stock

Connection = duckdb.DuckDBPyConnection
Filter = str | tuple[str, Any]
"""`key=a,b`, a condition in SQL, or a key with its value or a list of values."""
TRIALS_ASKED = f"if(precision is null, trials, {AUTO})"
"""SQL for the setting `trials`. Under trials=auto, the column holds what each row took."""


@contextmanager
def opened(run: Path, with_trials: bool = False) -> Iterator[Connection]:
    """Open one run as `views_of` does."""
    with stocked(run, with_trials) as stock, views_of([stock]) as db:
        yield db


@contextmanager
def stocked(run: Path, with_trials: bool = False) -> Iterator[Stock]:
    """Take stock of a run's sound parts, which stay as they are until the block ends.

    Kept trials can outweigh the rest a thousandfold, so they are left out unless asked for.
    """
    with tempfile.TemporaryDirectory() as scratch:
        found = {
            table: sound_parts(run, table) for table in SCHEMAS if with_trials or table != "trials"
        }
        for table, paths in found.items():
            if paths and is_in_use(run):  # The sweep keeps replacing its newest file.
                Path(scratch, table).mkdir()
                paths[-1] = Path(
                    when_free(paths[-1], partial(shutil.copy, dst=f"{scratch}/{table}"))
                )
        stock = Stock(run, found)
        for sentence in stock.sieve.remarks():
            say(f"warning: in {shown(run)}, {sentence}")
        yield stock


@contextmanager
def views_of(stocks: Sequence[Stock], memory: str | None = None) -> Iterator[Connection]:
    """Open a connection with a view of the rows that count in each table, and a column `run`.

    It can reach no file but the runs' own. Work that passes `memory` spills to disk.
    """
    with tempfile.TemporaryDirectory() as scratch:
        settings: dict[str, Any] = {
            "temp_directory": scratch,
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
            **({"memory_limit": memory, "threads": 2} if memory else {}),
        }
        with database(settings) as db:
            allowed = []
            for table, schema in SCHEMAS.items():
                # The empty table declares every column, whatever the files hold.
                db.from_arrow(schema.empty_table()).to_table(f"_no_{table}")
                selects = [f"select *, '' as run from _no_{table}"]
                for stock in stocks:
                    if names := [
                        _sifted(path, stock, scratch) for path in stock.parts.get(table, ())
                    ]:
                        allowed += [*names, *map(glob.escape, names)]
                        listed = ", ".join(literal(glob.escape(name)) for name in names)
                        selects.append(
                            f"select *, {literal(shown(stock.run))} as run from read_parquet("
                            f"[{listed}], hive_partitioning = false, union_by_name = true)"
                        )
                db.execute(f"create view _own_{table} as {' union all by name '.join(selects)}")
            whole = {table: f"from _own_{table}" for table in SCHEMAS}
            whole |= _joined_with_metrics(db, stocks)
            whole["results"] = with_parameters(db, f"({whole['results']})")
            for table in SCHEMAS:
                db.execute(f"create view _all_{table} as {whole[table]}")
                db.execute(f"create view _chosen_{table} as from _all_{table}")
                db.execute(f"create view {table} as from _chosen_{table}")
            db.execute(f"set allowed_paths = [{', '.join(map(literal, allowed))}]::text[]")
            db.execute("set enable_external_access = false")
            db.execute("set lock_configuration = true")
            yield db


def _joined_with_metrics(db: Connection, stocks: Sequence[Stock]) -> dict[str, str]:
    """Return SQL for the results with a column for each metric, and for the values that count.

    An audit that was added later fills the columns that its rows have already.
    """
    names = list(dict.fromkeys(one.name for stock in stocks for one in stock.metrics))
    if not names:
        return {}
    added = [name for name in names if name not in TABLES["results"]]
    db.execute(f"set variable metrics = [{', '.join(map(literal, added))}]::text[]")
    values = {name: f"_{place}" for place, name in enumerate(names)}
    picks = (f"max(value) filter (name = {literal(name)}) as {values[name]}" for name in names)
    key = "run, cell_id, replicate, trials"
    db.execute(f"""
        create table _values as select {key}, status, {", ".join(picks)}
        from _own_metrics where status = 'ok' group by all""")
    filled = ", ".join(
        f"coalesce({name}, {values[name]}::{SCHEMAS['results'].field(name).type}) as {name}"
        for name in AUDITS
        if name in names
    )
    columns = [f"r.* replace ({filled})" if filled else "r.*"]
    columns += [f'{values[name]} as "{name}"' for name in added]
    finished = "(from _own_results where status = 'ok')"
    return {
        "results": f"""select {", ".join(columns)}
            from _own_results r left join _values using ({key}, status)""",
        "metrics": f"from _own_metrics semi join {finished} using ({key})",
    }


def metric_names(db: Connection) -> list[str]:
    """Return the columns of the view `results` that are metrics."""
    ((names,),) = db.execute("select getvariable('metrics')").fetchall()
    return list(names or ())


def _sifted(path: Path, stock: Stock, scratch: str) -> str:
    """Return the name of a file with just those rows of the part that count."""
    if not stock.sieve.changes(path):
        return str(path.resolve())
    copy = Path(tempfile.mkdtemp(dir=scratch)).resolve() / path.name
    write_part(copy, stock.sieve.sift(read_part(path), path)[0])
    return str(copy)


def one_line(error: duckdb.Error) -> InputError:
    """DuckDB's message, with its suggestions but without the copy of the query."""
    text = " ".join(str(error).split("\nLINE ")[0].split("\n\n")[0].split())
    text = text.replace("Candidate bindings:", "Did you mean").replace("! Did", "; did")
    return InputError(f"{text.partition('Error: ')[2] or text}"[:400])


def narrow(db: Connection, filters: Sequence[Filter]) -> None:
    """Keep the results that pass every filter."""
    if not filters:
        return
    relation = db.view("_all_results")
    try:
        for text in filters:
            if not isinstance(text, str):
                values = text[1] if isinstance(text[1], list | tuple | set | range) else [text[1]]
                text = _one_of(
                    db,
                    text[0],
                    [*map(_as_typed, values)],
                )
            elif simple := re.fullmatch(r"([\w.]+)=([^\s'=]+)", text):
                text = _one_of(db, simple[1], simple[2].split(","))
            relation = relation.filter(with_columns_named(text, relation.columns))
        relation.create_view("_chosen_results")
        empty = not db.execute("select 1 from results limit 1").fetchall()
    except duckdb.Error as error:
        raise InputError(f"--where: {one_line(error)}") from None
    if empty:
        raise InputError(f"no rows match {' and '.join(map(str, filters))}; loosen --where")


def _as_typed(value: object) -> str:
    return json.dumps(value) if value is None or isinstance(value, bool) else str(value)


def _one_of(db: Connection, key: str, values: list[str]) -> str:
    """SQL for the condition that the column `key` has one of these values.

    The value null stands for the rows that lack the setting. A value that matches no row is
    refused, or a misspelt one would go unnoticed among the others.
    """
    columns = db.view("_all_results").columns
    if column_of(key, columns).lower() not in map(str.lower, columns):
        raise unknown("setting in --where", key, map(swept_name, columns))
    column = TRIALS_ASKED if key == "trials" else quoted(column_of(key, columns))
    numbers = {word: str(number) for number, word in TRIALS_WORDS.items() if key == "trials"}
    tests = []
    for value in values:
        text = literal(usual_name(value) if key == "mechanism" else numbers.get(value, value))
        test = (
            f"{column} in ({text}, {literal(value)})"
            if key == "mechanism"
            else f"{column} = {text}"
        )
        tests.append(f"coalesce({column}::text, 'null') = 'null'" if value == "null" else test)
        if not db.execute(f"select 1 from _all_results where {tests[-1]} limit 1").fetchall():
            known = f"select distinct {column} from _all_results where {column} is not null"
            found = [
                value_text(one) for (one,) in db.execute(f"{known} order by 1 limit 9").fetchall()
            ]
            listed = ", ".join(found[:8]) + (", ..." if found[8:] else "")
            raise InputError(
                f"no rows match {key}={value} in --where; they have {listed or 'null'}"
            )
    return " or ".join(tests)
