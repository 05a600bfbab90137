"""The columns of one row of results."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import cast

import numpy as np

from landalloc_core import Instance, UnsupportedError, find_dominating, find_manipulation
from landalloc_core.analysis import (
    FailedOnALieError,
    Measurement,
    hiding_beforehand,
    judge,
    sample_lies,
)
from landalloc_core.generators import GENERATORS
from landalloc_core.instance import fingerprint
from landalloc_core.mechanisms import Cost, Mechanism, prepare
from landalloc_core.seeds import derive_seed

from ..model.instances import outline_of
from ..model.optima import Solved
from ..model.specs import AUTO, Cell, Scenario, digest, params_json
from ..storage.rows import ResultRow, Status
from .watchdog import BlamedError, Watchdog

OTHER_INSTANCE = (
    "this instance differs from the stored one with the same settings; "
    "use the package versions in manifest.json, or another --out"
)


def trouble_of(error: BaseException, watchdog: Watchdog) -> tuple[Status, str]:
    """Return the status and reason to store for an error, or raise it again for a debugger."""
    watchdog.note(error)
    if isinstance(error, UnsupportedError):
        return "skipped", str(error)
    if watchdog.debugging:
        raise error
    cause = str(error) if isinstance(error, BlamedError) else f"{type(error).__name__}: {error}"
    return "failed", " ".join(cause.split())[:500] + watchdog.where


_NOMINAL_COST = Cost(0, 1e-3)
"""This gives a sampled search about 7,000 draws. Timing would make a row depend on the machine."""


def setting_columns(scenario: Scenario, cell: Cell, replicate: int) -> ResultRow:
    row = _cell_columns(scenario, cell)
    return row | {
        "replicate": replicate,
        "instance_id": digest(row["scenario_id"], cell.phi, replicate),
        # All mechanisms and φ share this seed, which steadies the comparisons between them.
        "trial_seed": derive_seed("trials", row["scenario_id"], replicate),
    }


@lru_cache(maxsize=4096)
def _cell_columns(scenario: Scenario, cell: Cell) -> ResultRow:
    components = scenario.components() | {"mechanism": cell.mechanism}
    by_group: dict[str, object] = {}
    for group, component in components.items():
        by_group |= {group: component.name, f"{group}_params": component.params_json}
        if component.source is None and component.name in GENERATORS.get(group, ()):
            by_group |= {f"{group}_{name}": value for name, value in component.params.items()}
    sources = {group: part.source.digest for group, part in components.items() if part.source}
    mechanism = outline_of(cell.mechanism)
    row = cast(ResultRow, by_group) | {
        "n": scenario.n,
        "spare_plots": scenario.spare_plots,
        "friend_fraction": scenario.friend_fraction,
        "seed": scenario.seed,
        "phi": cell.phi,
        "ties": cell.ties,
        "precision": cell.precision,
        "max_trials": cell.max_trials,
        "ceiling": mechanism.guarantees.ceiling_on(scenario.family.name, scenario.n, cell.phi),
        "revision": mechanism.revision or None,
        "sources": params_json(sources),
        "scenario_id": scenario.identity,
        "cell_id": cell.identity(scenario.identity),
    }
    return row if cell.trials == AUTO else row | {"trials": cell.trials}


def instance_columns(instance: Instance) -> ResultRow:
    return {
        "m": instance.m,
        "edges": len(instance.edges),
        "friendships": len(instance.friends),
        "instance_hash": fingerprint(instance),
    }


def optimum_columns(solved: Solved) -> ResultRow:
    return {
        "optimum": solved.optimum,
        "optimum_upper": solved.optimum_upper,
        "optimum_proven": solved.optimum_proven,
    }


def measured_columns(
    instance: Instance, bound: float | None, measured: Measurement, solved: Solved
) -> ResultRow:
    ratio = judge(measured, solved.optimum, solved.optimum_upper, bound)
    friendships = len(instance.friends)
    row: ResultRow = {
        "status": "ok",
        "welfare_mean": measured.welfare,
        "welfare_std": measured.welfare_std,
        "welfare_min": measured.welfare_min,
        "welfare_max": measured.welfare_max,
        "worst_off_utility": measured.lowest_utility,
        "ratio": ratio.ratio,
        "ratio_low": ratio.low,
        "ratio_high": ratio.high,
        "bound": bound,
        "verdict": ratio.verdict,
        "plot_welfare": measured.plot_welfare,
        "friend_welfare": 0.0,
        "pairs_adjacent": measured.neighbouring_pairs / friendships if friendships else None,
    }
    if measured.neighbouring_pairs:
        row["friend_welfare"] = max(0.0, measured.welfare - measured.plot_welfare)
    return row | _fairness(instance, measured)


def audit_columns(
    instance: Instance, mechanism: Mechanism, ties: str, trials: int, seed: int, watchdog: Watchdog
) -> ResultRow:
    """Run the audits and return their columns.

    An audit past its size limit leaves a null, except that lies to a user's function are sampled.
    If her function fails on a lie, the row's reason says how.
    """
    row: ResultRow = {}
    with suppress(UnsupportedError):
        drawn = prepare(instance, mechanism, trials, seed, ties)(0, trials).plots
        optimal = 0
        for plots, count in Counter(map(tuple, drawn.tolist())).items():
            optimal += count * (find_dominating(instance, plots) is None)
            watchdog.progress()
        row["pareto_share"] = optimal / trials
    given, found = (instance, mechanism, ties), dict[str, bool]()
    by_values = partial(find_manipulation, *given, sense="expected", about="values")

    def by_sampling(about: str) -> object:
        return sample_lies(*given, about, seed, _NOMINAL_COST).found

    for column, about, search in (
        ("manipulable", "lists", partial(find_manipulation, *given)),
        ("manipulable_by_hiding", "friendship", partial(hiding_beforehand, *given, "expected")),
        ("manipulable_by_values", "values", by_values),
    ):
        watchdog.progress()
        attempts: list[Callable[[], object]] = [search, partial(by_sampling, about)]
        for attempt in attempts if mechanism.is_traced else attempts[:1]:
            try:
                found[column] = attempt() is not None
                break
            except FailedOnALieError as error:
                row["reason"] = str(error)
                break
            except UnsupportedError:
                continue
    return row | cast(ResultRow, found)


def _fairness(instance: Instance, measured: Measurement) -> ResultRow:
    n, utilities = instance.n, measured.utilities.tolist()
    paired = {agent for friendship in instance.friends for agent in friendship[:2]}
    with_friend = sum(utilities[agent] for agent in paired)
    without = sum(utility for agent, utility in enumerate(utilities) if agent not in paired)
    invitations, to_leaders, to_invited, leaders = measured.invitations.tolist()
    ascending, total = np.sort(measured.utilities), with_friend + without
    spread = float((ascending * np.arange(1 - n, n, 2)).sum())
    return {
        "paired_utility": with_friend / len(paired) if paired else None,
        "friendless_utility": without / (n - len(paired)) if len(paired) < n else None,
        "leader_utility": to_leaders / leaders if leaders else None,
        "invited_utility": to_invited / invitations if invitations else None,
        "min_expected_utility": float(ascending[0]),
        "gini": max(0.0, spread / (n * total)) if total else 0.0,
    }
