"""How far a run has come, and what went wrong in it."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from ..render.escaping import command_line
from ..render.text import WIDTH
from ..storage.bucket.snapshot import is_being_swept, readable
from ..storage.manifest import Manifest, read_manifest
from ..storage.metric_gaps import metric_gaps
from ..storage.stock import Stock
from ..storage.urls import Place
from ..storage.views import Connection, stocked, views_of


def troubles(db: Connection, shown: int = 5) -> list[str]:
    """The commonest reasons why rows were skipped or failed, a sentence each."""
    reasons = db.execute("""
        select if(status = 'ok', 'not fully audited', status) as state, mechanism,
            count(*) as rows, min(reason), count(distinct split_part(reason, ' [worker ', 1))
        from results where status != 'ok' or reason is not null
        group by all order by state, rows desc, mechanism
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


class Progress(NamedTuple):
    """How far a run has come with all the grids that it was ever asked for."""

    state: str
    ok: int
    skipped: int
    failed: int
    missing: int

    @property
    def stored(self) -> int:
        return self.ok + self.skipped + self.failed


def progress_of(db: Connection, stock: Stock, run: Place, manifest: Manifest) -> Progress:
    counts = dict(db.execute("select status, count(*) from results group by 1").fetchall())
    ok, skipped, failed = (counts.get(status, 0) for status in ("ok", "skipped", "failed"))
    gaps = {gap.status for gap in metric_gaps(db, [stock])}
    missing, state = stock.missing.total(), "failed" if failed or "failed" in gaps else "finished"
    if is_being_swept(run):
        state = "running"
    elif missing or None in gaps or manifest.state in ("running", "stopped"):
        state = "stopped"
    return Progress(state, ok, skipped, failed, missing)


def status_text(run: Place) -> str:
    with (
        readable(run, counts_only=True) as folder,
        stocked(folder, with_trials=True) as stock,
        views_of([stock]) as db,
    ):
        manifest = read_manifest(folder)
        state, ok, skipped, failed, missing = progress_of(db, stock, run, manifest)
        ((trials,),) = db.execute("select count(*) from trials").fetchall()
        ((played,),) = db.execute("select sum(trials) from results where status = 'ok'").fetchall()
        kept = f"{trials:,} kept" + (f" of {played:,}" if trials < (played or 0) else "")
        trouble = trouble_lines(
            [*stock.shortfall("The run"), *_on_metrics(db, [stock]), *troubles(db)]
        )
    lines = [
        f"{run}: {state}",
        f"  done       {ok + skipped:,}" + (f" ({skipped:,} skipped)" if skipped else ""),
        f"  failed     {failed:,}",
        f"  remaining  {missing:,}",
        *([f"  trials     {kept}"] if trials else []),
        *trouble,
    ]
    if state in ("stopped", "failed"):
        if manifest.state != "finished" or ((missing or failed) and not manifest.rows_outside_grid):
            lines.append(f"To resume:\n  {manifest.command_to_type}")
        if manifest.rows_outside_grid and (missing or failed):
            every_grid = ["landalloc", "sweep", "--like", str(run), "--out", str(run)]
            lines.append(f"To finish all of its grids:\n  {command_line(every_grid)}")
    return "\n".join(lines)


def _on_metrics(db: Connection, stocks: Sequence[Stock]) -> list[str]:
    return [f"T{gap.sentence[1:]}" for gap in metric_gaps(db, stocks)]


def caveats(db: Connection, stocks: Sequence[Stock]) -> list[str]:
    """The warnings that a reader must see before trusting any of the run's tables."""
    called = None if len(stocks) > 1 else "This run"
    found = [sentence for stock in stocks for sentence in stock.shortfall(called)]
    found += _on_metrics(db, stocks)
    oversized = db.execute("""
        select graph, max(n), arg_max(m, (n, m)) from results
        where family = 'generated' and m != n + spare_plots group by graph order by graph limit 5
    """).fetchall()
    for graph, n, m in oversized:
        found.append(f"The graph {graph} sets its own size: {m:,} plots for n = {n}.")
    audited = """select distinct sources like '%"mechanism"%' from results
        where manipulable is not null"""
    if len(db.execute(audited).fetchall()) > 1:
        found.append(
            "Your function hears lies about friendship only before the draw, and most of ours at "
            "a turn, so their shares of such lies do not compare."
        )
    return found
