"""The columns of one row of results."""

from collections import Counter
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from landalloc_core import Instance, UnsupportedError, find_dominating, find_manipulation
from landalloc_core.analysis import Measurement, ceiling_for, floor_for, judge
from landalloc_core.mechanisms import Mechanism, prepare
from landalloc_core.seeds import derive_seed

from ..model.specs import Cell, Scenario, digest, params_json
from .checkpoints import Guard
from .unit import Row


class Solved(NamedTuple):
    optimum: float
    optimum_upper: float
    optimum_proven: bool
    instance_hash: str


def setting_columns(scenario: Scenario, cell: Cell, replicate: int) -> Row:
    row = _cell_columns(scenario, cell)
    return row | {
        "replicate": replicate,
        "instance_id": digest(row["scenario_id"], cell.phi, replicate),
        # Shared by all mechanisms and φ, which steadies the comparisons between them.
        "trial_seed": derive_seed("trials", row["scenario_id"], replicate),
    }


@lru_cache(maxsize=4096)
def _cell_columns(scenario: Scenario, cell: Cell) -> Row:
    row = scenario._asdict() | cell._asdict()
    components = scenario.components() | {"mechanism": cell.mechanism}
    for group, component in components.items():
        row |= {group: component.name, f"{group}_params": component.params_json}
        if component.source is None:
            row |= {f"{group}_{name}": value for name, value in component.params.items()}
    sources = {group: part.source.digest for group, part in components.items() if part.source}
    return row | {
        "ceiling": ceiling_for(scenario.family.name, cell.mechanism.name, scenario.n, cell.phi),
        "sources": params_json(sources),
        "scenario_id": scenario.identity,
        "cell_id": cell.identity(scenario.identity),
    }


def instance_columns(instance: Instance, solved: Solved) -> Row:
    sizes = {"m": instance.m, "edges": len(instance.edges), "friendships": len(instance.friends)}
    return sizes | solved._asdict()


def measured_columns(instance: Instance, cell: Cell, measured: Measurement, solved: Solved) -> Row:
    bound = floor_for(instance, cell.mechanism.name, cell.ties, cell.phi)
    if cell.mechanism.source:
        bound = cell.mechanism.source.content["bound"]
    ratio = judge(measured, solved.optimum, solved.optimum_upper, bound)
    friendships = len(instance.friends)
    row = {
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
    if cell.mechanism.name == "two_approx":  # every trial would be this one
        row |= dict.fromkeys(("welfare_min", "welfare_max"), measured.welfare)
        row |= {"welfare_std": 0.0, "worst_off_utility": float(measured.utilities.min())}
    return row | _fairness(instance, measured)


def audit_columns(
    instance: Instance, mechanism: Mechanism, ties: str, trials: int, seed: int, guard: Guard
) -> Row:
    """Each figure is left null where the instance is past that audit's size limit."""
    row: Row = {}
    with suppress(UnsupportedError):
        drawn = prepare(instance, mechanism, trials, seed, ties)(0, trials).plots
        optimal = 0
        for plots, count in Counter(map(tuple, drawn.tolist())).items():
            optimal += count * (find_dominating(instance, plots) is None)
            guard.progress()
        row["pareto_share"] = optimal / trials
    with suppress(UnsupportedError):
        row["manipulable"] = find_manipulation(instance, mechanism, ties) is not None
    return row


def _fairness(instance: Instance, measured: Measurement) -> Row:
    n, utilities = instance.n, measured.utilities.tolist()
    paired = {agent for friendship in instance.friends for agent in friendship[:2]}
    with_friend = sum(utilities[agent] for agent in paired)
    without = sum(utility for agent, utility in enumerate(utilities) if agent not in paired)
    invitations, to_leaders, to_invited = measured.invitations.tolist()
    ascending, total = np.sort(measured.utilities), with_friend + without
    spread = float((ascending * np.arange(1 - n, n, 2)).sum())
    return {
        "paired_utility": with_friend / len(paired) if paired else None,
        "friendless_utility": without / (n - len(paired)) if len(paired) < n else None,
        "leader_utility": to_leaders / invitations if invitations else None,
        "invited_utility": to_invited / invitations if invitations else None,
        "min_expected_utility": float(ascending[0]),
        "gini": max(0.0, spread / (n * total)) if total else 0.0,
    }
