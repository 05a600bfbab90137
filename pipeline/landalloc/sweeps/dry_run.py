"""--dry-run: a sweep's grid, size and cost."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from ..model.specs import AUTO, Component
from ..storage.agenda import read_agenda
from ..storage.ledger import Ledger
from ..storage.notices import shown
from ..storage.parts import sound_parts
from ..storage.repair import outgrown
from ..storage.review import review_of
from ..storage.run_folder import earlier_manifest
from ..tasks.costs import BYTES_FOR_A_ROW, BYTES_FOR_A_TRIAL, likely_trials
from .forecast import Forecast
from .history import with_versions_kept
from .missing import MissingResults
from .plan import Sweep, is_one_product, shown_axes
from .resume import refuse_mixing

_VALUES_SHOWN = 16


def dry_run_lines(sweep: Sweep, out: Path | None) -> Iterator[str]:
    earlier = earlier_manifest(out) if out else None
    if out and earlier:
        refuse_mixing(out, earlier, sweep)
        sweep = with_versions_kept(sweep, out, read_agenda(out).versions)
    grid, options = sweep.grid, sweep.config.options
    missing = MissingResults(grid, options, _ledger(out, sweep) if out else Ledger([]))
    metrics = {"metrics": options.metrics} if options.metrics else {}
    for key, values in (shown_axes(sweep) | metrics).items():
        labels = [_label(value) for value in values[:_VALUES_SHOWN]]
        if len(values) > _VALUES_SHOWN:
            labels.append(f"... ({len(values):,} in all)")
        yield textwrap.fill(f"{key:17}{', '.join(labels)}", 80, subsequent_indent=" " * 17)
    if not is_one_product(sweep):
        yield "Not every combination runs: see the config's grids, zip, exclude and ${...}."
    trials = sum(
        likely_trials(c) * count for plan in grid.plans.values() for c, count in plan.items()
    )
    about = "about " if AUTO in grid.axes.trials else ""
    yield f"\n{grid.instances:,} instances, {grid.rows:,} rows, {about}{trials:,} trials"
    forecast = Forecast(missing, out if earlier else None, sweep.cluster.threads, is_dry=True)
    if out and earlier:
        yield f"{missing.rows:,} of the rows are not yet in {shown(out)}"
        if forecast.values is not None:
            yield f"The stored rows lack {forecast.values:,} values of metrics or audits"
    size = grid.rows * BYTES_FOR_A_ROW
    if options.keep_trials:
        size += trials * BYTES_FOR_A_TRIAL
    yield from forecast.lines(f", and {1 + size / 1e6:,.0f} MB on disk")


def _ledger(run: Path, sweep: Sweep) -> Ledger:
    """The stored rows, but for those that the sweep would compute again."""
    results = sound_parts(run, "results")
    swept = {scenario.identity: scenario for scenario in sweep.grid.plans} if results else {}
    again, ledger = review_of(run, results, swept).stale, Ledger(results)
    for path in results:
        for _, cell, replicate in outgrown(path, sweep.config.options.time_limit):
            again.setdefault(cell, set()).add(replicate)
    ledger.forget_rows(again)
    return ledger


def _label(value: object) -> str:
    if isinstance(value, Component):
        params = [f"{name}={_label(given)}" for name, given in value.params.items()]
        return value.name + (f"({' '.join(params)})" if params else "")
    return f"{value:.12g}" if isinstance(value, float) else str(value)
