"""Our sharper floor for FF-CT-RSD*, which docs/bounds.md proves. It is not the paper's."""

from collections.abc import Iterator, Sequence

from ...instance import TOLERANCE, Instance
from ...mechanisms.base import TIE_RULES
from ...mechanisms.run import simulate
from ...solver import optimum
from .finding import Finding, family, sample
from .welfare import ratio_of

COUNT, DRAWS = 210, 2000
_FAMILIES = ("single_edge", "double_star", "star_truthful", "pendant_bipartite", "crowded_edge")


def sharper_floor(phi: float) -> float | None:
    """The floor for binary values and one φ, or None at φ = 1, which the proof leaves out."""
    if phi == 1:
        return None
    return phi / (2 * phi + 2) if phi > 1 else min(phi / (1 + 2 * phi), 1 / (4 + 4 * phi))


def _cases(seed: int, phis: Sequence[float]) -> Iterator[tuple[Instance, str, float]]:
    """Instances, each with a tie rule and its floor."""
    for phi in phis:
        instances = list(sample(seed, COUNT // len(phis), (3, 4, 5, 6, 20), (phi,), ("binary",)))
        instances += [family(name, n, phi) for name in _FAMILIES for n in (4, 40)]
        for number, instance in enumerate(instances):
            yield instance, TIE_RULES[number % len(TIE_RULES)], sharper_floor(phi) or 0.0


def _finding(claim: str, what: str, judged: list[tuple[float, float]]) -> Finding:
    ratio, floor = min(judged, key=lambda pair: pair[0] - pair[1])
    computed = f"closest {what}: {ratio:.3f} against {floor:.3f}"
    return Finding(claim, computed, len(judged), ratio >= floor - TOLERANCE)


def every_draw_above_one(seed: int) -> Finding:
    judged = []
    for instance, ties, floor in _cases(seed, (1.1, 2, 10)):
        worst = simulate(instance, "ff_ct_rsd_star", DRAWS, seed, ties).welfare.min()
        best = optimum(instance).welfare
        judged.append((worst / best if best else 1.0, floor))
    claim = "Ours, proven: every draw of FF-CT-RSD* reaches φ/(2φ+2) when φ > 1"
    return _finding(claim, "draw", judged)


def in_expectation_below_one(seed: int) -> Finding:
    judged = [
        (ratio_of(instance, "ff_ct_rsd_star", seed, ties).low, floor)
        for instance, ties, floor in _cases(seed, (0.1, 0.3, 0.9))
    ]
    claim = "Ours, proven: FF-CT-RSD* reaches min(φ/(1+2φ), 1/(4+4φ)) when φ < 1"
    return _finding(claim, "ratio, at the low end of its interval", judged)
