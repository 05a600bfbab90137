"""The Arrow schemas of a run's tables, made from the declarations in `rows`."""

import re
from collections.abc import Mapping, Sequence
from types import NoneType
from typing import Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

import pyarrow as pa

from landalloc_core.generators import GENERATORS, parameters_of

from .rows import ClaimRow, Meaning, MetricRow, ResultRow, Setting, TrialRow

TableName = Literal["results", "trials", "metrics", "claims"]
KEYS = {
    "results": ["cell_id", "replicate"],
    "trials": ["cell_id", "replicate", "trial"],
    "metrics": ["cell_id", "replicate", "trials", "version"],
    "claims": ["number"],
}
"""The columns that tell each table's rows apart."""

STRETCH = 200_000
"""Kept trials are stored in stretches of at most this many, each whole within one file.

It is part of the format, since a stretch is known to be stored by its first trial.
"""

_ARROW_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}


class Column(NamedTuple):
    kind: type
    meaning: Meaning


def _declared(row: type) -> dict[str, Column]:
    columns = {}
    for name, hint in get_type_hints(row, include_extras=True).items():
        kind, meaning = get_args(hint)
        if get_origin(kind) is Literal:
            kind = str
        (kind,) = set(get_args(kind) or [kind]) - {NoneType}
        columns[name] = Column(kind, meaning)
    return columns


def _parameter_columns() -> dict[str, Column]:
    """Make a column for each parameter of the built-in generators.

    Generators of one group that have the same parameter share its column.
    """
    columns: dict[str, Column] = {}
    declared = _declared(ResultRow)
    for group, generators in GENERATORS.items():
        for generator in generators.values():
            for name, (parameter, _) in parameters_of(generator).items():
                column, where = f"{group}_{name}", f"the parameter {name} of {generator.__name__}"
                if column in declared or name == "name":
                    raise TypeError(f"{where} has a reserved name; rename it")
                shared = columns.setdefault(
                    column, Column(parameter.kind, Setting(parameter.meaning))
                )
                if shared.kind is not parameter.kind:
                    raise TypeError(f"{where} has another type in another {group}; rename it")
    return columns


def _result_columns() -> dict[str, Column]:
    columns = list(_declared(ResultRow).items())
    place = [name for name, _ in columns].index("family_params")
    return dict([*columns[:place], *PARAMETERS.items(), *columns[place:]])


PARAMETERS = _parameter_columns()
TABLES: dict[str, dict[str, Column]] = {
    "results": _result_columns(),
    "trials": _declared(TrialRow),
    "metrics": _declared(MetricRow),
    "claims": _declared(ClaimRow),
}
SCHEMAS = {
    table: pa.schema([(name, _ARROW_TYPES[column.kind]) for name, column in columns.items()])
    for table, columns in TABLES.items()
}

METRIC_NAME = re.compile("[A-Za-z][A-Za-z0-9_]*")
RESERVED_NAMES = {
    *TABLES["results"],
    *(
        "run",
        "stored_id",
        "instances",
        "samples",
        "missing",
        "slack",
        "conjectured",
        "our_bounds",
        "bound_is",
        "method",
    ),
    *("mean_trials", "mean_ratio", "mean_low", "mean_high", "worst_ratio", "trials_taken"),
    *("holds", "violated", "inconclusive", "skipped", "failed", "unproven"),
    *("manipulable_share", "hiding_share", "value_lies_share"),
}
"""The columns that stand beside a metric in some view or table. SQL takes no notice of case."""


def table_of(rows: Sequence[Mapping[str, Any]], table: TableName) -> pa.Table:
    """Make an Arrow table of the rows, and refuse a misspelt column, which Arrow would drop."""
    if undeclared := set().union(*rows) - TABLES[table].keys():
        raise KeyError(f"{table} has no column {min(undeclared)}; declare it in storage/rows.py")
    return pa.Table.from_pylist(rows, SCHEMAS[table])


def with_columns(rows: pa.Table, table: str, columns: Sequence[str]) -> pa.Table:
    """Select these columns, with nulls for any that were declared after the rows were stored."""
    for name in columns:
        if name not in rows.column_names:
            rows = rows.append_column(name, pa.nulls(len(rows), SCHEMAS[table].field(name).type))
    return rows.select(columns)
