"""Rough costs in seconds, for planning only: task sizes, the progress bar and --dry-run."""

import math
from collections.abc import Iterable

from landalloc_core.instance import largest_circle
from landalloc_core.mechanisms import MAX_BRANCHES

from ..model.instances import outline_of
from ..model.specs import EXACT, GENERATED, SEARCHED, Cell, Component, Scenario
from ..model.user_files import contents

BYTES_FOR_A_ROW, BYTES_FOR_A_TRIAL = 130, 6
_USUAL_SPREAD = 0.06  # the ratio's spread from trial to trial, on the default grid


def likely_trials(cell: Cell) -> int:
    if cell.precision and cell.max_trials:
        return min(cell.max_trials, 64 + round((_USUAL_SPREAD / cell.precision) ** 2))
    return cell.trials


def cell_seconds(scenario: Scenario, cell: Cell) -> float:
    mechanism, trials = outline_of(cell.mechanism), likely_trials(cell)
    seconds = mechanism.seconds(scenario.n, None if cell.trials == EXACT else trials)
    if seconds is None:  # A guess will do, since tasks and the progress bar learn by measuring.
        if mechanism.is_traced and cell.trials == EXACT:
            trials = _likely_runs(scenario)
        seconds = 2e-4 + trials * scenario.n * 2e-6
    return seconds * mechanism.slowdown(circle_size(scenario))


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
    allocations = likely_trials(cell) or 1000
    return sum(2e-5 + allocations * (1e-5 if one.code else 1e-9 * scenario.n**2) for one in metrics)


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


def _optimum_seconds(scenario: Scenario) -> float:
    """Estimate the seconds to solve one optimum.

    Each further friend in a circle costs about five times as much, and networks take minutes.
    """
    n, further = scenario.n, min(max(circle_size(scenario) - 2, 0), 9)
    return float(2e-4 + 3e-3 * (n / 35) ** 2.5 * 5**further * min(1, n / 35) ** further)


def shared_seconds(scenario: Scenario, phis: int, time_limit: float | None) -> float:
    """Estimate the seconds to make one replicate and solve its optima."""
    n = scenario.n
    one_optimum = min(time_limit or 1e9, _optimum_seconds(scenario))
    if scenario.family.name == SEARCHED:
        return _candidates(scenario) * (1e-3 + one_optimum)
    return 5e-4 + 2e-8 * n * n + one_optimum * (0.6 + 0.4 * phis)


def replicate_seconds(scenario: Scenario, cells: Iterable[Cell], time_limit: float | None) -> float:
    listed = list(cells)
    shared = shared_seconds(scenario, len({cell.phi for cell in listed}), time_limit)
    return shared + sum(cell_seconds(scenario, cell) for cell in listed)
