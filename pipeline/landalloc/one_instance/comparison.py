"""Every mechanism on one instance, side by side, with each buyer's chances."""

from collections.abc import Iterator, Sequence
from typing import TypedDict

import numpy as np

import landalloc_core as la
from landalloc_core.analysis import Measurement, judge, measure_by_trials, measure_exactly
from landalloc_core.instance import TOLERANCE, agent_name, edge_array, plot_name
from landalloc_core.mechanisms import ALWAYS, REGISTRY, Cost, Mechanism, cost_of, prepare

from ..render.text import duration
from .notices import announce

USUAL_TRIALS, FEWEST_TRIALS = 20_000, 30
SECONDS_FOR_DRAWS, MOST_SECONDS = 4, 60
"""Unless told how many draws to make, a slow mechanism gets fewer, or is left out."""
SAME_CHANCE, SAME_RATIO = 0.02, 0.003
"""Two mechanisms whose figures all differ by less than these count as one."""

SHORTLIST = ("promise_rsd", "pairs_first", "nash_lottery", "on_ca_rsd", "ff_ct_rsd_star", "rsd")
"""The mechanisms that a committee would choose between."""


class Chances(TypedDict):
    """One buyer's chances under one mechanism. The JSON has the keys of this and of `Result`."""

    buyer: str
    expected_utility: float
    chance_of_a_favourite: float
    chance_next_to_a_friend: float | None
    likeliest_plot: str
    chance_of_that_plot: float
    plots: dict[str, float]


class Result(TypedDict):
    mechanism: str
    welfare_mean: float
    ratio: float
    ratio_low: float
    ratio_high: float
    bound: float | None
    pairs_adjacent: float | None
    min_expected_utility: float
    trials: int  # 0 where the figures are exact
    from_the_paper: bool
    yours: bool  # If so, the bound is conjectured.
    guaranteed: dict[str, bool]  # by property, on this instance
    conditions: dict[str, str]  # for each that is guaranteed, but not on every instance
    same_as: str | None  # a mechanism with the same figures, earlier in SHORTLIST or in this list
    buyers: list[Chances]


class Comparison(TypedDict):
    trials: int
    seed: int
    ties: str
    optimum: float
    optimum_proven: bool
    mechanisms: list[Result]
    skipped: dict[str, str]  # by mechanism, why it was left out


def compare_mechanisms(
    instance: la.Instance,
    ties: str,
    trials: int | None,
    seed: int,
    time_limit: float,
    own: Sequence[Mechanism] = (),
) -> Comparison:
    best, results, skipped = la.optimum(instance, time_limit), [], {}
    for mechanism in (*own, *REGISTRY.values()):
        try:
            mechanism.check(instance)
            mechanism.check_optimum(best.proven)
            if not mechanism.needs_the_optimum:  # Its own refusal says more than its cost does.
                prepare(instance, mechanism, trials or FEWEST_TRIALS, 0, "random")
            cost = cost_of(mechanism, instance, ties)
            count = trials or _affordable_trials(mechanism, cost)
            announce(mechanism, instance, ties, count, cost)
            mechanism.solve_ahead(instance, time_limit)
            results.append(_result(instance, mechanism, ties, count, seed, best))
        except la.UnsupportedError as error:
            skipped[mechanism.name] = str(error)
    distinct: list[Result] = []
    for result in shortlist_first(results):
        result["same_as"] = next((r["mechanism"] for r in distinct if _coincide(r, result)), None)
        if result["same_as"] is None:
            distinct.append(result)
    return Comparison(
        trials=trials or USUAL_TRIALS,
        seed=seed,
        ties=ties,
        optimum=best.welfare,
        optimum_proven=best.proven,
        mechanisms=results,
        skipped=skipped,
    )


def shortlist_first(results: list[Result]) -> list[Result]:
    """Sort the results, with the user's own mechanisms ahead of the shortlist."""
    names = [*(one["mechanism"] for one in results if one["yours"]), *SHORTLIST, *REGISTRY]
    return sorted(results, key=lambda result: names.index(result["mechanism"]))


def _affordable_trials(mechanism: Mechanism, cost: Cost) -> int:
    if (least := cost.of(FEWEST_TRIALS)) > MOST_SECONDS:
        raise la.UnsupportedError(
            f"{mechanism.name} would take about {duration(least)}; give --trials to include it"
        )
    if mechanism.has_kernel or cost.each_trial * USUAL_TRIALS <= SECONDS_FOR_DRAWS:
        return USUAL_TRIALS
    return max(FEWEST_TRIALS, int(float(f"{SECONDS_FOR_DRAWS / cost.each_trial:.1g}")))


