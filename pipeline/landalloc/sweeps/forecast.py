"""What the user is told before a sweep: its time, what takes it, and which rows it will skip."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from pathlib import Path

from ..model.instances import outline_of
from ..model.metrics import AUDITS, asked_for
from ..model.specs import AUTO, EXACT, SEARCHED, Cell, Component, Scenario
from ..render.text import counted, duration
from ..storage.notices import if_slow
from ..tasks import costs
from ..tasks.claims import ClaimUnit
from ..tasks.costs import Lot
from .missing import MissingResults, MissingTrials, missing_claims
from .sample import Sample

SECONDS_WORTH_A_WORD = 60
_SECONDS_TO_START = 4
_TRIALS_WORTH_TIMING = 5000
"""A sweep with fewer trials is most often over sooner than its timing would be."""
_SKIPS_SHOWN = 5
_FEWER = "lower instances or n"
_FEWER_TRIALS = {
    AUTO: "set precision to a larger error, lower instances or n",
    EXACT: "set trials to a number, lower instances or n",
}
_KEEPING = "keeping the trials", "set keep_trials=false"
_AUDITING = "the audits", "lower instances, n or audit_trials, or set audit=false"


class Forecast:
    """The forecast for what is missing. `run` is the folder of an earlier run, if there is one."""

    def __init__(
        self, missing: MissingResults, run: Path | None, workers: int, is_dry: bool = False
    ) -> None:
        self._options = options = missing.options
        self._workers, self._is_dry, self._lots = max(workers, 1), is_dry, list(missing.lots())
        self.values: int | None = None  # of metrics and audits, which the stored rows lack
        self._further: dict[tuple[str, str], float] = {}
        if run and (asked := asked_for(options)):
            from .missing_values import missing_values  # DuckDB takes a while to import

            with missing_values(missing.grid, asked, run, with_failed=True) as lacking:
                self.values, self._lots = lacking.rows, self._lots + lacking.lots
        if run and options.keep_trials:
            self._further[_KEEPING] = MissingTrials(missing.grid, run).estimate
        if options.claims:
            seconds = len(missing_claims(run, 0)) * ClaimUnit.estimate
            self._further["the claims", "set claims=false"] = seconds
        self._sample = Sample(self._lots)
        self._add_up()
        trials = sum(
            lot.copies * count * costs.allocations(cell)
            for lot in self._lots
            for cell, count in lot.rows.items()
        )
        is_large = bool(self.untimed) and (is_dry or trials >= _TRIALS_WORTH_TIMING)
        self._is_timed = is_large or self.seconds > SECONDS_WORTH_A_WORD
        if self._is_timed and self._sample.has_more_to_time:
            with if_slow("Timing a few trials, to estimate the cost"):
                self._sample.time()
            self._add_up()

    @property
    def seconds(self) -> float:
        """The time on the clock. No number of workers can share out a single row."""
        shared_out = sum(self.shares.values()) / self._workers
        return _SECONDS_TO_START + max(shared_out, self._longest)

    def lines(self, more: str = "") -> Iterator[str]:
        """`more` ends the sentence that gives the time."""
        is_long = self.seconds > SECONDS_WORTH_A_WORD
        if is_long or self._is_dry:
            names = ", ".join(dict.fromkeys(part.name for part in self.untimed))
            without = f" without {names}" if names else ""
            workers = counted(self._workers, "worker")
            yield f"Roughly {duration(self.seconds)} on {workers}{without}{more}"
        if is_long:
            yield from self._causes()
        yield from self._unknowns()
        yield from self._skips()

    def _causes(self) -> Iterator[str]:
        causes: dict[str, float] = defaultdict(float)
        for (cause, _), seconds in self.shares.items():
            causes[cause] += seconds
        total, ranked = sum(causes.values()), sorted(causes, key=causes.__getitem__, reverse=True)
        named = [one for one in ranked[:3] if causes[one] >= total / 20 or one == ranked[0]]
        _, advice = max(
            (key for key in self.shares if key[0] == ranked[0]), key=self.shares.__getitem__
        )
        yield "  It goes to " + ", ".join(f"{one} ({causes[one] / total:.0%})" for one in named)
        yield f"  To shorten it, {advice}"

    def _unknowns(self) -> Iterator[str]:
        is_small = not self._is_timed and self._sample.has_more_to_time
        usual = "a sweep this small is timed only by --dry-run" if is_small else "it was not timed"
        names: dict[str, dict[str, None]] = defaultdict(dict)
        for part in self.untimed:
            names[self._sample.failures.get(part, usual)][part.name] = None
        for why, some in names.items():
            yield f"The cost of {', '.join(some)} is unknown: {why}"

    def _skips(self) -> Iterator[str]:
        if self.skipped:
            yield "Rows that will be skipped, judging by a sample of the instances:"
        ranked = sorted(self.skipped, key=self.skipped.__getitem__, reverse=True)
        for name in ranked[:_SKIPS_SHOWN]:
            about = "about " if name in self._not_always else ""
            rows = counted(max(1, round(self.skipped[name])), "row")
            yield f"  {about}{rows} of {name}: {self._reasons[name].most_common(1)[0][0]}"
        if rest := ranked[_SKIPS_SHOWN:]:
            yield f"  and {round(sum(map(self.skipped.__getitem__, rest))):,} of {', '.join(rest)}"
        for name, count in self._at_risk.items():
            yield (
                f"Up to {counted(count, 'row')} of {name} may be skipped: it needs a proven "
                "optimum, which may take longer than time_limit"
            )

    def _add_up(self) -> None:
        self.shares: dict[tuple[str, str], float] = defaultdict(float, self._further)
        self.skipped: dict[str, float] = defaultdict(float)  # by mechanism
        self.untimed: dict[Component, None] = {}  # the user's code that the seconds leave out
        self._reasons: dict[str, Counter[str]] = defaultdict(Counter)
        self._at_risk: Counter[str] = Counter()
        self._not_always: set[str] = set()
        self._longest = 0.0
        for lot in self._lots:
            self._add_lot(lot)

    def _add_lot(self, lot: Lot) -> None:
        scenario, limit = lot.scenario, self._options.time_limit
        circle = self._sample.circles.get(costs.kind_of(scenario))
        hard = bool(limit) and costs.optimum_seconds(scenario, 1, limit, circle) == limit
        computed: dict[float, float] = defaultdict(float)  # by φ, the share that needs its optimum
        priced: dict[Hashable, dict[tuple[str, str], float]] = {}  # by a cell but for its φ
        for cell, count in lot.rows.items():
            rows = count * lot.copies
            share = 1.0 if lot.optima is None else self._share_computed(scenario, cell, rows)
            computed[cell.phi] = max(computed[cell.phi], share)
            if share:
                parts = priced[cell[1:]] = priced.get(cell[1:]) or dict(
                    self._row(lot, cell, circle)
                )
                self._longest = max(self._longest, sum(parts.values()))
                for cause, seconds in parts.items():
                    self.shares[cause] += rows * share * seconds
            if hard and lot.optima is not None and outline_of(cell.mechanism).needs_the_optimum:
                self._at_risk[cell.mechanism.name] += rows
        self._add_instances(lot, any(computed.values()))
        optima = [count * computed[phi] for phi, count in (lot.optima or {}).items()]
        if replicates := max(optima, default=0):
            each = costs.optimum_seconds(scenario, sum(optima) / replicates, limit, circle)
            advice = f"lower time_limit, which leaves optima unproven, or {_FEWER}"
            self.shares["the optimum", advice if hard else _FEWER] += lot.copies * replicates * each
            self._longest = max(self._longest, costs.optimum_seconds(scenario, 1, limit, circle))

    def _add_instances(self, lot: Lot, is_used: bool) -> None:
        each = costs.making_seconds(lot.scenario, self._options.time_limit)
        cause = "making the instances", _FEWER
        if lot.scenario.family.name == SEARCHED:
            cause = "the search", "lower budget, restarts or n"
        if own := [part for part in lot.scenario.components().values() if part.code]:
            cause = f"making the instances with {', '.join(part.name for part in own)}", _FEWER
            if cost := self._sample.cost(lot.scenario, own[0]):
                each = cost.setting_up
            elif is_used:
                self.untimed |= dict.fromkeys(own)
        self.shares[cause] += lot.copies * max(lot.rows.values()) * each

    def _share_computed(self, scenario: Scenario, cell: Cell, rows: int) -> float:
        """Count the rows that will be skipped, and return the share of the others."""
        tried, name = self._sample.refusals(scenario, cell), cell.mechanism.name
        if not (reasons := list(filter(None, tried))):
            return 1.0
        self.skipped[name] += rows * len(reasons) / len(tried)
        self._reasons[name][reasons[0]] += rows
        if len(reasons) < len(tried):
            self._not_always.add(name)
        return 1 - len(reasons) / len(tried)

    def _row(
        self, lot: Lot, cell: Cell, circle: int | None
    ) -> Iterator[tuple[tuple[str, str], float]]:
        """Yield the parts of one row's seconds, each with its cause and the way to shorten it."""
        scenario, part, trials = lot.scenario, cell.mechanism, costs.likely_trials(cell)
        if cost := self._sample.cost(scenario, part, cell.trials == EXACT):
            whole, one = cost.of(trials), cost.of(1)
        elif part.code:
            whole, one, self.untimed[part] = 0.0, 0.0, None
        else:
            whole = costs.cell_seconds(scenario, cell, circle)
            one = costs.cell_seconds(scenario, Cell(*cell[:3], trials=1), circle)
        fewer_trials = _FEWER_TRIALS.get(cell.trials, "lower trials, instances or n")
        fix = fewer_trials if whole > 2 * one or cell.trials == EXACT else _FEWER
        yield (part.name, f"{fix}, or take {part.name} out of mechanism"), whole
        if self._options.keep_trials and lot.optima is not None and trials:
            yield _KEEPING, whole + trials * 1e-6
        if audits := [metric for metric in lot.metrics if metric.name in AUDITS]:
            most, each_draw = audits[0].params["audit_trials"], cost.each_trial if cost else 0
            yield _AUDITING, costs.audit_seconds(scenario, cell, most, each_draw)
        for metric in (metric for metric in lot.metrics if metric not in audits):
            cause = f"the metric {metric.name}", f"{fewer_trials}, or take it out of metrics"
            if not metric.code:
                yield cause, costs.metric_seconds(scenario, cell, [metric])
            elif scoring := self._sample.cost(scenario, metric):
                yield cause, scoring.of(costs.allocations(cell))
            else:
                self.untimed[metric] = None
