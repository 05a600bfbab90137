"""Columns for the parameters that are stored only as JSON, such as those of the user's code.

Each goes by the name under which it is swept, such as `mechanism.hope`.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

import duckdb

from ..model.specs import GROUPS, SEARCHED
from ..render.names import swept_name
from .schema import PARAMETERS
from .sql_text import literal, quoted

_OTHER_NAMES = {
    "budget": "family.budget",
    "start": "family.start",
    "files.instance": "family",
    "files.map": "graph",
    "files.values": "valuation",
    "files.friends": "friendship",
    "φ": "phi",
}
_STORED_AS = {swept_name(column): column for column in PARAMETERS}
_TEXT_OR_DOTTED = re.compile(
    rf"""'(?:''|[^'])*'|"((?:""|[^"])*)"|\b((?:{"|".join(GROUPS)})\.\w+)"""
)


class Parameter(NamedTuple):
    column: str
    group: str
    name: str
    kind: str  # its type in SQL, or json where plain text would make two values alike

    @property
    def sql(self) -> str:
        pointer = literal("/" + self.name.replace("~", "~0").replace("/", "~1"))
        whole, plain = (f"({self.group}_params {how} {pointer})" for how in ("->", "->>"))
        if self.kind == "json":
            return f"{whole}::text"
        return f"{plain}::double" if self.kind == "double" else f"coalesce({plain}, {whole}::text)"


def parameters_in(db: duckdb.DuckDBPyConnection, rows: str) -> list[Parameter]:
    """Find the parameters of these rows that have no stored column."""
    stored = ", ".join(f"{group}, {group}_params" for group in GROUPS)
    # Parquet's statistics answer this filter at once for a run of built-ins.
    found = db.execute(f"""
        select distinct sources, {stored} from {rows}
        where sources != '{{}}' or mechanism_params != '{{}}' or family = '{SEARCHED}'""")
    values: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
    for sources, *row in found.fetchall():
        for group, option, params in zip(GROUPS, row[::2], row[1::2]):
            for name, value in json.loads(params).items():
                is_stored = f"{group}_{name}" in PARAMETERS and f'"{group}"' not in sources
                # A search's target is a hash of its other settings.
                if not is_stored and (option, name) != (SEARCHED, "target"):
                    values[group, name][json.dumps(value)] = value
    spellings = Counter(f"{group}.{name}".lower() for group, name in values)
    parameters = []
    for number, (group, name) in enumerate(sorted(values)):
        column, some = f"{group}.{name}", list(values[group, name].values())
        if built_in := PARAMETERS.get(f"{group}_{name}"):  # Ours share the column.
            some.append(built_in.kind())
        if spellings[column.lower()] > 1:  # SQL takes no notice of case.
            column += f"_{number}"
        parameters.append(Parameter(column, group, name, _kind_of(some)))
    return parameters


def _kind_of(values: list[Any]) -> str:
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int, float} and all(abs(one) <= 2**53 for one in values if type(one) is int):
        return "double"
    others = {json.dumps(value) for value in values if not isinstance(value, str)}
    return "json" if others & {value for value in values if isinstance(value, str)} else "text"


def with_parameters(db: duckdb.DuckDBPyConnection, rows: str) -> str:
    """Return SQL for these rows, with a column for each parameter that lacks one."""
    added = (f", {one.sql} as {quoted(one.column)}" for one in parameters_in(db, rows))
    return f"select *{''.join(added)} from {rows}"


def column_of(name: str, columns: Collection[str]) -> str:
    """The column for a setting's name. A name that means none of `columns` comes back as it is."""
    column = _OTHER_NAMES.get(name, _STORED_AS.get(name))
    return column if name not in columns and column in columns and column else name


def with_columns_named(sql: str, columns: Collection[str]) -> str:
    """Replace each name such as valuation.p in the user's SQL by its column."""

    def named(match: re.Match[str]) -> str:
        column = column_of(match[1] or match[2] or "", columns)
        return quoted(column) if column in columns else match[0]

    return _TEXT_OR_DOTTED.sub(named, sql)
