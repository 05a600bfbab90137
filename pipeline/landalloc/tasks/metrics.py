"""The values of a row's metrics, taken as the row is made or by playing its trials again."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from landalloc_core import InputError, Instance
from landalloc_core.analysis import Plots, weighted_allocations
from landalloc_core.formats import instance_from_json
from landalloc_core.instance import fingerprint
from landalloc_core.mechanisms import expectation_over

from ..model.instances import make_instances, make_mechanism
from ..model.metrics import AUDITS, make_scorer
from ..model.specs import Cell, Component, Scenario
from ..storage.rows import MetricRow
from ..storage.schema import TableName
from .costs import replay_seconds
from .result_columns import OTHER_INSTANCE, audit_columns, trouble_of
from .unit import Indivisible, Made
from .watchdog import Watchdog

_SECONDS_TO_COMPILE = 600
"""A built-in metric is compiled at its first use, which must not count against cell_timeout."""


class Wanted(NamedTuple):
    """Some metrics of one finished row, and what that row says of its trials."""

    cell: Cell
    metrics: Sequence[Component]
    cell_id: str
    replicate: int
    trials: int
    trial_seed: int
    instance_hash: str
    instance_json: str | None = None
    welfare_mean: float | None = None

    def rows(self, metrics: Iterable[Component], outcome: MetricRow) -> list[MetricRow]:
        key = MetricRow(cell_id=self.cell_id, replicate=self.replicate, trials=self.trials)
        return [key | {"name": one.name, "version": one.identity} | outcome for one in metrics]

    def troubled(
        self, metrics: Iterable[Component], error: BaseException, watchdog: Watchdog
    ) -> list[MetricRow]:
        status, reason = trouble_of(error, watchdog)
        return self.rows(metrics, {"status": status, "reason": reason})


def metric_rows(
    instance: Instance, wanted: Wanted, watchdog: Watchdog, played: Sequence[Plots] = ()
) -> list[MetricRow]:
    """Return a row for each wanted metric. `played` holds all the trials, if they are at hand.

    Each metric is a step of its own, so one that hangs or crashes costs nothing else.
    """
    audits = [one for one in wanted.metrics if one.name in AUDITS]
    others = [one for one in wanted.metrics if one.name not in AUDITS]
    return [
        *(_means(instance, wanted, others, watchdog, played) if others else ()),
        *(_audited(instance, wanted, audits, watchdog) if audits else ()),
    ]


def _means(
    instance: Instance,
    wanted: Wanted,
    metrics: Sequence[Component],
    watchdog: Watchdog,
    played: Sequence[Plots],
) -> list[MetricRow]:
    step, cell = f"{wanted.replicate} {wanted.cell_id}", wanted.cell
    totals, weight, welfare, rows = dict.fromkeys(metrics, 0.0), 0.0, 0.0, []
    stored = wanted.welfare_mean if cell.mechanism.code else None  # Ours always repeat.
    try:
        watchdog.begin(f"{step} play")
        mechanism, trials = make_mechanism(cell.mechanism), wanted.trials or None
        batches = [(plots, None) for plots in played] or weighted_allocations(
            instance, mechanism, cell.ties, trials, wanted.trial_seed
        )
        for plots, chances in batches:
            weight += len(plots) if chances is None else float(chances.sum())
            if stored is not None:
                shares = np.ones(len(plots)) if chances is None else chances
                welfare += expectation_over(instance, shares, plots.astype(np.int64)).welfare
            for metric in list(totals):
                try:
                    extra = 0 if metric.code else _SECONDS_TO_COMPILE
                    watchdog.begin(f"{step} metric {metrics.index(metric)}", extra)
                    scores = make_scorer(metric)(instance, plots)
                    totals[metric] += float(scores.sum() if chances is None else scores @ chances)
                    if not math.isfinite(totals[metric]):
                        raise InputError("its values are too large to add up")
                except (Exception, SystemExit) as error:
                    del totals[metric]
                    rows += wanted.troubled([metric], error, watchdog)
            if not totals:
                break
            watchdog.begin(f"{step} play")
        if totals and stored is not None and not math.isclose(welfare / weight, stored):
            raise InputError(
                f"{cell.mechanism.name} did not repeat its stored trials; take all randomness from "
                "rng, or ask for the metric in a fresh sweep"
            )
    except (Exception, SystemExit) as error:
        return rows + wanted.troubled(totals, error, watchdog)
    for metric, total in totals.items():
        rows += wanted.rows([metric], {"status": "ok", "value": total / weight})
    return rows


def _audited(
    instance: Instance, wanted: Wanted, audits: Sequence[Component], watchdog: Watchdog
) -> list[MetricRow]:
    most: int = audits[0].params["audit_trials"]
    try:
        watchdog.begin(f"{wanted.replicate} {wanted.cell_id} audit")
        mechanism, trials = make_mechanism(wanted.cell.mechanism), min(most, wanted.trials or most)
        found = audit_columns(
            instance, mechanism, wanted.cell.ties, trials, wanted.trial_seed, watchdog
        )
    except (Exception, SystemExit) as error:
        return wanted.troubled(audits, error, watchdog)
    rows = []
    for audit in audits:
        if isinstance(value := found.get(audit.name), int | float):
            rows += wanted.rows([audit], {"status": "ok", "value": float(value)})
        else:
            reason = found.get("reason", "past its size limit")
            rows += wanted.rows([audit], {"status": "skipped", "reason": reason})
    return rows


@dataclass(frozen=True)
class MetricsUnit(Indivisible):
    """Adds values to stored rows of one replicate. It needs no optimum."""

    scenario: Scenario
    wanted: tuple[Wanted, ...]

    @property
    def table(self) -> TableName:
        return "metrics"

    @property
    def label(self) -> str:
        return f"metrics of {self.scenario.label}"

    @property
    def size(self) -> int:
        return sum(len(one.metrics) for one in self.wanted)

    @property
    def kind(self) -> Hashable:
        return self.scenario.n, self.wanted[0].cell.mechanism.name, len(self.wanted)

    @property
    def estimate(self) -> float:
        return sum(replay_seconds(self.scenario, one.cell, one.metrics) for one in self.wanted)

    def run(self, watchdog: Watchdog) -> Made:
        try:
            watchdog.begin("instance")
            instances = self._instances()
        except (Exception, SystemExit) as error:
            return Made([r for w in self.wanted for r in w.troubled(w.metrics, error, watchdog)])
        rows: list[MetricRow] = []
        for done, one in enumerate(self.wanted, 1):
            rows += metric_rows(instances[one.cell.phi], one, watchdog)
            if watchdog.time_is_up():
                return Made(rows, [replace(self, wanted=(left,)) for left in self.wanted[done:]])
        return Made(rows)

    def _instances(self) -> dict[float, Instance]:
        first, phis = self.wanted[0], list(dict.fromkeys(one.cell.phi for one in self.wanted))
        if first.instance_json:  # A search has one cell, and no seed remakes its instance quickly.
            instances = {first.cell.phi: instance_from_json(first.instance_json)}
        else:
            instances = dict(zip(phis, make_instances(self.scenario, first.replicate, phis)))
        if any(fingerprint(instances[one.cell.phi]) != one.instance_hash for one in self.wanted):
            raise RuntimeError(OTHER_INSTANCE)
        return instances
