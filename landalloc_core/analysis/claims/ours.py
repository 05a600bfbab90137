"""Our own results, which docs/proofs.md proves. They are not the paper's."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from ...instance import TOLERANCE, Instance
from ...mechanisms.base import TIE_RULES
from ...mechanisms.guarantees import CROWDED_EDGE, ONE_SIDED_WISH, PARETO_FLOOR, Ceiling
from ...mechanisms.registry import REGISTRY
from ...mechanisms.run import expectation, simulate
from ...solver import optimum
from ...solver.every_allocation import FriendLists, all_utilities, every_allocation, friend_lists
from ..lies import find_manipulation
from ..pareto import find_dominating
from .finding import Finding, close, family, sample
from .theorems import ABOVE_ONE, ANY_PHI, ANY_VALUES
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


def _small_binary(seed: int) -> Iterator[tuple[Instance, float, float]]:
    """Instances of which every second has a spare plot, each with its φ and its optimum."""
    for phi in ANY_PHI:
        instances = list(sample(seed, COUNT // len(ANY_PHI), (3, 4, 5), (phi,), ("binary",)))
        for number, one in enumerate([*instances, *(family(name, 4, phi) for name in _FAMILIES)]):
            n = one.n - number % 2
            one = Instance(one.values[:n], one.edges, [f for f in one.friends if max(f[:2]) < n])
            yield one, phi, optimum(one).welfare


def pairs_first_floor(seed: int) -> Finding:
    judged, rules = [], REGISTRY["pairs_first"]
    for instance, phi, best in _small_binary(seed):
        draws = rules.lottery(instance, "random", None)
        worst = min(instance.utilities(plots).sum() for _, plots in draws)
        floor = rules.guarantees.floor_on(instance, "random", phi) or 1.0
        judged.append((worst / best if best else 1.0, floor))
    return _finding(
        "Ours, proven: every draw of Pairs-First reaches φ/(φ+2) on binary values", "draw", judged
    )


def pareto_floor(seed: int) -> Finding:
    judged = []
    for instance, phi, best in _small_binary(seed):
        table = all_utilities(instance, every_allocation(instance), friend_lists(instance))
        gaps = table[:, None] - table
        is_dominated = ((gaps.min(axis=2) > -TOLERANCE) & (gaps.max(axis=2) > TOLERANCE)).any(
            axis=0
        )
        worst = table[~is_dominated].sum(axis=1).min()
        judged.append((worst / best if best else 1.0, PARETO_FLOOR.at(phi) or 1.0))
    claim = (
        "Ours, proven: every Pareto-optimal allocation reaches min(1, φ)/(2φ+2) on binary values"
    )
    return _finding(claim, "allocation", judged)


def _never(claim: str, what: str, found: list[bool]) -> Finding:
    return Finding(f"Ours, proven: {claim}", f"{what} on {sum(found)}", len(found), not any(found))


def pairs_first_is_pareto_optimal(seed: int) -> Finding:
    found = [
        any(
            find_dominating(one, plots)
            for _, plots in REGISTRY["pairs_first"].lottery(one, "first", None)
        )
        for one in sample(seed, COUNT, (3, 4, 5), ABOVE_ONE, ANY_VALUES)
    ]
    return _never("Pairs-First is Pareto optimal when φ > 1", "a dominated draw", found)


def pairs_first_is_truthful_about_values(seed: int) -> Finding:
    found = [
        find_manipulation(one, "pairs_first", about="values") is not None
        for one in sample(seed, COUNT // 14, (3, 4), ANY_PHI, ANY_VALUES)
    ]
    return _never("no lie about values pays under Pairs-First, for any φ", "a lie pays", found)


def _utility(
    instance: Instance, agent: int, lists: FriendLists, order: tuple[int, ...] | None
) -> float:
    """Her true expected utility under Pairs-First, if these lists are handed in."""
    draws = REGISTRY["pairs_first"].outcomes_of_lists(instance, lists, "random", order)
    return float(sum(chance * instance.utilities(plots)[agent] for chance, plots in draws))


def _a_false_list_pays(instance: Instance) -> bool:
    """Whether one of the first pair, or the last agent, gains by a list of one name or none."""
    truth = friend_lists(instance)
    for agent in {instance.friends[0].i if instance.friends else 0, instance.n - 1}:
        lies = [{}, *({other: 2.0} for other in range(instance.n) if other != agent)]
        for order in permutations(range(instance.n)):
            honest = _utility(instance, agent, truth, order)
            told = ([*truth[:agent], lie, *truth[agent + 1 :]] for lie in lies)
            if any(_utility(instance, agent, lists, order) > honest + TOLERANCE for lists in told):
                return True
    return False


def pairs_first_is_truthful_about_friends(seed: int) -> Finding:
    found = [*map(_a_false_list_pays, sample(seed, COUNT // 14, (3, 4), ABOVE_ONE, ANY_VALUES))]
    claim = "no false list pays under Pairs-First when φ > 1 and the others are honest"
    return _never(claim, "a list pays", found)


def pairs_first_needs_its_conditions(seed: int) -> Finding:
    weak = Instance([[0, 0, 1], [0, 0, 0]], [(0, 1)], [(0, 1, 0.5)])
    together, hidden = (_utility(weak, 0, [hers, {0: 0.5}], None) for hers in ({1: 0.5}, {}))
    claimed = Instance(np.diag([1, 0, 0, 0]), [(0, 1)], [(2, 3, 2)])
    honest, confirmed = (
        _utility(claimed, 0, [hers, {0: 2}, {3: 2}, {2: 2}], None) for hers in ({}, {1: 2})
    )
    return Finding(
        "Ours: under Pairs-First, hiding can pay when φ < 1, and so can confirming a false claim",
        f"hiding: from {together:g} to {hidden:g}; confirming: from {honest:g} to {confirmed:g}",
        2,
        hidden > together + TOLERANCE and confirmed > honest + TOLERANCE,
    )


def _under(claim: str, ceiling: Ceiling) -> Finding:
    """Hold each mechanism that the ceiling covers against it, exactly."""
    gaps, cases = [], [(n, phi) for n in (4, 6) for phi in (0.5, 1, 4)]
    for n, phi in cases:
        instance = family(ceiling.family, n, phi)
        for rules in REGISTRY.values():
            if limit := rules.guarantees.ceiling_on(ceiling.family, n, phi):
                gaps.append(
                    (expectation(instance, rules).welfare / optimum(instance).welfare, limit)
                )
    ratio, limit = max(gaps, key=lambda pair: pair[0] - pair[1])
    computed = f"closest of {len(gaps)} exact ratios: {ratio:.3f} against {limit:.3f}"
    return Finding(f"Ours, proven: {claim}", computed, len(cases), ratio <= limit + TOLERANCE)


def ceiling_for_true_values(seed: int) -> Finding:
    claim = "truthfulness about values caps the ratio at (φ + 2/n)/(φ + 1) when φ ≥ ½"
    return _under(claim, CROWDED_EDGE)


def ceiling_for_one_sided_wishes(seed: int) -> Finding:
    claim = "if one-sided wishes count, truthfulness caps the ratio at (2 + 2φ/n)/(2 + φ)"
    return _under(claim, ONE_SIDED_WISH)


def nash_lottery_leaves_envy(seed: int) -> Finding:
    instance = Instance(np.array([[1, 0, 0], [1, 0.5, 0], [0, 0, 1]]))
    envied, own, _ = expectation(instance, "nash_lottery").probabilities @ instance.values[1]
    return Finding(
        "Ours: the Nash lottery is not free of envy",
        f"an agent expects {own:.2f}, and values another's chances at {envied:.2f}",
        1,
        close(round(own, 2), 0.5) and close(round(envied, 2), 1),
    )
