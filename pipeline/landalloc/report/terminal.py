"""The ratio table, made to fit one screen."""

import textwrap
from dataclasses import replace
from typing import Any

import pandas as pd

from ..render.names import Names, swept_name
from ..render.table import is_beside_its_name, key_texts
from ..render.text import WIDTH, aligned, figure_text
from ..storage.views import metric_names
from .statistics.pooling import MAIN, UNEVEN, WHO, comparable, rows_in, shared_settings, spelt_out
from .statistics.summary import summarise
from .statistics.tables import CEILING, UNPROVEN, Tables

MAX_LINES = 40
EXTRAS = {
    "ceiling": "ceiling",
    "pareto_share": "Pareto",
    "manipulable_share": "lies",
    "hiding_share": "hide",
    "value_lies_share": "values",
}


def _bound_text(row: Any) -> str:
    text = "varies" if pd.isna(row.bound) and pd.notna(row.slack) else figure_text(row.bound)
    return f"c {text}" if row.conjectured else f"o {text}" if row.our_bounds else text


def ratio_screen(tables: Tables) -> str:
    """The ratio table as text. Settings are pooled until it fits, and a note says which."""
    keys, full = tables.keys, tables.summary
    if full.empty:
        return "The run has no rows yet."
    if not full["instances"].any():
        return "\n".join(["No row has a ratio.", *tables.caveats])
    shown, pooled = list(keys), []
    for key in ("graph", "n", *reversed(keys[len(MAIN) :]), "phi"):
        sections = [other for other in shown if other not in (*MAIN, *WHO)]
        headings = len(full.drop_duplicates(sections)) if sections else 0
        if len(full.drop_duplicates(shown)) + headings <= MAX_LINES:
            break
        if key not in WHO and full[key].nunique(dropna=False) > 1:
            shown.remove(key)
            pooled.append(key)
    frame, notes = _pooled(tables, shown, pooled) if pooled else (full, [])
    notes = [*tables.caveats, *notes, *_notes(frame), *(one.sentence for one in tables.conjectures)]
    return "\n".join(
        [*_lines(frame, shown, tables.names), "", *(textwrap.fill(n, WIDTH) for n in notes)]
    )


