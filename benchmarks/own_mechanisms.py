"""Measure promise_rsd, pairs_first and nash_lottery, and print a Markdown table.

    python benchmarks/own_mechanisms.py [SECTION...] [NETWORK.json...]

Times are CPU time on one core, compilation aside, on instances that are built afresh.
"""

import math
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import numpy as np
from baselines import promised_on_cp_sat, promised_utilities
from optimum import Row, timed

import landalloc_core as la

CASES = list(product(("village", "grid", "voronoi"), ("binary", "five-point"), (0.1, 0.5, 2.0)))
DRAWS = 4


def build(n: int, graph: str, values: str, phi: float, **more: Any) -> la.Instance:
    made = la.generate(n, graph, values.replace("five-point", "uniform"), phi=phi, **more)
    if values != "five-point":
        return made
    return la.Instance((made.values * 4).round() / 4, made.edges, made.friends)


def draws(instance: la.Instance, count: int = 1, name: str = "promise_rsd") -> list[la.Allocation]:
    return [la.allocate(instance, name, trial=trial) for trial in range(count)]


def _summary(seconds: list[float]) -> str:
    return f"{geometric_mean(seconds):.3g} s, at most {max(seconds):.3g} s"


def against_highs() -> Iterator[Row]:
    ratios = []
    for case in CASES[::3]:
        instance = build(35, *case)
        drawn, ours = timed(draws, instance, DRAWS)
        promised, theirs = timed(
            promised_utilities, instance, [one.agent for one in drawn[0].picks]
        )
        assert np.allclose(promised, drawn[0].utilities)
        ratios.append(theirs * DRAWS / ours)
    ratio = geometric_mean(ratios)
    yield "promise_rsd against HiGHS, n = 35", f"{ratio:.0f}×", "100×", ratio >= 100


def pairs() -> Iterator[Row]:
    for name in ("promise_rsd", "pairs_first"):
        means = {}
        for n, goal in ((35, 0.004), (100, math.inf), (200, 0.6), (500, math.inf)):
            count, cases = DRAWS if n == 35 else 1, CASES[:: 1 if n < 200 else 4]
            seconds = [timed(draws, build(n, *case), count, name)[1] / count for case in cases]
            means[n], goal = geometric_mean(seconds), goal if name == "promise_rsd" else math.inf
            target = f"{goal} s" if goal < math.inf else ""
            yield f"{name}, n = {n}", _summary(seconds), target, means[n] <= goal
        power = np.polyfit(np.log(list(means)), np.log(list(means.values())), 1)[0]
        yield f"{name}, growth", f"n^{power:.1f}", "n^3", power < 3.05
    few = [la.generate(200, seed=seed, valuation_params={"k": 3}) for seed in range(5)]
    seconds = [timed(draws, instance)[1] for instance in few]
    yield "promise_rsd, n = 200, three likes", _summary(seconds), "2.2 s", fmean(seconds) <= 2.2
    untied = timed(draws, build(200, "village", "uniform", 2), 200)[1] / 200
    yield "promise_rsd, n = 200, no ties", f"{untied:.2g} s", "", True


def circles() -> Iterator[Row]:
    for size in (3, 4):
        more = {"friendship": "groups", "friendship_params": {"size": size}}
        seconds = [timed(draws, build(35, *case, **more))[1] for case in CASES]
        yield f"promise_rsd, n = 35, groups of {size}", _summary(seconds), "", True


def networks() -> Iterator[Row]:
    for n in (35, 100):
        more = {"friendship": "small_world", "friend_fraction": 1}
        seconds = [timed(draws, build(n, *case, **more))[1] for case in CASES[1:6:2]]
        yield f"promise_rsd, n = {n}, small world", _summary(seconds), "", True


def files() -> Iterator[Row]:
    """The instance files that were named, against one plain model on CP-SAT."""
    for path in (Path(word) for word in sys.argv if word.endswith(".json")):
        instance = la.read_instance(path)
        (drawn,), ours = timed(draws, instance)
        promised, theirs = timed(promised_on_cp_sat, instance, [one.agent for one in drawn.picks])
        assert np.allclose(promised, drawn.utilities)
        yield f"promise_rsd, {path.stem}", f"{ours:.2f} s", f"{theirs:.1f} s", ours <= theirs


def nash() -> Iterator[Row]:
    contested = product(("village", "voronoi"), ("spatial_binary", "correlated"), (0.1, 2.0))
    cases = [*CASES, *contested]
    for n in (35, 100):
        seconds, ratios = [], []
        for case in cases if n == 35 else CASES:
            instance = build(n, *case)
            exact, cost = timed(la.expectation, instance, "nash_lottery")
            seconds.append(cost)
            ratios.append(exact.welfare / la.optimum(instance).welfare)
        measured = (
            f"{geometric_mean(seconds):.2f} s, at most {max(seconds):.2f} s; "
            f"ratio {fmean(ratios):.4f}, at least {min(ratios):.4f}"
        )
        yield f"nash_lottery, n = {n}", measured, "1 s" * (n == 35), n > 35 or max(seconds) <= 1


def main() -> None:
    draws(build(13, *CASES[0], friendship="groups"))
    draws(build(35, *CASES[0], friendship="small_world"))
    la.find_dominating(build(13, *CASES[0]), range(13))
    la.expectation(build(13, *CASES[0]), "nash_lottery")
    draws(build(13, "village", "uniform", 2))
    sections = [against_highs, pairs, circles, networks, files, nash]
    print("| mechanism | measured | target | met |\n|---|---|---|---|")
    for section in [one for one in sections if one.__name__ in sys.argv] or sections:
        for *cells, met in section():
            print("|", " | ".join(cells), "|", "yes" if met else "no", "|", flush=True)


if __name__ == "__main__":
    main()
