"""Time for a trial, beside two other packages' random serial dictatorship."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from matching_algorithms.main import random_serial_dictatorship
from socialchoicekit.profile_utils import StrictProfile
from socialchoicekit.randomized_allocation import RandomSerialDictatorship

import landalloc_core as la

TRIALS = 10_000
GRAPHS = ("path", "grid", "village", "voronoi")
VALUES = {
    "sparse binary": ("binary", {"k": 3}),
    "dense binary": ("binary", {"p": 0.5}),
    "uniform": ("uniform", {}),
    "correlated": ("correlated", {}),
}
LOTTERIES = la.MECHANISMS[:8]


def fastest(run: Callable[[], object], repeats: int) -> float:
    """Other load only ever adds time, so the least of a few runs is the fairest figure."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        run()
        times.append(time.perf_counter() - started)
    return min(times)


def ours(instance: la.Instance, mechanism: str, repeats: int, ties: str = "random") -> float:
    """Validating the instance, sorting preferences and scoring each trial are all counted."""
    parts = instance.values, instance.edges, instance.friends
    return (
        fastest(lambda: la.simulate(la.Instance(*parts), mechanism, TRIALS, 0, ties), repeats)
        / TRIALS
    )


def matching_algorithms(instance: la.Instance) -> float:
    """The peer is handed sorted lists, and computes no welfare."""
    names = [f"plot {plot}" for plot in range(instance.m)]
    lists = {f"{a}": [names[p] for p in np.argsort(-row)] for a, row in enumerate(instance.values)}
    once, count = partial(random_serial_dictatorship, lists, dict.fromkeys(names, 1)), 50
    return fastest(lambda: [once() for _ in range(count)], 10) / count


def socialchoicekit(instance: la.Instance) -> float:
    profile = StrictProfile.of(np.argsort(np.argsort(-instance.values), axis=1) + 1.0)
    return fastest(lambda: RandomSerialDictatorship().scf(profile), 5)


def without_friends() -> None:
    print(
        "| rsd, no friends | landalloc | matching-algorithms | socialchoicekit |\n|---|---|---|---|"
    )
    for (label, (valuation, params)), n in product(VALUES.items(), (35, 100, 1000)):
        instance = la.generate(n, "grid", valuation, friend_fraction=0, valuation_params=params)
        mine = ours(instance, "rsd", 5)
        peers = (peer(instance) for peer in (matching_algorithms, socialchoicekit))
        cells = " | ".join(f"{1e6 * theirs:,.0f} µs ({theirs / mine:,.0f}×)" for theirs in peers)
        print(f"| {label}, n = {n} | {1e6 * mine:.2f} µs | {cells} |", flush=True)


def with_friends() -> None:
    peer = matching_algorithms(la.generate(35, valuation="uniform"))
    print(f"\nWith friends, n = 35, against the peer's {1e6 * peer:.1f} µs on uniform values:\n")
    print(f"| mechanism | {' | '.join(VALUES)} |\n|{'---|' * (len(VALUES) + 1)}")
    for mechanism in LOTTERIES:
        cells = []
        for valuation, params in VALUES.values():
            instances = (
                la.generate(35, graph, valuation, phi=phi, valuation_params=params)
                for graph, phi in product(GRAPHS, (0.5, 2))
            )
            mine = statistics.geometric_mean(ours(one, mechanism, 2) for one in instances)
            cells.append(f"{1e6 * mine:.1f} µs ({peer / mine:.1f}×)")
        print(f"| {mechanism} | {' | '.join(cells)} |", flush=True)


def friend_ties() -> None:
    print("\n| ties=friend ÷ ties=random | mean | most |\n|---|---|---|")
    for n, (label, (valuation, params)) in product((35, 300), VALUES.items()):
        villages = [
            la.generate(n, "village", valuation, phi=phi, valuation_params=params)
            for phi in (0.5, 2)
        ]
        ratios = [
            ours(village, name, 1 + 100 // n, "friend") / ours(village, name, 1 + 100 // n)
            for village, name in product(villages, LOTTERIES)
        ]
        print(
            f"| {label}, n = {n} | {statistics.geometric_mean(ratios):.2f} | {max(ratios):.2f} |",
            flush=True,
        )


def growth() -> None:
    sizes = (35, 100, 1000, 3000)
    print(f"\n| ns a pick, 3 likes each | {' | '.join(f'n = {n}' for n in sizes)} |\n|{'---|' * 5}")
    villages = [la.generate(n, phi=0.5, valuation_params={"k": 3}) for n in sizes]
    for mechanism in ("rsd", "on_ca_rsd_star", "ff_ct_rsd_star"):
        cells = (f"{1e9 * ours(one, mechanism, 1) / one.n:.0f}" for one in villages)
        print(f"| {mechanism} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    la.simulate(la.generate(5), "rsd")
    without_friends()
    with_friends()
    friend_ties()
    growth()
