"""Measure promise_rsd and nash_lottery, and print a Markdown table.

Times are CPU time on one core, compilation aside, on instances that are built afresh.
"""

from collections.abc import Iterator
from itertools import product
from statistics import fmean, geometric_mean
from typing import Any

import numpy as np
from baselines import promised_utilities
from optimum import Row, timed

import landalloc_core as la

CASES = list(product(("village", "grid", "voronoi"), ("binary", "five-point"), (0.1, 0.5, 2.0)))
DRAWS = 4


def build(n: int, graph: str, values: str, phi: float, **more: Any) -> la.Instance:
    made = la.generate(n, graph, values.replace("five-point", "uniform"), phi=phi, **more)
    if values != "five-point":
        return made
    return la.Instance((made.values * 4).round() / 4, made.edges, made.friends)


def draws(instance: la.Instance, count: int = DRAWS) -> list[la.Allocation]:
    return [la.allocate(instance, "promise_rsd", trial=trial) for trial in range(count)]


def promises() -> Iterator[Row]:
    seconds, ratios = [], []
    for case in CASES:
        instance = build(35, *case)
        (drawn, ours), theirs = timed(draws, instance), 0.0
        for one in drawn:
            promised, cost = timed(promised_utilities, instance, [pick.agent for pick in one.picks])
            assert np.allclose(promised, one.utilities)
            theirs += cost
        seconds.append(ours / DRAWS)
        ratios.append(theirs / ours)
    ratio = geometric_mean(ratios)
    measured = f"{geometric_mean(seconds) * 1e3:.1f} ms, {ratio:.0f}×"
    yield "promise_rsd, n = 35", measured, "100×", ratio >= 100
    settings: list[tuple[str, int, dict[str, Any], float]] = [
        ("pairs", 100, {}, 2),
        ("pairs", 200, {}, 60),
        *(
            (f"groups of {k}", 35, {"friendship": "groups", "friendship_params": {"size": k}}, 60)
            for k in (3, 4)
        ),
        ("all friends", 10, {"friendship": "small_world", "friendship_params": {"reach": 5}}, 60),
    ]
    for name, n, more, goal in settings:
        more = more | {"friend_fraction": 1.0 if n == 10 else 0.8}
        seconds = [
            timed(draws, build(n, *case, **more), 1)[1] for case in CASES[:: 1 + n // 200 * 4]
        ]
        measured = f"{geometric_mean(seconds):.3f} s, at most {max(seconds):.2f} s"
        yield f"promise_rsd, n = {n}, {name}", measured, f"{goal} s", max(seconds) <= goal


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
    la.expectation(build(13, *CASES[0]), "nash_lottery")
    print("| mechanism | measured | target | met |\n|---|---|---|---|")
    for section in (promises, nash):
        for *cells, met in section():
            print("|", " | ".join(cells), "|", "yes" if met else "no", "|", flush=True)


if __name__ == "__main__":
    main()
