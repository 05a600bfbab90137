"""nash_lottery: the lottery over allocations with the greatest product of expected utilities.

It is found by column generation. Give each agent the weight 1 ÷ her expected utility so far, and
look for an allocation whose weighted welfare is above the number of agents. If there is none, no
lottery is better. Otherwise that allocation joins the list, and the chances are worked out anew.
"""

import math
import time
from dataclasses import dataclass, field

import numpy as np

from ..errors import UnsupportedError
from ..instance import MAX_PHI, TOLERANCE, Floats, Instance, Ints, cached_per_instance
from ..solver import above
from ..solver.giving_up import giving_up_after
from ..waits import WAITS
from .base import Lie, Lies
from .optimising import Optimising
from .results import Outcome

CERTIFICATE = 5e-7
"""No allocation's weighted welfare is more than this above the number of agents."""
MAX_PLOTS_FOR_LIES = 20
_ROUNDS_FOR_AN_AGENT = 100
_NEWTON_STEPS = 50
_SECONDS_WORTH_A_WORD = 20.0


@dataclass(frozen=True)
class NashLottery(Optimising):
    name: str = "nash_lottery"
    title: str = "Nash lottery"
    summary: str = "the lottery with the greatest product of expected utilities"
    revision: int = field(default=1, kw_only=True)  # 1 added its floor.

    @property
    def treats_agents_alike(self) -> bool:
        return True

    @property
    def lies(self) -> Lies:
        return Lies(Lie.HIDING, MAX_PLOTS_FOR_LIES, least_gain=1e-3)

    def outcomes(self, instance: Instance) -> list[Outcome]:
        return _nash_lottery(instance)

    def solve_ahead(self, instance: Instance, time_limit: float | None) -> None:
        try:
            with giving_up_after(time_limit or math.inf):
                self.outcomes(instance)
        except TimeoutError:
            raise UnsupportedError(
                f"{self.name} needs more than the time limit of {time_limit:.12g} s, and its "
                "lottery is never approximate; raise the limit, or use promise_rsd"
            ) from None

    def seconds(self, n: int, trials: int | None) -> float:
        return float(1e-3 * n + 0.1 * (n / 35) ** 4.5 + 1e-5 * (trials or 0))


@cached_per_instance
def _nash_lottery(instance: Instance) -> list[Outcome]:
    """Compute the lottery's outcomes, with the likeliest first."""
    started, hopes = time.monotonic(), _hopes(instance)
    counted = hopes > TOLERANCE  # the others get nothing in any allocation
    allocations = _something_for_everyone(instance, np.where(counted, hopes, np.inf))
    table = np.array([instance.utilities(plots)[counted] for plots in allocations])
    chances = np.full(len(table), 1 / len(table))
    for _ in range(_ROUNDS_FOR_AN_AGENT * instance.n):
        if time.monotonic() - started > _SECONDS_WORTH_A_WORD:
            WAITS.info(
                "nash_lottery is still improving its lottery. Where many buyers want the same "
                "plots, that can take far longer than estimated; promise_rsd is quicker."
            )
        if counted.any():
            chances = _best_chances(table, chances)
        weights = np.zeros(instance.n)
        weights[counted] = 1 / (chances @ table)
        plots = _good_under(instance, weights, counted.sum() + CERTIFICATE, slack=1)
        utilities = instance.utilities(plots)
        if utilities @ weights <= counted.sum() + CERTIFICATE / 2:
            likeliest = np.argsort(-chances.round(9), kind="stable")[: np.count_nonzero(chances)]
            return [Outcome(float(chances[k]), allocations[k]) for k in likeliest]
        allocations.append(plots)
        table, chances = np.vstack((table, utilities[counted])), np.append(chances, 0)
    raise UnsupportedError(
        "nash_lottery did not settle on this instance; round its values to fewer digits"
    )


def _hopes(instance: Instance) -> Floats:
    """The larger of each agent's best value, and of what a friend next door can give her."""
    hopes: Floats = instance.values.max(axis=1)
    for i, j, phi_ij, phi_ji in instance.friends if instance.edges else ():
        hopes[i], hopes[j] = max(hopes[i], phi_ij), max(hopes[j], phi_ji)
    return hopes


def _something_for_everyone(instance: Instance, hopes: Floats) -> list[Ints]:
    """Find allocations such that each agent with a finite hope gets a fair part of it in one."""
    allocations: list[Ints] = []
    is_wanting = np.isfinite(hopes)
    while not allocations or is_wanting.any():
        # The rest keep a small weight, which makes the allocation a better start.
        weights = np.where(is_wanting, 1, 0.1 / instance.n**2) / hopes
        allocations.append(_good_under(instance, weights, 0, slack=0.002))
        is_wanting &= instance.utilities(allocations[-1]) / hopes < 0.5 / instance.n
    return allocations


def _good_under(instance: Instance, weights: Floats, bar: float, slack: float) -> Ints:
    """An allocation whose weighted sum of utilities is above the bar, if any is; see `above`."""
    # Rounding keeps the last bits of a machine's arithmetic from steering the solver among ties.
    weights = np.array([float(f"{weight:.10g}") for weight in weights])
    values = instance.values * weights[:, None]
    friends = [(i, j, a * weights[i], b * weights[j]) for i, j, a, b in instance.friends]
    friends = friends if instance.edges else []
    scale = max(1.0, values.max(), *(2 * max(f[2:]) / MAX_PHI for f in friends))
    scaled = [(i, j, float(a / scale), float(b / scale)) for i, j, a, b in friends]
    return above(Instance(values / scale, instance.edges, scaled), bar / scale, slack)


def _best_chances(table: Floats, chances: Floats) -> Floats:
    """Maximise the sum of the logarithms of `chances @ table`, from these chances.

    This is Wang's constrained Newton method. Near the present utilities, the sum falls with the
    squared distance of their ratios from 2, so each step is a least-squares problem. Its solution
    leaves most chances at exactly 0, which keeps the lottery short.
    """
    from scipy.optimize import nnls

    agents = table.shape[1]
    for _ in range(_NEWTON_STEPS):
        ratios = table / (chances @ table)
        if ratios.sum(axis=1).max() <= agents + CERTIFICATE / 100:
            break
        rows = np.vstack((ratios.T - 2, np.ones(len(table))))
        target = nnls(rows, np.eye(agents + 1)[-1], maxiter=30 * sum(rows.shape))[0]
        target[target < 1e-12 * target.sum()] = 0
        target /= target.sum()
        change, step = (target - chances) @ ratios, 1.0
        while step > 1e-9 and (
            (step * change).min() <= -0.99
            or np.log1p(step * change).sum() < step * change.sum() / 3 - 1e-14
        ):
            step /= 2
        chances = (1 - step) * chances + step * target
    return chances
