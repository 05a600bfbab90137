"""How far a run has come, and what went wrong in it."""

import textwrap

from ..render.text import WIDTH
from ..storage.bucket.snapshot import is_being_swept, readable
from ..storage.manifest import Manifest, read_manifest
from ..storage.urls import Place
from .data import Connection, opened


def troubles(db: Connection, shown: int = 5) -> list[str]:
    """The commonest reasons why rows were skipped or failed, a sentence each."""
    reasons = db.execute("""
        select status, mechanism, count(*) as rows, min(reason), count(distinct reason)
        from results where status != 'ok' group by all order by status, rows desc, mechanism
    """).fetchall()
    found = [
        f"{rows:,} {status} ({mechanism}): {reason}" + (", and other reasons" if kinds > 1 else "")
        for status, mechanism, rows, reason, kinds in reasons[:shown]
    ]
    if rest := reasons[shown:]:
        found.append(f"{sum(row[2] for row in rest):,} more skipped or failed: see column reason")
    return found


def trouble_lines(found: list[str]) -> list[str]:
    return [textwrap.fill(f"! {text}", WIDTH, subsequent_indent="  ") for text in found]


def status_text(run: Place) -> str:
    with readable(run, counts_only=True) as folder, opened([folder]) as db:
        manifest = read_manifest(folder)
        counts = dict(db.execute("select status, count(*) from results group by 1").fetchall())
        ((trials,),) = db.execute("select count(*) from trials").fetchall()
        trouble = trouble_lines(troubles(db))
    ok, skipped, failed = (counts.get(status, 0) for status in ("ok", "skipped", "failed"))
    remaining = max(0, manifest.expected_rows - ok - skipped - failed)
    state = manifest.state
    if is_being_swept(run):
        state = "running"
    elif state == "running" or remaining:
        state = "stopped"
    lines = [
        f"{run}: {state}",
        f"  done       {ok + skipped:,}" + (f" ({skipped:,} skipped)" if skipped else ""),
        f"  failed     {failed:,}",
        f"  remaining  {remaining:,}",
        *([f"  trials     {trials:,} kept"] if trials else []),
        *trouble,
    ]
    if state in ("stopped", "failed"):
        lines.append(f"To resume:\n  {manifest.command}")
    return "\n".join(lines)


def caveats(db: Connection, manifest: Manifest) -> list[str]:
    """The warnings that a reader must see before trusting any of the run's tables."""
    ((stored,),) = db.execute("select count(*) from results").fetchall()
    planned = manifest.expected_rows
    found = []
    if stored < planned:
        found.append(f"This run is not finished: it has {stored:,} of {planned:,} rows.")
    oversized = db.execute("""
        select graph, max(n), arg_max(m, (n, m)) from results
        where family = 'generated' and m != n + spare_plots group by graph order by graph limit 5
    """).fetchall()
    for graph, n, m in oversized:
        found.append(f"The graph {graph} sets its own size: {m:,} plots for n = {n}.")
    return found
