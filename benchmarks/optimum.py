"""Measure `optimum` against its speed targets and print a Markdown table.

Times are CPU time on one core, compilation aside, except where a time limit is being checked.
Every instance is built afresh for each timing, so nothing cached on it is reused.
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable, Iterator
from itertools import product
from statistics import geometric_mean
from typing import Any

import networkx as nx
from baselines import Answer, circles_mip, packing_mip, textbook_mip

from landalloc_core import Instance
from landalloc_core.generators import generate
from landalloc_core.solver import Optimum, optima, optimum, warm_up

GRAPHS = ("path", "grid", "village", "voronoi")
VALUES = ("sparse binary", "dense binary", "uniform", "correlated")
PHIS = (0.3, 2.0)
EIGHT_PHIS = (0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 4.0)
Row = tuple[str, str, str, bool]


def build(n: int, graph: str, values: str, phi: float) -> Instance:
    """Four agents in five have a friend. With sparse values, each likes three plots on average."""
    density = {"sparse binary": 3 / n, "dense binary": 0.5}.get(values)
    valuation: dict[str, Any] = {"valuation": values}
    if density:
        valuation = {"valuation": "binary", "valuation_params": {"p": density}}
    return generate(n=n, graph=graph, phi=phi, friend_fraction=0.8, seed=0, **valuation)


def timed(solver: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.process_time()
    return solver(*arguments), time.process_time() - start


def check_agreement(best: Optimum, plain: Answer) -> None:
    assert plain.welfare <= best.upper_bound + 1e-6, (best, plain)
    assert not (plain.proven and best.proven) or abs(plain.welfare - best.welfare) < 1e-5


def against_mips(n: int, targets: dict[Any, int], options: argparse.Namespace) -> Iterator[Row]:
    ratios: dict[Any, list[float]] = {mip: [] for mip in targets}
    stopped, seconds, proven = dict.fromkeys(targets, 0), [], 0
    for case in list(product(GRAPHS, VALUES, PHIS))[:: options.every]:
        best, ours = timed(optimum, build(n, *case), 60)
        seconds.append(ours)
        proven += best.proven
        for mip in targets:
            plain, theirs = timed(mip, build(n, *case), options.mip_seconds)
            check_agreement(best, plain)
            ratios[mip].append(theirs / ours)
            stopped[mip] += not plain.proven
    count = len(seconds)
    typical = f"geometric mean {geometric_mean(seconds) * 1e3:.2f} ms, slowest {max(seconds):.2f} s"
    yield f"n = {n}, proven", f"{proven} of {count}; {typical}", "all", proven == count
    for mip, target in targets.items():
        ratio = geometric_mean(ratios[mip])
        measured = f"{ratio:.0f}×"
        if stopped[mip]:
            measured += f" or more ({stopped[mip]} MIPs stopped at {options.mip_seconds:g} s)"
        name = mip.__name__.replace("_mip", " MIP")
        yield f"n = {n}, against the {name}", measured, f"{target}×", ratio >= target


def thousand(options: argparse.Namespace) -> Iterator[Row]:
    cases = [
        ("voronoi", "sparse binary", 2),
        ("grid", "correlated", 0.3),
        ("path", "dense binary", 2),
    ]
    for graph, values, phi in cases[:: options.every]:
        instance, start = build(1000, graph, values, phi), time.monotonic()
        best = optimum(instance, options.time_limit)
        seconds, gap = time.monotonic() - start, gap_of(best)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
        yield (
            f"n = 1,000, {graph}, {values}, φ = {phi:g}",
            f"{seconds:.1f} s, gap {gap:.3%}, {gigabytes:.2f} GB",
            f"{options.time_limit:g} s, 1%, 2 GB",
            seconds <= options.time_limit and gap < 0.01 and gigabytes < 2,
        )


def across_phi(options: argparse.Namespace) -> Iterator[Row]:
    """The cost of one is the mean over the same eight values, each solved alone."""
    for n in (35, 100):
        ratios = []
        for graph, values in list(product(GRAPHS, VALUES))[:: options.every]:
            alone = [timed(optimum, build(n, graph, values, phi)) for phi in EIGHT_PHIS]
            base = build(n, graph, values, 1.0)
            ladder = [base.with_friends([(*f[:2], p) for f in base.friends]) for p in EIGHT_PHIS]
            together, seconds = timed(optima, ladder)
            for best, (single, _) in zip(together, alone):
                assert best.proven and abs(best.welfare - single.welfare) < 1e-8
            ratios.append(seconds * len(alone) / sum(cost for _, cost in alone))
        ratio = geometric_mean(ratios)
        yield f"n = {n}, 8 values of φ against one", f"{ratio:.1f}×", "at most 3×", ratio <= 3


def in_groups(size: int, n: int, graph: str, values: str, phi: float) -> Instance:
    friends: dict[str, Any] = {"friendship": "groups", "friendship_params": {"size": size}}
    return generate(n, graph, values, phi=phi, seed=1, **friends)


def gap_of(best: Optimum) -> float:
    return 1 - best.welfare / best.upper_bound


def circles(options: argparse.Namespace) -> Iterator[Row]:
    cases = list(product(("village", "grid"), ("binary", "uniform", "spatial"), (0.5, 2.0)))
    cases = cases[:: options.every]
    optimum(in_groups(3, 6, *cases[0]))
    ratios, seconds, proven = [], [], 0
    for size, case in product((3, 4), cases):
        best, ours = timed(optimum, in_groups(size, 35, *case), 60)
        plain, theirs = timed(circles_mip, in_groups(size, 35, *case), 60)
        check_agreement(best, plain)
        ratios.append(theirs / ours)
        seconds.append(ours)
        proven += best.proven
    ratio, count = geometric_mean(ratios), len(ratios)
    measured = f"{proven} of {count} proven; {geometric_mean(seconds) * 1e3:.0f} ms, {ratio:.0f}×"
    yield "n = 35, groups of 3 and 4", measured, "all, 10×", proven == count and ratio >= 10
    for n, sizes, goal in ((35, [5], 0), (100, [3, 4], 0.01)):
        runs = [timed(optimum, in_groups(s, n, *case), 10) for s, case in product(sizes, cases)]
        gap, slowest = max(gap_of(best) for best, _ in runs), max(cost for _, cost in runs)
        proven = sum(best.proven for best, _ in runs)
        measured = f"{proven} of {len(runs)} proven; largest gap {gap:.2%}; slowest {slowest:.1f} s"
        yield f"n = {n}, groups of {sizes}", measured, f"{goal:.0%} in 10 s", gap <= goal


def networks(options: argparse.Namespace) -> Iterator[Row]:
    kinds = {
        "karate club": nx.karate_club_graph(),
        "small world": nx.watts_strogatz_graph(34, 4, 0.1, 1),
        "scale-free": nx.barabasi_albert_graph(34, 2, 1),
        "random": nx.gnm_random_graph(34, 51, 1),
        "three friends each": nx.random_regular_graph(3, 34, 1),
    }
    for (kind, network), graph in [
        *product(kinds.items(), ["village"]),
        (("karate club", kinds["karate club"]), "grid"),
    ][:: options.every]:
        gaps = []
        for values, phi in (("uniform", 0.5), ("binary", 2.0)):
            friends = [(i, j, phi) for i, j in network.edges]
            gaps.append(
                gap_of(optimum(generate(34, graph, values, seed=1).with_friends(friends), 10))
            )
        measured = f"gap {gaps[0]:.1%} (uniform, φ = 0.5), {gaps[1]:.1%} (binary, φ = 2)"
        yield f"{kind} on a {graph} of 34", measured, "7% in 10 s", max(gaps) < 0.07


SECTIONS: dict[str, Callable[[argparse.Namespace], Iterator[Row]]] = {
    "35": lambda options: against_mips(35, {textbook_mip: 200, packing_mip: 15}, options),
    "100": lambda options: against_mips(100, {packing_mip: 15}, options),
    "1000": thousand,
    "phi": across_phi,
    "circles": circles,
    "networks": networks,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--section", choices=SECTIONS, action="append", help="default: all")
    parser.add_argument("--every", type=int, default=1, help="take every k-th instance")
    parser.add_argument("--mip-seconds", type=float, default=4, help="limit for each plain MIP")
    parser.add_argument("--time-limit", type=float, default=60, help="limit at n = 1,000")
    options = parser.parse_args()
    warm_up()
    print("| optimum | measured | target | met |\n|---|---|---|---|")
    for section in options.section or SECTIONS:
        for *cells, met in SECTIONS[section](options):
            print("|", " | ".join(cells), "|", "yes" if met else "no", "|", flush=True)


if __name__ == "__main__":
    main()
