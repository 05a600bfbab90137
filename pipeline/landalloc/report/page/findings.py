"""A run in a few computed sentences."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...model.specs import ANY_GRAPH
from ...render.names import Names
from ...render.narration import listed
from ...render.text import counted
from ..rebuild import first_row
from ..statistics.conjectures import CONJECTURED
from ..statistics.pairing import both_ways
from ..statistics.pooling import SIDES
from ..statistics.tables import Tables

VIOLATIONS_SHOWN = 20


def _place(row: Any, names: Names) -> str:
    graph = "" if row["graph"] == ANY_GRAPH else f" on {row['graph']}"
    title = names.of("mechanism", row["mechanism"], row["mechanism_params"])
    return f"{title}{graph}, n = {row['n']}, φ = {row['phi']:g}"


def _totals(tables: Tables) -> pd.Series:
    """Count the ratios, and the verdicts on those that have a proven bound."""
    proven = tables.summary[tables.summary["conjectured"] == 0]
    total = proven[["holds", "violated", "inconclusive"]].sum().astype(int)
    total["instances"] = tables.summary["instances"].sum()
    total["bounded"] = total["holds"] + total["violated"] + total["inconclusive"]
    return total


def headline(tables: Tables) -> str:
    total = _totals(tables)
    refuted = [one.title for one in tables.conjectures if one.is_violated]
    theorems = _verdict_on_theorems(total)
    if not tables.conjectures:
        return theorems
    if refuted:
        verdict = f"The conjectured bound of {listed(refuted)} is violated."
    else:
        verdict = "No conjectured bound is refuted."
    return (
        f"{verdict} {theorems.replace('The bound', 'The proven bound')}"
        if total["bounded"]
        else verdict
    )


def _verdict_on_theorems(total: pd.Series) -> str:
    several = total["bounded"] > 1
    judged = f"{counted(total['bounded'], 'ratio')} that {'have' if several else 'has'} one"
    if total["violated"]:
        return f"The bound is violated for {total['violated']:,} of the {judged}."
    if total["inconclusive"]:
        return (
            f"The bound is never violated, but is inconclusive for {total['inconclusive']:,} "
            f"of the {judged}."
        )
    if total["bounded"]:
        return f"The bound holds for {'all' if several else 'the'} {judged}."
    if total["instances"]:
        return "No theorem covers these mechanisms on these instances."
    return "No ratio has been measured."


def violations(tables: Tables) -> list[str]:
    if not tables.summary["violated"].any():
        return []
    rows = tables.db.execute(f"""
        select mechanism, mechanism_params, graph, n, phi, ratio, bound, instance_id,
            if({CONJECTURED}, 'conjectured bound', 'bound') as kind from results
        where verdict = 'violated' order by ratio - bound limit {VIOLATIONS_SHOWN}""").df()
    return [
        f"{_place(row, tables.names)}: ratio {row['ratio']:.4f} against a {row['kind']} of "
        f"{row['bound']:.4f} (instance {row['instance_id']})"
        for row in rows.to_dict("records")
    ]


def findings(tables: Tables) -> Iterator[str]:
    """Yield a sentence for each result that the headline leaves out."""
    total, summary, claims = _totals(tables), tables.by_cell, tables.claims().frame
    if len(claims):
        agreeing = (claims["agrees"] == "yes").sum()
        yield f"This run agrees with {agreeing} of {len(claims)} claims, the paper's and ours."
    yield from (one.sentence for one in tables.conjectures)
    if total["instances"]:
        worst = summary.loc[summary["worst_ratio"].idxmin()]
        yield (
            f"{counted(total['instances'], 'ratio')} measured. "
            f"The lowest is {worst['worst_ratio']:.3f}, for {_place(worst, tables.names)}."
        )
    if total["bounded"]:
        yield _closest(tables, "furthest below" if total["violated"] else "closest to")
    if total["violated"] or total["inconclusive"]:
        yield (
            f"The bound holds for {total['holds']:,}, is violated for {total['violated']:,}, and "
            f"is inconclusive for {total['inconclusive']:,}."
        )
    for side, pairs in tables.pairs_by_side.groupby("side"):
        yield f"At {SIDES[side]}, {_leader(pairs, tables.names)}."
    trouble = summary[["skipped", "failed", "unproven"]].sum()
    if trouble.any():
        yield (
            f"Rows skipped: {trouble['skipped']:,}. Failed: {trouble['failed']:,}. "
            f"With an unproven optimum: {trouble['unproven']:,}."
        )
    elif total["instances"]:
        yield "No row was skipped or failed, and every optimum is proven."


def _closest(tables: Tables, words: str) -> str:
    cells = tables.by_cell
    row = cells.loc[cells["slack"].where(cells["conjectured"] == 0).idxmin()]
    ratio = row["worst_ratio"]
    if pd.isna(row["bound"]):  # the cell's instances differ in their bounds
        row = first_row(
            tables.db, f"bound is not null and not {CONJECTURED}", order="ratio - bound"
        )
        ratio = row["ratio"]
    place = _place(row, tables.names)
    return f"The {words} its bound is {ratio:.3f} against {row['bound']:.3f}, for {place}."


def _leader(pairs: pd.DataFrame, names: Names) -> str:
    leads = both_ways(pairs)
    for name, own in leads.groupby("mechanism"):
        met_all = len(own) == leads["mechanism"].nunique() - 1
        if met_all and (own["difference_low"] > 1e-9).all():
            least = own.loc[own["difference"].idxmin()]
            return (
                f"{names.of_label(name)} has the highest mean ratio over all shared instances, "
                f"{least['difference']:.3f} ahead of {names.of_label(least['against'])} (95% "
                f"interval {least['difference_low']:.3f} to {least['difference_high']:.3f})"
            )
    return "no single mechanism is clearly ahead of all the others"