def _pooled(tables: Tables, shown: list[str], pooled: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The summary by the settings in `shown`, with notes on what it pools.

    Where possible, every line pools the same settings, so that the lines can be compared.
    """
    full, alike = tables.summary, comparable(tables.cells, shown)
    whole = f"ratios.md has all {len(full):,} rows"
    every_line = len(alike.drop_duplicates(shown)) == len(full.drop_duplicates(shown))
    if len(alike) == len(tables.cells) or not every_line:
        uneven = [UNEVEN] if len(alike) < len(tables.cells) else []
        names = ", ".join(map(swept_name, spelt_out(tables.cells, pooled)))
        notes = [f"Pooled over {names} to fit; {whole}.", *uneven]
        return summarise(tables.db, shown), notes
    troubles = full[["violated", "inconclusive", "unproven"]].sum()
    notes = [
        f"Only the settings that all lines share: {shared_settings(tables.cells, alike, pooled)}",
        f"{whole}; their worst is {figure_text(full['worst_ratio'].min())}, with "
        f"{', '.join(f'{count:,} {name}' for name, count in troubles.items())}.",
    ]
    return summarise(tables.db, shown, rows_in(tables.db, alike)), notes


def _lines(
    frame: pd.DataFrame, shown: list[str], names: Names, main: tuple[str, ...] = MAIN
) -> list[str]:
    apart = [key for key in shown if not is_beside_its_name(key, shown)]
    columns = [key for key in apart if key in main]
    sections = [key for key in apart if key not in main]
    order = [one for key in (*sections, *columns) for one in (key, f"{key}_params") if one in shown]
    frame = frame.sort_values(order)
    texts = {key: key_texts(frame[shown], key, names, titled=False) for key in apart}
    header = ["φ" if key == "phi" else key for key in columns]
    extras = {key: title for key, title in EXTRAS.items() if frame[key].notna().any()}
    titles = ["mean", "95% interval", "worst", "bound", *extras.values(), "verdict"]
    rows, headings = [[*header, *titles]], []
    for at, row in enumerate(frame.itertuples()):
        marks = "*" if row.unproven > 0 else ""
        if row.instances > 0 and row.skipped + row.failed > 0:
            marks += "!"
        interval = f"{row.mean_low:.3f}-{row.mean_high:.3f}" if row.instances else "-"
        figures = [figure_text(row.mean_ratio), interval, figure_text(row.worst_ratio)]
        settings = [texts[key][at] for key in columns]
        figures += [_bound_text(row), *(figure_text(getattr(row, key)) for key in extras)]
        rows.append([*settings, *figures, row.verdict.replace("_", " ") + marks])
        present = [key for key in sections if pd.notna(getattr(row, key))]
        headings.append(" ".join(f"{swept_name(key)}={texts[key][at]}" for key in present))
    left = {index for index, key in enumerate(columns) if key in ("mechanism", "graph")}
    top, *body = aligned(rows, left | {len(rows[0]) - 1})
    if columns and max(map(len, [top, *body])) > WIDTH:
        # The table is too wide, so one setting moves from its column to the section headings.
        return _lines(frame, shown, names, main[1:])
    lines, current = [top, "─" * max(map(len, [top, *body]))], ""
    for heading, line in zip(headings, body):
        if heading != current:
            lines += textwrap.wrap(f"[{heading or 'other settings unset'}]", WIDTH)
            current = heading
        lines.append(line)
    return lines


def _notes(frame: pd.DataFrame) -> list[str]:
    counts = frame["instances"][frame["instances"] > 0]
    notes = []
    if len(counts):
        low, high = counts.min(), counts.max()
        each = f"{low:,}" + (f" to {high:,}" if high > low else "")
        noun = "instances" if high > 1 else "instance"
        notes.append(f"Ratio = expected welfare ÷ optimum; {each} {noun} a row.")
        notes.append("The worst of many sampled ratios is biased low.")
    if (frame["samples"] == 1).any():
        notes.append("With one replicate, the interval covers only the noise of its trials.")
    if (frame["verdict"] == "no_bound").any():
        notes.append("no bound: no theorem covers this mechanism on these instances.")
    if len(doubtful := frame[frame["verdict"] == "inconclusive"]):
        cure = ". An unproven optimum may need a higher time_limit, and the rest more trials"
        cure = cure if doubtful["unproven"].any() else "; add trials"
        notes.append(f"inconclusive: some instance's interval reaches below its bound{cure}.")
    if frame[["pareto_share", "manipulable_share"]].notna().any(axis=None):
        notes.append("Pareto: share of audited draws that are Pareto optimal.")
        notes.append("lies: share of instances on which a lie about friendship pays.")
        notes.append("hide: the same for hiding a friend beforehand, where both must confirm.")
        notes.append("values: the same for a false row of values.")
    if frame["conjectured"].any():
        notes.append("c: the bound is conjectured, not proven.")
    if frame["our_bounds"].any():
        notes.append("o: the bound is proven by us, not in the paper; see docs/proofs.md.")
    if (frame["bound"].isna() & frame["slack"].notna()).any():
        notes.append("varies: each instance is judged against its own bound, if it has one.")
    if unproven := frame["unproven"].sum():
        notes.append(f"* {unproven:,} rows have an unproven optimum, so {UNPROVEN}")
    if frame["ceiling"].notna().any():
        notes.append(CEILING)
    return notes


def metric_lines(tables: Tables) -> list[str]:
    """The metrics' means, if there are any. The ratio screen has the caveats."""
    table = tables.metrics()
    if table.frame[metric_names(tables.db)].isna().all(axis=None):
        return []
    if len(table.frame) > MAX_LINES:
        return ["The metrics are in ratios.md, or see: landalloc report --table metrics"]
    varied = [key for key in table.keys if table.frame[key].nunique(dropna=False) > 1]
    idle = [key for key in table.keys if key not in ("mechanism", *varied)]
    idle = [key for key in idle if f"{key}_params" not in varied]
    keys = [key for key in table.keys if key not in idle]
    brief = replace(
        table, frame=table.frame.drop(columns=[*idle, "instances"]), keys=keys, notes=[]
    )
    return ["", brief.terminal().rstrip(), ""]


def claim_lines(claims: pd.DataFrame) -> list[str]:
    lines = ["", f"{'agrees':7}{'instances':>9}  claim, and what this run computed", "─" * WIDTH]
    for row in claims.itertuples():
        start = f"{row.agrees:7}{row.instances:9,}  "
        printed = [f"(printed: {row.printed})"] if pd.notna(row.printed) else []
        for text in (row.claim, f"→ {row.computed}", *printed):
            lines += textwrap.wrap(text, WIDTH, initial_indent=start, subsequent_indent=" " * 20)
            start = " " * 18
    return [*lines, f"{(claims['agrees'] == 'yes').sum()} of {len(claims)} claims agree."]
