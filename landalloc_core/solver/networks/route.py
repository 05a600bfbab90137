"""The optimum when the friendships form too many clusters to list, as a whole network does."""

import math

from ..packing.polish import polish
from ..progress import Progress
from . import general, tabu
from .annealing import Annealer
from .relaxation import tighten_by_relaxation
from .short_cycles import with_ring_rows

MAX_RELAXED_VARIABLES = 2_000_000
RELAXED_VARIABLES_A_SECOND = 50_000
"""With more variables than this per second left, the relaxation would not beat the simple bound."""
MIP_VARIABLES_A_SECOND = 500
"""With more variables than this per second left, HiGHS would not get past its first node."""


class LocalSearch:
    """Annealing and tabu search by turns.

    Annealing does better on rows of plots and on large maps, and tabu search on sparse networks.
    """

    def __init__(self, progress: Progress) -> None:
        self.progress, self.annealer = progress, Annealer(progress)
        self._tabu: tabu.Tabu | None = None

    def turn(self) -> None:
        """Work for about a second at 35 plots, or until the time is up."""
        progress, instance = self.progress, self.progress.instance
        is_small = instance.m <= tabu.MAX_PLOTS
        with progress.using(0.3 if is_small else 0.9):
            self.annealer.run(patience=2)
        if not is_small:
            polish(progress)
        elif not progress.should_stop:
            self._tabu = self._tabu or tabu.Tabu(progress)
            self._tabu.run(steps=min(10 * instance.n**2 * instance.m, 400_000))

    def use_up_the_time(self) -> None:
        while not self.progress.should_stop:
            self.turn()


def solve_network(progress: Progress, local: LocalSearch) -> None:
    """Find a good allocation, bound it by the relaxation, and try HiGHS if it has a chance."""
    variables = general.variable_count(progress.instance, len(progress.pairs))
    with progress.using(0.25):
        local.turn()
    affordable = min(MAX_RELAXED_VARIABLES, RELAXED_VARIABLES_A_SECOND * progress.seconds_left())
    if variables <= affordable and not progress.should_stop:
        with progress.using(0.6):
            _relax(progress)
    affordable = min(general.MAX_VARIABLES, MIP_VARIABLES_A_SECOND * progress.seconds_left())
    if variables <= affordable and not progress.should_stop:
        general.solve_general(progress)
    if progress.deadline < math.inf:
        local.use_up_the_time()


def _relax(progress: Progress) -> None:
    """Tighten the bound by the plain relaxation, and then by the one with rows for rings.

    The plain model comes first, because it reaches a fair bound sooner.
    """
    rows = general.assignment_model(progress.instance, progress.pairs)
    plain = (general.model_gains(progress), *rows)
    with progress.using(0.5):
        settled = tighten_by_relaxation(progress, *plain)
    if settled and not progress.should_stop:
        tighter = with_ring_rows(progress, *plain)
        if len(tighter[-1]) > len(plain[-1]):
            tighten_by_relaxation(progress, *tighter)
