"""Measure the metrics against a trial of on_ca_rsd at n = 35, and print a Markdown table.

Times are CPU time on one core, compilation aside: the least of several rounds.
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import product
from statistics import geometric_mean

import numpy as np

import landalloc_core as la
from landalloc_core.analysis import built_in_metrics, built_in_scorer, own_scorer
from landalloc_core.instance import Floats, Ints
from landalloc_core.mechanisms import prepare

CASES = list(
    product(("path", "grid", "village"), ("binary", "uniform", "correlated"), (0.5, 2.0)),
)
TRIALS, ROUNDS = 10_000, 5
TARGET = 5


def one_by_one(instance: la.Instance, plots: Ints) -> float:
    return float(np.mean(instance.values[np.arange(instance.n), plots] >= 0.5))


def in_a_batch(instance: la.Instance, batch: Ints) -> Floats:
    shares: Floats = np.mean(instance.values[np.arange(instance.n), batch] >= 0.5, axis=1)
    return shares


def microseconds(call: Callable[[], object]) -> float:
    """Return the time for each of TRIALS trials."""
    times = []
    for _ in range(ROUNDS):
        started = time.process_time()
        call()
        times.append(time.process_time() - started)
    return min(times) / TRIALS * 1e6


def main() -> None:
    ours = {name: built_in_scorer(name) for name in built_in_metrics()}
    hers = {
        "yours, one by one": own_scorer(one_by_one, {}),
        "yours, in a batch": own_scorer(in_a_batch, {}),
    }
    times: dict[str, list[float]] = {name: [] for name in ("a trial", *ours, "all of ours", *hers)}
    for graph, valuation, phi in CASES:
        instance = la.generate(35, graph, valuation, phi=phi)
        plots = prepare(instance, "on_ca_rsd", TRIALS, 0, "random")(0, TRIALS).plots
        times["a trial"].append(microseconds(partial(la.simulate, instance, "on_ca_rsd", TRIALS)))
        for name, score in (ours | hers).items():
            times[name].append(microseconds(partial(score, instance, plots)))
        times["all of ours"].append(sum(times[name][-1] for name in ours))
    print("| metric | µs an allocation | × a trial | at most | target | met |")
    print("|---|---|---|---|---|---|")
    for name, each in times.items():
        ratios = np.divide(each, times["a trial"])
        verdict = f"{TARGET} | {'yes' if ratios.max() <= TARGET else 'no'}"
        print(
            f"| {name} | {geometric_mean(each):.2f} | {geometric_mean(ratios):.2f} | "
            f"{ratios.max():.2f} | {verdict if name == 'all of ours' else '|'} |"
        )


if __name__ == "__main__":
    main()
