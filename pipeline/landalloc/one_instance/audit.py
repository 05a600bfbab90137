"""What the audits find for one mechanism on one instance, in words."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path

import landalloc_core as la
from landalloc_core.instance import TOLERANCE, agent_name, plot_name
from landalloc_core.mechanisms import Mechanism, prepare

from .lies import lie_sections
from .notices import announce

_EVERY_ORDER_UP_TO = 5


def audit_lines(
    instance: la.Instance,
    file: Path,
    mechanism: Mechanism,
    ties: str,
    trials: int,
    seed: int,
    time_limit: float,
) -> Iterator[str]:
    announce(mechanism, instance, ties, trials)
    if mechanism.needs_the_optimum:
        mechanism.check_optimum(la.optimum(instance, time_limit).proven)
        mechanism.solve_ahead(instance, time_limit)
    outcomes, tried = _outcomes(instance, mechanism, ties, trials, seed)
    yield f"{mechanism.title} on {file}, ties={ties}"
    sections = {"Pareto optimality": _dominance(instance, outcomes, tried)}
    for title, finding in (sections | lie_sections(instance, mechanism, ties, seed)).items():
        yield f"\n{title}"
        try:
            lines = list(finding)
        except la.UnsupportedError as error:
            lines = [f"Not checked: {error}."]
        for line in lines:
            yield textwrap.fill(line, 80, initial_indent="  ", subsequent_indent="  ")


def _outcomes(
    instance: la.Instance, mechanism: Mechanism, ties: str, trials: int, seed: int
) -> tuple[Counter[tuple[int, ...]], str]:
    if instance.m <= _EVERY_ORDER_UP_TO and not mechanism.is_traced:
        each = max(1, trials // 4)
        players = (
            prepare(instance, mechanism, each, seed, ties, o)
            for o in permutations(range(instance.n))
        )
        drawn = [plots for k, play in enumerate(players) for plots in play(k * each, each).plots]
        tried = f"draws, {each} under each of the {math.factorial(instance.n)} orders"
    else:
        drawn = list(prepare(instance, mechanism, trials, seed, ties)(0, trials).plots)
        tried = f"draws with seed {seed}"
    return Counter(tuple(plots.tolist()) for plots in drawn), f"{len(drawn)} {tried}"


def _dominance(
    instance: la.Instance, outcomes: Counter[tuple[int, ...]], tried: str
) -> Iterator[str]:
    found = {plots: better for plots in outcomes if (better := la.find_dominating(instance, plots))}
    if not found:
        yield f"No waste found in {tried}: none could help someone without harming another."
        return
    yield f"Dominated: {sum(outcomes[plots] for plots in found)} of {tried}."
    yield "In the first of them, these changes would help someone and harm nobody:"
    plots, better = next(iter(found.items()))
    for agent, (before, after) in enumerate(zip(instance.utilities(plots), better.utilities)):
        old, new = (plot_name(instance, homes[agent]) for homes in (plots, better.plots))
        if old != new or after > before + TOLERANCE:
            move = f"stays on plot {old}" if old == new else f"moves from plot {old} to {new}"
            yield f"  {agent_name(instance, agent)} {move}: utility {before:.4g} → {after:.4g}"
