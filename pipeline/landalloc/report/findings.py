"""A run in a few computed sentences."""

from collections.abc import Iterator

import pandas as pd

from ..render.mechanism_styles import paper_name
from ..render.text import counted
from ..storage.rows import ResultRow
from .pooling import SIDES
from .rebuild import rows_where
from .tables import Tables

VIOLATIONS_SHOWN = 20


def _place(row: ResultRow) -> str:
    return f"{paper_name(row['mechanism'])} on {row['graph']}, n = {row['n']}, φ = {row['phi']:g}"


def violations(tables: Tables) -> list[str]:
    condition = f"verdict = 'violated' order by ratio - bound limit {VIOLATIONS_SHOWN}"
    return [
        f"{_place(row)}: ratio {row['ratio']:.4f} against a bound of {row['bound']:.4f} "
        f"(instance {row['instance_id']})"
        for row in rows_where(tables.db, condition)
    ]


def findings(tables: Tables) -> Iterator[str]:
    total = tables.summary[["instances", "holds", "violated", "inconclusive"]].sum()
    if total["instances"]:
        (worst,) = rows_where(tables.db, "status = 'ok' order by ratio, cell_id limit 1")
        yield (
            f"{counted(total['instances'], 'ratio')} measured. "
            f"The lowest is {worst['ratio']:.3f}, for {_place(worst)}."
        )
    else:
        yield "No ratio has been measured."
    if bounded := total["holds"] + total["violated"] + total["inconclusive"]:
        (close,) = rows_where(
            tables.db, "bound is not null order by ratio - bound, cell_id limit 1"
        )
        yield (
            f"A bound applies to {bounded:,} of them: it holds for {total['holds']:,}, is violated "
            f"for {total['violated']:,}, and is inconclusive for {total['inconclusive']:,}. "
            f"The closest is {close['ratio']:.3f} against {close['bound']:.3f}, "
            f"for {_place(close)}."
        )
    elif total["instances"]:
        yield "No theorem covers these mechanisms on these instances."
    for side, pairs in tables.pairs_by_side.groupby("side"):
        yield f"At {SIDES[side]}, {_leader(pairs)}."
    trouble = tables.summary[["skipped", "failed", "unproven"]].sum()
    yield (
        f"Rows skipped: {trouble['skipped']:,}. Failed: {trouble['failed']:,}. "
        f"With an unproven optimum: {trouble['unproven']:,}."
    )


def _leader(pairs: pd.DataFrame) -> str:
    for name in sorted({*pairs["mechanism"], *pairs["against"]}):
        leads = [
            (row.difference, row.difference_low, row.difference_high, row.against)
            if row.mechanism == name
            else (-row.difference, -row.difference_high, -row.difference_low, row.mechanism)
            for row in pairs.itertuples()
            if name in (row.mechanism, row.against)
        ]
        met_all = len(leads) == len({*pairs["mechanism"], *pairs["against"]}) - 1
        if met_all and all(low > 1e-9 for _, low, _, _ in leads):
            lead, low, high, rival = min(leads)
            return (
                f"{paper_name(name)} has the highest mean ratio over all shared instances, "
                f"{lead:.3f} ahead of {paper_name(rival)} (95% interval {low:.3f} to {high:.3f})"
            )
    return "no single mechanism is clearly ahead of all the others"
