"""The floors on welfare, and the ceilings as n grows."""

from collections.abc import Sequence

from ...instance import TOLERANCE, Instance
from ...mechanisms.registry import REGISTRY
from ...solver import optimum
from ..measure import measure_by_trials, measure_exactly
from ..ratio import Ratio, judge
from .finding import Finding, close, family, sample

COUNT, TRIALS = 210, 20_000
SIZES = (4, 6, 10, 40, 160)


def ratio_of(
    instance: Instance, mechanism: str, seed: int, ties: str = "random", bound: float | None = None
) -> Ratio:
    """The mechanism's ratio, computed exactly where that is quick, and sampled otherwise."""
    if instance.m <= (4 if ties == "ranking" else 7) or not REGISTRY[mechanism].uses_chance:
        measured = measure_exactly(instance, REGISTRY[mechanism], ties)
    else:
        measured = measure_by_trials(instance, REGISTRY[mechanism], ties, TRIALS, seed)
    best = optimum(instance)
    return judge(measured, best.welfare, best.upper_bound, bound)


def _floor(
    claim: str,
    mechanism: str,
    seed: int,
    phis: Sequence[float],
    ties: str = "random",
    valuations: Sequence[str] = ("binary",),
) -> Finding:
    instances = list(sample(seed, COUNT, (3, 4, 5, 6, 7, 20, 35), phis, valuations))
    names = ("single_edge", "double_star", "star_truthful", "forced_neighbour", "crowded_half")
    instances += [family(name, n, phi) for name in names for n in (6, 20) for phi in phis]
    judged = []
    for instance in instances:
        bound = REGISTRY[mechanism].guarantees.floor_on(instance, ties, phis[0])
        judged.append((ratio_of(instance, mechanism, seed, ties, bound), bound or 0.0))
    worst, bound = min(judged, key=lambda pair: pair[0].ratio - pair[1])
    held = sum(ratio.verdict == "holds" for ratio, _ in judged)
    computed = f"holds on {held}; closest: {worst.ratio:.3f} against {bound:.3f}"
    return Finding(claim, computed, len(instances), held == len(instances))


def half_approximation(seed: int) -> Finding:
    claim = "The ½-approximation reaches half of the optimum"
    return _floor(claim, "two_approx", seed, (0.1, 0.5, 2), valuations=("binary", "uniform"))


def rsd_floor(seed: int) -> Finding:
    return _floor("Without friends, RSD reaches 1/3 on binary instances", "rsd", seed, (0,))


def rsd_star_floor(seed: int) -> Finding:
    claim = "Without friends, RSD* reaches 1/1.45 under ties=ranking"
    return _floor(claim, "rsd_star", seed, (0,), "ranking")


def friends_first_floor_above_one(seed: int) -> Finding:
    return _floor("FF-CT-RSD* reaches 1/4 when φ > 1", "ff_ct_rsd_star", seed, (1.1, 2, 10))


def friends_first_floor_below_one(seed: int) -> Finding:
    claim = "FF-CT-RSD* reaches φ/(4φ+4) when φ < 1"
    return _floor(claim, "ff_ct_rsd_star", seed, (0.1, 0.5, 0.9))


def adjacent_floor_above_one(seed: int) -> Finding:
    return _floor("On-CA-RSD* reaches 1/(2φ+2) when φ > 1", "on_ca_rsd_star", seed, (1.1, 2, 10))


def adjacent_floor_below_one(seed: int) -> Finding:
    claim = "On-CA-RSD* reaches φ/(4φ+4) when φ < 1"
    return _floor(claim, "on_ca_rsd_star", seed, (0.1, 0.5, 0.9))


def rsd_star_needs_a_ranking(seed: int) -> Finding:
    instance = family("crowded_half", 1000, 0)
    at_random, ranked = (
        ratio_of(instance, "rsd_star", seed, ties) for ties in ("random", "ranking")
    )
    return Finding(
        "With independent random ties RSD* can fall under 1/1.45 = 0.690",
        f"n = 1000: random {at_random.ratio:.3f} (at most {at_random.high:.3f}), "
        f"ranking {ranked.ratio:.3f}",
        1,
        at_random.high < 1 / 1.45 < ranked.low,
        "no condition on ties",
    )


def _ceilings(name: str, mechanism: str, phi: float, seed: int) -> tuple[str, bool]:
    """Describe the ratio as n grows, and say whether it stays under the ceiling.

    Where the ratio is sampled, the answer holds only as far as sampling can tell.
    """
    steps, under = [], True
    for n in SIZES:
        ceiling = REGISTRY[mechanism].guarantees.ceiling_on(name, n, phi) or 0.0
        ratio = ratio_of(family(name, n, phi), mechanism, seed)
        # Twice the 95% margin, because some ceilings are met exactly and noise must not break them.
        under &= ratio.ratio - 2 * (ratio.ratio - ratio.low) <= ceiling + TOLERANCE
        steps.append(f"n = {n}: {ratio.ratio:.3f} ({ceiling:.3f})")
    return "ratio (ceiling) at " + ", ".join(steps), under


def single_edge(seed: int) -> Finding:
    best = optimum(family("single_edge", 6, 100)).welfare
    exactly = all(
        close(ratio_of(family("single_edge", n, 100), "on_ct_rsd", seed).ratio, (1 + 400 / n) / 201)
        for n in SIZES[:2]
    )
    steps, under = _ceilings("single_edge", "on_ct_rsd", 100, seed)
    return Finding(
        "Single edge, φ = 100: On-CT-RSD expects 1 + 4φ/n of an optimum of 201",
        f"optimum {best:g}; {steps}",
        len(SIZES),
        close(best, 201) and exactly and under,
        "optimum 202",
    )


def double_star(seed: int) -> Finding:
    instance = family("double_star", 6, 0.1)
    as_printed = instance.values.copy()
    as_printed[1, [3, 4]] = 0, 1
    best = optimum(instance).welfare
    printed = optimum(Instance(as_printed, instance.edges, instance.friends)).welfare
    steps, under = _ceilings("double_star", "ff_ct_rsd_star", 0.1, seed)
    return Finding(
        "Double star, φ = 0.1: Friends-First gets at most 6/n + 4φ of 2 + 2φ",
        f"optimum {best:g}; {steps}",
        len(SIZES),
        close(best, 2.2) and under and _ceilings("double_star", "ff_ct_rsd", 0.1, seed)[1],
        f"agent 2 values w₂, which makes the optimum {printed:g}",
    )


def star_truthful(seed: int) -> Finding:
    steps, under = _ceilings("star_truthful", "on_ca_rsd", 0.1, seed)
    return Finding(
        "Star, φ = 0.1: truthfulness caps the ratio at (2/n + 2φ)/(1 + 2φ)",
        f"On-CA-RSD's {steps}",
        len(SIZES),
        under,
        "the factor is at most 1 + 1/(2φ); it is at least that",
    )
