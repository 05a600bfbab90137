"""Rough costs in seconds, for planning only: task sizes, the progress bar and the forecast."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from landalloc_core.instance import largest_circle
from landalloc_core.mechanisms import MAX_BRANCHES

from ..model.grids import Plan
from ..model.instances import outline_of
from ..model.metrics import AUDITS
from ..model.specs import EXACT, GENERATED, SEARCHED, Cell, Component, Scenario
from ..model.user_files import contents

BYTES_FOR_A_ROW, BYTES_FOR_A_TRIAL = 130, 6
_DRAWS_IN_A_SAMPLED_AUDIT = 7000
_USUAL_SPREAD = 0.06  # the ratio's spread from trial to trial, on the default grid


class Lot(NamedTuple):
    """The work that is left on one scenario, or on each of several of the same kind."""

    scenario: Scenario
    rows: Plan
    metrics: Sequence[Component]  # with the audit's columns
    optima: dict[float, int] | None  # by φ, those left to solve; None if the rows are replayed
    copies: int = 1


def kind_of(scenario: Scenario) -> Hashable:
    """A key shared by scenarios that cost the same, and on which the same rows are skipped."""
    family, graph, valuation, friendship, n, spare_plots, fraction, _ = scenario
    land, tastes = (part if part.source else part.name for part in (graph, valuation))
    return family, land, tastes, friendship, n, spare_plots, fraction


def likely_trials(cell: Cell) -> int:
    if cell.precision and cell.max_trials:
        return min(cell.max_trials, 64 + round((_USUAL_SPREAD / cell.precision) ** 2))
    return cell.trials


def cell_seconds(scenario: Scenario, cell: Cell, circle: int | None = None) -> float:
    mechanism, trials = outline_of(cell.mechanism), likely_trials(cell)
    seconds = mechanism.seconds(scenario.n, None if cell.trials == EXACT else trials)
    if seconds is None:  # A guess will do, since tasks and the progress bar learn by measuring.
        if mechanism.is_traced and cell.trials == EXACT:
            trials = _likely_runs(scenario)
        seconds = 2e-4 + trials * scenario.n * 2e-6
    return seconds * mechanism.slowdown(circle or circle_size(scenario))


def _likely_runs(scenario: Scenario) -> int:
    """How often a user's function is run for an exact row, if it draws an order and some ties."""
    branches = 30 * math.factorial(min(scenario.n, 10))
    if branches > 10 * MAX_BRANCHES:
        return 1  # It is refused at once, unless it draws far less than that.
    candidates = _candidates(scenario) if scenario.family.name == SEARCHED else 1
    return min(branches, MAX_BRANCHES) * candidates


def _candidates(scenario: Scenario) -> int:
    """About how many instances a search tries."""
    budget: int = scenario.family.params["budget"] or 17**scenario.n
    return budget


def metric_seconds(scenario: Scenario, cell: Cell, metrics: Iterable[Component]) -> float:
    """Estimate the seconds to score a row's allocations. The user's code gets a guess."""
    seconds, audit = 0.0, 0.0
    for one in metrics:
        if one.name in AUDITS:  # One audit fills all its columns.
            audit = audit or audit_seconds(scenario, cell, one.params["audit_trials"])
        else:
            seconds += 2e-5 + allocations(cell) * (1e-5 if one.code else 1e-9 * scenario.n**2)
    return seconds + audit


def allocations(cell: Cell) -> int:
    """About how many allocations a metric must score for one row."""
    return (likely_trials(cell) or 1000) if outline_of(cell.mechanism).uses_chance else 1


def audit_seconds(scenario: Scenario, cell: Cell, trials: int, each_draw: float = 0) -> float:
    """Estimate the seconds to audit a row. `each_draw` is for a user's function that was timed."""
    n, m, mechanism = scenario.n, scenario.n + scenario.spare_plots, outline_of(cell.mechanism)
    checked = min(trials, allocations(cell)) if m <= 1000 else 0
    seconds = checked * (5e-4 if m <= 7 else 6e-3 + 0.05 * (n / 35) ** 2.5)
    most = mechanism.lies.max_plots
    for_values = min(most, 5 if mechanism.lies.agents_look_ahead else 6)
    for lies, limit in ((n * 2 ** min(n, 7), for_values), (2 * n, most), (n, most)):
        if mechanism.is_traced:
            runs = lies * math.factorial(min(n, 10))
            draws = runs if m <= limit and runs <= MAX_BRANCHES else _DRAWS_IN_A_SAMPLED_AUDIT
            seconds += draws * (each_draw or n * 2e-6)
        elif m <= limit:
            seconds += lies * cell_seconds(scenario, cell._replace(trials=EXACT)) / 2
    return seconds


def replay_seconds(scenario: Scenario, cell: Cell, metrics: Iterable[Component]) -> float:
    return cell_seconds(scenario, cell) + metric_seconds(scenario, cell, metrics)


def circle_size(scenario: Scenario) -> int:
    """The most agents whom friendships are likely to connect."""
    friendship = scenario.friendship
    if file := scenario.family.file or friendship.file:
        return largest_circle(contents(file))
    if scenario.family != GENERATED or scenario.friend_fraction == 0 or friendship.name == "pairs":
        return 2
    return scenario.n if friendship.code else friendship.params.get("size", scenario.n)


def optimum_seconds(
    scenario: Scenario, phis: float, time_limit: float | None, circle: int | None = None
) -> float:
    """Estimate the seconds to solve one replicate's optima, which share some of their work.

    Each further friend in a circle costs about five times as much, and networks take minutes.
    """
    n, further = scenario.n, min(max((circle or circle_size(scenario)) - 2, 0), 9)
    one = float(2e-4 + 3e-3 * (n / 35) ** 2.5 * 5**further * min(1, n / 35) ** further)
    return min(one * (0.6 + 0.4 * phis), phis * (time_limit or 1e9))


def making_seconds(scenario: Scenario, time_limit: float | None) -> float:
    """Estimate the seconds to make one replicate, or to search for it."""
    if scenario.family.name == SEARCHED:
        return _candidates(scenario) * (1e-3 + optimum_seconds(scenario, 1, time_limit))
    return 5e-4 + 2e-8 * scenario.n**2


def shared_seconds(scenario: Scenario, phis: int, time_limit: float | None) -> float:
    """Estimate the seconds to make one replicate and solve its optima."""
    return making_seconds(scenario, time_limit) + optimum_seconds(scenario, phis, time_limit)


def replicate_seconds(scenario: Scenario, cells: Iterable[Cell], time_limit: float | None) -> float:
    listed = list(cells)
    shared = shared_seconds(scenario, len({cell.phi for cell in listed}), time_limit)
    return shared + sum(cell_seconds(scenario, cell) for cell in listed)
