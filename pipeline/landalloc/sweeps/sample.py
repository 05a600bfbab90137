"""What a few of a sweep's instances tell: which rows are skipped, and what unknown code costs."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from functools import cache
from itertools import islice
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from landalloc_core.mechanisms import Cost

from ..model.instances import outline_of
from ..model.specs import EXACT, GENERATED, SEARCHED, Cell, Component, Scenario
from ..tasks.awake import awake_seconds
from ..tasks.costs import Lot, kind_of
from ..tasks.probes import Finding, Probe

if TYPE_CHECKING:
    from ..execution.processes.prober import Prober

REPLICATES = 4
_SECONDS_OF_LOOKING, _SECONDS_OF_REFINING = 1, 2
_MOST_AGENTS_HERE, _MOST_PROBES = 1000, 10_000


class Sample:
    def __init__(self, lots: Sequence[Lot]) -> None:
        """Look at the instances that are safe and quick to make in this process."""
        self.circles: dict[Hashable, int] = {}  # by kind of scenario, for the user's friendships
        self.failures: dict[Component, str] = {}  # why each could not be timed
        self._refusals: dict[Hashable, list[str | None]] = defaultdict(list)
        self._costs: dict[Hashable, list[Cost]] = defaultdict(list)
        self._by_n: dict[Hashable, dict[int, list[Cost]]] = defaultdict(lambda: defaultdict(list))
        self._kinds: dict[
            Hashable, tuple[Scenario, dict[Hashable, Cell], dict[Component, None]]
        ] = {}
        for lot in lots:
            if lot.scenario.family.name != SEARCHED:
                kind = kind_of(lot.scenario)
                _, cells, metrics = self._kinds.setdefault(kind, (lot.scenario, {}, {}))
                cells.update({_kind_of_cell(cell): cell for cell in lot.rows})
                metrics.update({metric: None for metric in lot.metrics if metric.code})
        deadline = awake_seconds() + _SECONDS_OF_LOOKING
        run = cache(Probe.run)
        for replicate in range(REPLICATES):
            for probe in self._of_instances(replicate, here=True):
                if awake_seconds() > deadline:
                    return
                with suppress(Exception):  # Its rows will fail, and say why.
                    self._note(probe, run(probe._replace(scenario=_plain(probe.scenario))))

    def time(self) -> None:
        """Run the probes that need a process of their own, the most telling first."""
        from ..execution.processes.prober import Prober

        probes = list(islice(self._timings(), _MOST_PROBES))
        # Each subject is timed at its least and its greatest n. The other probes refine that.
        by_n: dict[Hashable, dict[int, Probe]] = defaultdict(dict)
        for probe in probes:
            by_n[*probe.subjects, probe.is_exact].setdefault(probe.scenario.n, probe)
        first = dict.fromkeys(some[end(some)] for end in (min, max) for some in by_n.values())
        with closing(Prober()) as prober:
            self._run(prober, first, math.inf)
            self._run(prober, (one for one in probes if one not in first), _SECONDS_OF_REFINING)

    def _run(self, prober: "Prober", probes: Iterable[Probe], seconds: float) -> None:
        deadline = awake_seconds() + seconds
        for probe in probes:
            if awake_seconds() > deadline or not prober.has_time:
                return
            if self.failures.keys().isdisjoint([*probe.subjects, *probe.scenario]):
                self._note(probe, prober.run(probe))

    @property
    def has_more_to_time(self) -> bool:
        return next(self._timings(), None) is not None

    def refusals(self, scenario: Scenario, cell: Cell) -> Sequence[str | None]:
        """For each instance that was tried, why the cell's row would be skipped, or None.

        Where none was tried, those of the same size and friendships stand in.
        """
        exact, rough = _keys(scenario, cell)
        return self._refusals.get(exact) or self._refusals.get(rough) or ()

    def cost(self, scenario: Scenario, subject: Component, is_exact: bool = False) -> Cost | None:
        """The subject's timed cost on this kind of scenario, or else at the nearest sizes."""
        if costs := self._costs.get((subject, is_exact, kind_of(scenario))):
            return _mean(costs)
        if not (by_n := self._by_n.get((subject, is_exact))):
            return None
        sizes = sorted(by_n)
        parts = zip(*(_mean(by_n[n]) for n in sizes))
        return Cost(*(float(np.interp(scenario.n, sizes, part)) for part in parts))

    def _of_instances(self, replicate: int, here: bool) -> Iterator[Probe]:
        for scenario, cells, _ in self._kinds.values():
            if _is_safe_here(scenario) == here:
                yield Probe(scenario, replicate, tuple(cells.values()))

    def _timings(self) -> Iterator[Probe]:
        """Go through every kind of scenario before coming back to one for another φ or instance."""
        for replicate in range(REPLICATES):
            yield from self._of_instances(replicate, here=False)
            later = []
            for scenario, cells, metrics in self._kinds.values():
                one = next(iter(cells.values()))
                yield from (Probe(scenario, replicate, cell=one, metric=m) for m in metrics)
                for cell in filter(_is_timed, cells.values()):
                    if cell.phi == one.phi or not cell.mechanism.code:
                        yield Probe(scenario, replicate, cell=cell)
                    else:
                        later.append(Probe(scenario, replicate, cell=cell))
            yield from later

    def _note(self, probe: Probe, finding: Finding) -> None:
        scenario, kind = probe.scenario, kind_of(probe.scenario)
        if finding.failure:
            self.failures |= dict.fromkeys(probe.subjects, finding.failure)
            return
        verdicts = [pair for pair in zip(probe.cells, finding.refusals) if not _is_timed(pair[0])]
        if probe.cell and not probe.metric:
            verdicts.append((probe.cell, finding.refusal))
        for cell, refusal in verdicts:
            for key in _keys(scenario, cell):
                self._refusals[key].append(refusal)
        if finding.circle:
            self.circles[kind] = max(finding.circle, self.circles.get(kind, 0))
        for subject in probe.subjects if probe.metric or not finding.refusal else ():
            self._costs[subject, probe.is_exact, kind].append(finding.cost)
            self._by_n[subject, probe.is_exact][scenario.n].append(finding.cost)


def _keys(scenario: Scenario, cell: Cell) -> tuple[Hashable, Hashable]:
    rough = scenario.family, scenario.friendship, scenario.n, _kind_of_cell(cell._replace(phi=0))
    return (kind_of(scenario), _kind_of_cell(cell)), rough


def _is_timed(cell: Cell) -> bool:
    """Whether only running it tells what it costs and refuses. Promises depend much on the map."""
    mechanism = outline_of(cell.mechanism)
    return mechanism.is_traced or (mechanism.makes_promises and cell.trials != EXACT)


def _kind_of_cell(cell: Cell) -> Hashable:
    phi = cell.phi if cell.mechanism.code else None  # Ours refuse nothing for its φ.
    return cell.mechanism, cell.ties, min(cell.trials, 2), phi


def _is_safe_here(scenario: Scenario) -> bool:
    has_code = any(part.code for part in scenario.components().values())
    return scenario.n + scenario.spare_plots <= _MOST_AGENTS_HERE and not has_code


def _plain(scenario: Scenario) -> Scenario:
    """The scenario with the same sizes and friends that is the quickest to make."""
    if scenario.family != GENERATED or scenario.graph.file or scenario.valuation.file:
        return scenario
    return scenario._replace(graph=Component("path"), valuation=Component("binary"))


def _mean(costs: Sequence[Cost]) -> Cost:
    return Cost(*map(fmean, zip(*costs)))
