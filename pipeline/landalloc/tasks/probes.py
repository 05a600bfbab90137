"""Small tries at a sweep's work, which tell what it will cost and what it will skip."""

import os
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import NamedTuple

from landalloc_core import Instance, UnsupportedError
from landalloc_core.instance import largest_circle
from landalloc_core.mechanisms import Cost, prepare
from landalloc_core.waits import signs_of_life_to

from ..model.instances import make_instances, make_mechanism, outline_of
from ..model.metrics import make_scorer
from ..model.specs import EXACT, Cell, Component, Scenario
from .costs import likely_trials
from .result_columns import trouble_of
from .watchdog import Watchdog

_SECONDS_OF_TIMING = 0.03
_MOST_ALLOCATIONS = 256
_warm: set[object] = set()  # what this process has run once, and so has loaded or compiled


class Finding(NamedTuple):
    cost: Cost = Cost(0, 0)
    refusal: str | None = None
    failure: str | None = None
    circle: int | None = None  # this and the next are for a probe of the instance
    refusals: Sequence[str | None] = ()  # one for each of its cells


class Probe(NamedTuple):
    """Times the user's `metric`, or else the mechanism of `cell`, or else making the instance."""

    scenario: Scenario
    replicate: int
    cells: Sequence[Cell] = ()  # those to check against the instance, without running them
    cell: Cell | None = None
    metric: Component | None = None

    @property
    def subjects(self) -> list[Component]:
        """What it times."""
        if self.cell:
            return [self.metric or self.cell.mechanism]
        return [part for part in self.scenario.components().values() if part.code]

    @property
    def is_exact(self) -> bool:
        """Whether it times a mechanism's exact expectation."""
        return bool(self.cell and not self.metric and self.cell.trials == EXACT)

    def __call__(self, watchdog: Watchdog) -> Finding:
        """Run it in a process that does nothing else, and whose output nobody wants."""
        with open(os.devnull, "wb") as nowhere:
            for stream in (1, 2):
                os.dup2(nowhere.fileno(), stream)
        watchdog.begin("probe")
        try:
            with signs_of_life_to(watchdog.progress):
                if not _warm.issuperset(self.subjects):
                    _warm.update(self.subjects)
                    self.run(most_trials=1)
                    watchdog.progress()
                return self.run()
        except (Exception, SystemExit) as error:
            return Finding(failure=f"it raised {trouble_of(error, watchdog)[1]}")

    def run(self, most_trials: int | None = None) -> Finding:
        try:
            started = perf_counter()
            phi = self.cell.phi if self.cell else self.cells[0].phi
            phis = list(dict.fromkeys([phi, *(cell.phi for cell in self.cells)]))
            instances = dict(zip(phis, make_instances(self.scenario, self.replicate, phis)))
            if not self.cell:
                cost = Cost(perf_counter() - started, 0)
                circle = largest_circle(instances[phi]) if self.scenario.friendship.code else None
                refusals = [_refusal(instances[cell.phi], cell) for cell in self.cells]
                return Finding(cost, circle=circle, refusals=refusals)
            if self.metric:
                return Finding(_metric_cost(instances[phi], self.metric, most_trials))
            return Finding(_mechanism_cost(instances[phi], self.cell, most_trials))
        except UnsupportedError as error:
            return Finding(refusal=str(error), refusals=[str(error)] * len(self.cells))


def _refusal(instance: Instance, cell: Cell) -> str | None:
    mechanism = outline_of(cell.mechanism)
    try:
        mechanism.check(instance)
        mechanism.check_size(instance, mechanism.tie_rule(cell.ties), likely_trials(cell) or None)
    except UnsupportedError as error:
        return str(error)
    return None


def _mechanism_cost(instance: Instance, cell: Cell, most_trials: int | None) -> Cost:
    mechanism, started = make_mechanism(cell.mechanism), perf_counter()
    if cell.trials != EXACT or most_trials:
        trials = most_trials or likely_trials(cell)
        return _timed(prepare(instance, mechanism, trials, 0, cell.ties), trials, started)
    runs: list[None] = []
    with signs_of_life_to(lambda: runs.append(None)):
        branches = mechanism.branches(instance, mechanism.tie_rule(cell.ties))
    each_run = (perf_counter() - started) / max(len(runs), 1)
    return Cost(each_run * (1.2 * branches + min(branches, 2000)), each_run)  # Some run twice.


def _metric_cost(instance: Instance, metric: Component, most_trials: int | None) -> Cost:
    trials, scorer = most_trials or _MOST_ALLOCATIONS, make_scorer(metric)
    plots = prepare(instance, "rsd", trials, 0, "random")(0, trials).plots
    return _timed(lambda at, count: scorer(instance, plots[at:][:count]), trials, perf_counter())


def _timed(play: Callable[[int, int], object], trials: int, started: float) -> Cost:
    """Time the first trial apart, since it may also pay for what the others share."""
    play(0, 1)
    done, first_ended = 1, perf_counter()
    if trials == 1:
        return Cost(0, first_ended - started)
    while done == 1 or (done < trials and perf_counter() - first_ended < _SECONDS_OF_TIMING):
        count = min(done, trials - done)
        play(done, count)
        done += count
    each_trial = (perf_counter() - first_ended) / (done - 1)
    return Cost(max(0.0, first_ended - started - each_trial), each_trial)