def _coincide(one: Result, other: Result) -> bool:
    def differences(hers: Chances, again: Chances) -> Iterator[float]:
        yield hers["chance_of_a_favourite"] - again["chance_of_a_favourite"]
        yield (hers["chance_next_to_a_friend"] or 0) - (again["chance_next_to_a_friend"] or 0)
        for plot in hers["plots"].keys() | again["plots"].keys():
            yield hers["plots"].get(plot, 0) - again["plots"].get(plot, 0)

    return abs(one["ratio"] - other["ratio"]) < SAME_RATIO and all(
        abs(difference) < SAME_CHANCE
        for buyer in zip(one["buyers"], other["buyers"])
        for difference in differences(*buyer)
    )


def _interval(measured: Measurement, best: la.Optimum) -> tuple[float, float] | None:
    """Student's 95% interval for the ratio, or None if the draws are too few or all alike.

    A sweep's interval must hold for any mechanism, since a verdict rests on it. That makes it many
    times wider at the few draws that a slow mechanism gets, and too wide to choose by.
    """
    from scipy.special import stdtrit

    spread = measured.welfare_std or 0
    if measured.trials < FEWEST_TRIALS or spread <= TOLERANCE:
        return None
    reach = float(stdtrit(measured.trials - 1, 0.975)) * spread / measured.trials**0.5
    low = (measured.welfare - reach) / max(best.upper_bound, measured.welfare)
    return max(0.0, low), min(1.0, (measured.welfare + reach) / max(best.welfare, measured.welfare))


def _result(
    instance: la.Instance, mechanism: Mechanism, ties: str, trials: int, seed: int, best: la.Optimum
) -> Result:
    n, m = instance.n, instance.m
    adjacent = np.zeros((m, m), bool)
    adjacent[tuple(edge_array(instance).T)] = True
    adjacent |= adjacent.T
    homes, beside = np.zeros((n, m)), np.zeros(n)

    def count(plots: np.ndarray, weight: float = 1) -> None:
        np.add.at(homes, (np.arange(n), plots), weight)
        near = np.zeros(plots.shape, bool)
        for i, j, _, _ in instance.friends:
            near[:, [i, j]] |= adjacent[plots[:, i], plots[:, j]][:, None]
        beside[:] += weight * near.sum(axis=0)

    if mechanism.lists_outcomes:
        measured = measure_exactly(instance, mechanism, ties)
        for chance, plots in mechanism.outcomes(instance):
            count(plots[None], chance)
    else:
        measured = measure_by_trials(
            instance, mechanism, ties, trials, seed, lambda batch: count(batch.draws.plots)
        )
    total, bound = homes[0].sum(), mechanism.guarantees.floor_on(instance, ties)
    ratio = judge(measured, best.welfare, best.upper_bound, bound)
    low, high = _interval(measured, best) or (ratio.low, ratio.high)
    favourite = instance.values >= instance.values.max(axis=1, keepdims=True) - TOLERANCE
    paired = {agent for friendship in instance.friends for agent in friendship[:2]}

    def share(amount: float) -> float:
        return round(float(amount / total), 12)

    buyers: list[Chances] = [
        {
            "buyer": agent_name(instance, agent),
            "expected_utility": round(float(measured.utilities[agent]), 12),
            "chance_of_a_favourite": share(homes[agent, favourite[agent]].sum()),
            "chance_next_to_a_friend": share(beside[agent]) if agent in paired else None,
            "likeliest_plot": plot_name(instance, int(homes[agent].argmax())),
            "chance_of_that_plot": share(homes[agent].max()),
            "plots": {
                plot_name(instance, p): share(homes[agent, p])
                for p in np.flatnonzero(homes[agent]).tolist()
            },
        }
        for agent in range(n)
    ]
    properties = mechanism.guarantees.properties()
    held = {name: one for name, one in properties.items() if one and one.holds(instance)}
    return {
        "mechanism": mechanism.name,
        "welfare_mean": measured.welfare,
        "ratio": ratio.ratio,
        "ratio_low": low,
        "ratio_high": high,
        "bound": bound,
        "pairs_adjacent": measured.neighbouring_pairs / len(instance.friends) if paired else None,
        "min_expected_utility": float(measured.utilities.min()),
        "trials": measured.trials,
        "from_the_paper": mechanism.is_the_papers,
        "yours": mechanism.name not in REGISTRY,
        "guaranteed": {name: name in held for name in properties},
        "conditions": {name: one.words for name, one in held.items() if one is not ALWAYS},
        "same_as": None,
        "buyers": buyers,
    }
