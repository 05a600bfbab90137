"""The worked examples. The texts number agents and plots from 1, as the paper does."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from ...instance import Instance
from ...mechanisms.run import allocate, expectation
from ...solver import optimum
from ..lies import find_manipulation
from ..pareto import find_dominating
from .finding import Finding, close, family

_PATH = [(0, 1), (1, 2), (2, 3)]
EXAMPLES = {
    "strategic_sd": Instance(
        [[0.5, 0.3, 0, 0], [0, 0.5, 0.3, 0], [0, 0.7, 0, 0.5], [0, 0.5, 0, 0]],
        _PATH,
        [(0, 3, 0.4), (1, 2, 0.4)],
    ),
    "choose_together": Instance([[1, 0.9, 0], [1, 0, 0.4], [1, 0.1, 0]], [(1, 2)], [(0, 1, 0.5)]),
    "declined_invitation": Instance(
        [[0, 1.0, 0, 0], [0.3, 0, 0.1, 0.2], [0.3, 0, 0.2, 0], [0, 0, 0, 1.0]], _PATH, [(0, 3, 0.2)]
    ),
}


def _from_one(indices: Iterable[int]) -> str:
    return ",".join(str(index + 1) for index in indices)


def _in_order(instance: Instance, mechanism: str) -> tuple[int, ...]:
    return allocate(instance, mechanism, ties="first", order=range(instance.n)).plots


def _lie(example: str, mechanism: str) -> tuple[float, float]:
    """Agent 1's utility from the truth and from her lie; NaN if the lie found is not hers."""
    lie = find_manipulation(EXAMPLES[example], mechanism)
    return (lie.truthful_utility, lie.lying_utility) if lie and lie.agent == 0 else (np.nan, np.nan)


def strategic_order(seed: int) -> Finding:
    instance = EXAMPLES["strategic_sd"]
    plots = _in_order(instance, "sd_strategic")
    swaps = []
    for i, j in combinations(range(instance.n), 2):
        swapped = list(plots)
        swapped[i], swapped[j] = plots[j], plots[i]
        if (instance.utilities(swapped) > instance.utilities(plots))[[i, j]].all():
            swaps.append((i, j))
    return Finding(
        "SD example: plots 2,3,4,1, and agents 1 and 4 both gain by a swap",
        f"plots {_from_one(plots)}; gainful swaps: {' '.join(map(_from_one, swaps)) or 'none'}",
        1,
        plots == (1, 2, 3, 0) and (0, 3) in swaps and (0, 1) not in swaps,
        "agents 1 and 2",
    )


def choose_together(seed: int) -> Finding:
    instance = EXAMPLES["choose_together"]
    together, adjacent = (_in_order(instance, name) for name in ("on_ct_rsd", "on_ca_rsd"))
    better = find_dominating(instance, together)
    return Finding(
        "On-CT-RSD example: plots 1,3,2 are dominated by On-CA-RSD's 2,3,1",
        f"{_from_one(together)}, dominated by {_from_one(better) if better else 'nothing'}; "
        f"On-CA-RSD gives {_from_one(adjacent)}",
        1,
        better is not None and (together, better.plots, adjacent) == ((0, 2, 1), *[(1, 2, 0)] * 2),
    )


def choose_together_lie(seed: int) -> Finding:
    truth, lie = _lie("choose_together", "on_ct_rsd")
    return Finding(
        "On-CT-RSD is not truthful: in that example a lie turns 1 into 1.4",
        f"truth {truth:g}, lie {lie:g}",
        1,
        close(truth, 1) and close(lie, 1.4),
    )


def ties_break_pareto_optimality(seed: int) -> Finding:
    instance = Instance([[1, 1], [1, 0]])
    plots = _in_order(instance, "on_ca_rsd")
    better = find_dominating(instance, plots)
    return Finding(
        "With tied values On-CA-RSD can be dominated",
        f"values [[1,1],[1,0]]: {_from_one(plots)}, dominated by "
        + (_from_one(better) if better else "nothing"),
        1,
        better is not None,
        "Pareto optimal on every instance",
    )


def forced_neighbour(seed: int) -> Finding:
    sizes = range(3, 11)
    chances = [
        expectation(family("forced_neighbour", n, 0.1), "on_ca_rsd", order=range(n)).probabilities
        for n in sizes
    ]
    least = min(chance[1, 1] for chance in chances)
    return Finding(
        "Under On-CA-RSD a first leader can force her friend onto the worst plot",
        f"with probability {least:g} at n = 3 to 10",
        len(sizes),
        close(least, 1),
    )


def back_to_pool(seed: int) -> Finding:
    truth, lie = _lie("declined_invitation", "ca_bp_rsd")
    return Finding(
        "CA-BP-RSD example: the truth gives 31/30, and a lie 11/10",
        f"truth {truth:.5g}, lie {lie:.5g}",
        1,
        close(truth, 31 / 30) and close(lie, 11 / 10),
        "the truth gives 1",
    )


def back_to_queue(seed: int) -> Finding:
    lies = [_lie("declined_invitation", name) for name in ("ca_bq_rsd", "ca_be_rsd")]
    return Finding(
        "CA-BQ-RSD and CA-BE-RSD in that example: the truth gives 1, and a lie 6/5",
        "; ".join(f"truth {truth:g}, lie {lie:g}" for truth, lie in lies),
        1,
        all(close(truth, 1) and close(lie, 6 / 5) for truth, lie in lies),
    )


def adjacent_floor_needs_random_ties(seed: int) -> Finding:
    values = np.zeros((6, 6))
    values[0, 0] = 1
    instance = Instance(values, [], [(0, 1, 1.5), (2, 3, 1.5), (4, 5, 1.5)])
    first, at_random = (
        expectation(instance, "on_ca_rsd_star", ties).welfare / optimum(instance).welfare
        for ties in ("first", "random")
    )
    return Finding(
        "On-CA-RSD*'s floor needs random ties: ties=first can give 1/6, under 1/5",
        f"first {first:.4f}, random {at_random:.4f}",
        1,
        close(first, 1 / 6) and at_random >= 1 / 5,
        "no condition on ties",
    )
