"""Every mechanism on one instance, side by side, with each buyer's chances."""

import json
import textwrap
from collections.abc import Iterator
from typing import TypedDict

import numpy as np

import landalloc_core as la
from landalloc_core.analysis import judge, measure_by_trials, measure_exactly
from landalloc_core.instance import TOLERANCE, agent_name, edge_array, plot_name
from landalloc_core.mechanisms import REGISTRY, Batch

from ..render.escaping import csv_text
from ..render.text import figure_text, ruled

_COLUMNS_IN_A_BLOCK = 9


class Chances(TypedDict):
    """One buyer under one mechanism. The keys of this and of `Result` are those of the JSON."""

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
    buyers: list[Chances]


class Comparison(TypedDict):
    trials: int
    seed: int
    ties: str
    optimum: float
    optimum_proven: bool
    mechanisms: list[Result]
    skipped: dict[str, str]  # why, by mechanism


def compare_mechanisms(
    instance: la.Instance, ties: str, trials: int, seed: int, time_limit: float
) -> Comparison:
    best, results, skipped = la.optimum(instance, time_limit), [], {}
    for name in REGISTRY:
        try:
            results.append(_result(instance, name, ties, trials, seed, best))
        except la.UnsupportedError as error:
            skipped[name] = str(error)
    return Comparison(
        trials=trials,
        seed=seed,
        ties=ties,
        optimum=best.welfare,
        optimum_proven=best.proven,
        mechanisms=results,
        skipped=skipped,
    )


def comparison_text(comparison: Comparison, form: str) -> str:
    if form == "json":
        return json.dumps(comparison, ensure_ascii=False) + "\n"
    if form == "table":
        return "\n".join(_lines(comparison)) + "\n"
    keys = [key for key in Chances.__annotations__ if key != "plots"]
    rows = (
        [result["mechanism"], *map(buyer.get, keys)]
        for result in comparison["mechanisms"]
        for buyer in result["buyers"]
    )
    return csv_text([["mechanism", *keys], *rows])


def _result(
    instance: la.Instance, name: str, ties: str, trials: int, seed: int, best: la.Optimum
) -> Result:
    n, m = instance.n, instance.m
    adjacent = np.zeros((m, m), bool)
    adjacent[tuple(edge_array(instance).T)] = True
    adjacent |= adjacent.T
    homes, beside = np.zeros((n, m)), np.zeros(n)

    def count(batch: Batch) -> None:
        plots = batch.draws.plots
        np.add.at(homes, (np.arange(n), plots), 1)
        near = np.zeros(plots.shape, bool)
        for i, j, _, _ in instance.friends:
            near[:, [i, j]] |= adjacent[plots[:, i], plots[:, j]][:, None]
        beside[:] += near.sum(axis=0)

    measured = measure_by_trials(instance, REGISTRY[name], ties, trials, seed, count)
    if not REGISTRY[name].draws:  # no chance, so no interval
        measured = measure_exactly(instance, REGISTRY[name], ties)
    bound = la.bound(instance, name, ties)
    ratio = judge(measured, best.welfare, best.upper_bound, bound)
    favourite = instance.values >= instance.values.max(axis=1, keepdims=True) - TOLERANCE
    paired = {agent for friendship in instance.friends for agent in friendship[:2]}
    buyers: list[Chances] = [
        {
            "buyer": agent_name(instance, agent),
            "expected_utility": round(float(measured.utilities[agent]), 12),
            "chance_of_a_favourite": float(homes[agent, favourite[agent]].sum() / trials),
            "chance_next_to_a_friend": float(beside[agent] / trials) if agent in paired else None,
            "likeliest_plot": plot_name(instance, int(homes[agent].argmax())),
            "chance_of_that_plot": float(homes[agent].max() / trials),
            "plots": {
                plot_name(instance, p): homes[agent, p] / trials
                for p in np.flatnonzero(homes[agent]).tolist()
            },
        }
        for agent in range(n)
    ]
    return {
        "mechanism": name,
        "welfare_mean": measured.welfare,
        "ratio": ratio.ratio,
        "ratio_low": ratio.low,
        "ratio_high": ratio.high,
        "bound": bound,
        "pairs_adjacent": measured.neighbouring_pairs / len(instance.friends) if paired else None,
        "min_expected_utility": float(measured.utilities.min()),
        "buyers": buyers,
    }


def _percent(share: float | None) -> str:
    """Neither 0 nor 100 is shown for what is merely close to it."""
    if share is None:
        return "-"
    return f"{100 * share:.0f}" if share in (0, 1) else f"{min(99, max(1, 100 * share)):.0f}"


def _lines(facts: Comparison) -> Iterator[str]:
    results, skipped = facts["mechanisms"], facts["skipped"]
    rows = [["", "mechanism", "ratio", "95% interval", "bound", "pairs together", "worst off"]]
    for number, r in enumerate(results, 1):
        interval = f"{r['ratio_low']:.3f}-{r['ratio_high']:.3f}"
        together = _percent(r["pairs_adjacent"]) + "%" * (r["pairs_adjacent"] is not None)
        figures = [figure_text(r["ratio"]), interval, figure_text(r["bound"]), together]
        rows.append([f"#{number}", r["mechanism"], *figures, f"{r['min_expected_utility']:.2f}"])
    yield from ruled(rows, {0, 1})
    optimum = "the optimum" if facts["optimum_proven"] else "the best found in the time limit"
    notes = [
        f"Ratio = expected welfare ÷ {optimum}, {facts['optimum']:.6g}. Worst off is the lowest "
        f"expected utility. {facts['trials']:,} draws each, seed {facts['seed']}, "
        f"ties={facts['ties']}."
    ]
    if skipped:
        notes.append(
            f"Left out: {', '.join(skipped)}. {next(iter(skipped.values())).split(';')[0]}."
        )
    yield from ("", *(textwrap.fill(note, 80) for note in notes))
    yield "\nEach buyer's chance in % of a favourite plot / of living next to a friend:"
    for start in range(0, len(results), _COLUMNS_IN_A_BLOCK):
        block = results[start : start + _COLUMNS_IN_A_BLOCK]
        rows = [["buyer", *(f"#{start + k + 1}" for k in range(len(block)))]]
        for chances in zip(*(result["buyers"] for result in block)):
            pairs = ((c["chance_of_a_favourite"], c["chance_next_to_a_friend"]) for c in chances)
            rows.append([chances[0]["buyer"], *("/".join(map(_percent, pair)) for pair in pairs)])
        yield from ("", *ruled(rows, {0}))
