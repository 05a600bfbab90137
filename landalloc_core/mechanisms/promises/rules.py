"""promise_rsd: serial dictatorship over whole allocations."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from ...allocation import Allocation
from ...instance import TOLERANCE, Floats, Instance
from ...seeds import derive_seed
from ...solver.every_allocation import FriendLists, friend_lists
from ...waits import give_a_sign_of_life
from ..base import Lie, Lies, Mechanism, solver_slowdown
from ..direct import expectation_over
from ..games.exact import require_size
from ..guarantees import ALWAYS, Guarantees
from ..results import ALONE, INVITED, LEADER, Draws, Expectation, Order, Outcome, Player, Promise
from ..steps import Courses
from .chances import chances_of_allocations

MAX_EXACT_PLOTS, MAX_EXACT_PLOTS_UNDER_RANKING = 9, 6
MAX_PLOTS_FOR_PICKS, MAX_PLOTS_FOR_PICKS_UNDER_RANKING = 6, 4
MAX_PLOTS_FOR_LIES = 5

_GUARANTEES = Guarantees(
    pareto_optimal=ALWAYS,
    truthful_about_friendship=ALWAYS,
    truthful_about_values=ALWAYS,
)


@dataclass(frozen=True)
class PromiseRsd(Mechanism):
    """Each agent in turn is promised the most utility that the earlier promises leave her.

    Plots are settled only once everyone has a promise, by the tie rule and in the same sequence.
    """

    name: str = "promise_rsd"
    title: str = "Promise-RSD"
    summary: str = "each in turn is promised her best utility; plots are fixed last"
    guarantees: Guarantees = field(default=_GUARANTEES, kw_only=True)

    @property
    def treats_agents_alike(self) -> bool:
        return True

    @property
    def makes_promises(self) -> bool:
        return True

    @property
    def lies(self) -> Lies:
        return Lies(Lie.IN_HER_LIST, MAX_PLOTS_FOR_LIES)

    def tie_rule(self, ties: str) -> str:
        return "random" if ties == "friend" else ties

    def player(self, instance: Instance, ties: str, seed: int, order: Order, trials: int) -> Player:
        from ...solver.promises.questions import promises_for  # numba takes a while to import

        promises_for(instance)  # refuses at once what is too large

        def play(first: int, count: int) -> Draws:
            draws = Draws.blank(count, instance.n)
            for row in range(count):
                shuffled, wishes = luck(instance, ties, seed, first + row)
                agents, roles = map(list, zip(*sequence(friend_lists(instance), order or shuffled)))
                draws.plots[row] = promises_for(instance).draw(agents, wishes)
                draws.steps[row, agents] = 4 * np.arange(instance.n) + roles
            return draws

        return play

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        self._require_small(instance, ties)
        return expectation_over(
            instance, *chances_of_allocations(instance, friend_lists(instance), ties, order)
        )

    def lottery(self, instance: Instance, ties: str, order: Order) -> list[Outcome]:
        self._require_small(instance, ties)
        return self.outcomes_of_lists(instance, friend_lists(instance), ties, order)

    def courses(self, instance: Instance, ties: str, order: Order) -> Courses:
        if order is None:
            limit = MAX_PLOTS_FOR_PICKS_UNDER_RANKING if ties == "ranking" else MAX_PLOTS_FOR_PICKS
            require_size(f"following the picks of {self.name} with ties={ties}", instance, limit)
        orders = [order] if order else list(permutations(range(instance.n)))
        courses: Courses = defaultdict(float)
        for one in orders:
            served = enumerate(sequence(friend_lists(instance), one))
            steps = {agent: 4 * place + role for place, (agent, role) in served}
            by_agent = tuple(steps[agent] for agent in range(instance.n))
            for chance, plots in self.lottery(instance, ties, one):
                courses[tuple(plots.tolist()), by_agent] += chance / len(orders)
            give_a_sign_of_life()
        return courses

    def check_size(self, instance: Instance, ties: str, trials: int | None) -> None:
        if trials is None:
            self._require_small(instance, ties)

    def _require_small(self, instance: Instance, ties: str) -> None:
        task = f"the exact expectation of {self.name}"
        if ties == "ranking":
            require_size(f"{task} under ties=ranking", instance, MAX_EXACT_PLOTS_UNDER_RANKING)
        require_size(task, instance, MAX_EXACT_PLOTS)

    def outcomes_of_lists(
        self, instance: Instance, lists: FriendLists, ties: str, order: Order
    ) -> list[Outcome]:
        chances, allocations, _ = chances_of_allocations(instance, lists, ties, order)
        return list(map(Outcome, chances.tolist(), allocations))

    def promises(self, instance: Instance, allocation: Allocation) -> list[Promise]:
        floors, found = np.full(instance.n, -math.inf), []
        for place, (agent, _, _) in enumerate(allocation.picks):
            utility, earlier = allocation.utilities[agent], allocation.picks[:place]
            more = np.where(np.arange(instance.n) == agent, utility + 2 * TOLERANCE, -math.inf)
            obstacles = _obstacles(instance, more, floors, [pick.agent for pick in earlier])
            found.append(Promise(agent, utility, tuple(obstacles)))
            floors[agent] = utility - TOLERANCE
        return found

    def slowdown(self, circle: int) -> float:
        return solver_slowdown(circle)

    def seconds(self, n: int, trials: int | None) -> float:
        if trials is None:
            return 1e-4 * 2.5**n if n <= MAX_EXACT_PLOTS else 1e-4
        return 1e-3 + trials * (3e-5 * n + 2e-9 * n**4 * max(1, n / 130))

    def exact_is_affordable(self, n: int, ties: str, once: bool = False) -> bool:
        at_every_step, for_the_winner = (3, 5) if ties == "ranking" else (5, 8)
        return n <= (for_the_winner if once else at_every_step)


def luck(instance: Instance, ties: str, seed: int, trial: int) -> tuple[list[int], Floats]:
    """Draw an order of the agents, and each agent's wish for each plot, by which she breaks ties.

    The raw output of PCG64 is the one random stream that NumPy promises never to change.
    """
    n, m = instance.n, instance.m
    numbers = np.random.PCG64(derive_seed("promises", seed, trial)).random_raw(n + n * m)
    wishes = numbers[n:].reshape(n, m).argsort(axis=1, kind="stable").astype(float)
    if ties in ("first", "ranking"):
        wishes[:] = -np.arange(m) if ties == "first" else wishes[0]
    return np.argsort(numbers[:n], kind="stable").tolist(), wishes


def sequence(lists: FriendLists, order: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Yield each agent in the sequence in which she is served, with her role.

    A drawn agent's friends follow her, and bring in nobody further.

    One shuffle can serve every draw, because who is eligible never depends on her place in it.
    """
    waiting = {agent: place for place, agent in enumerate(order)}
    for agent in order:
        if agent in waiting:
            friends = sorted(waiting.keys() & lists[agent].keys(), key=waiting.__getitem__)
            yield agent, LEADER if friends else ALONE
            yield from ((friend, INVITED) for friend in friends)
            for served in (agent, *friends):
                del waiting[served]


def _obstacles(instance: Instance, given: Floats, floors: Floats, among: list[int]) -> list[int]:
    """Find a minimal set of agents in `among` whose floors cannot be met along with `given`.

    The caller knows that the floors of all of `among` cannot be met. This is Junker's QuickXplain.
    """
    from ...solver.promises.questions import promises_for

    if not promises_for(instance).can_be_met(given):
        return []
    if len(among) <= 1:
        return among

    def with_those(agents: list[int]) -> Floats:
        return np.where(np.isin(np.arange(instance.n), agents), floors, given)

    early, late = among[: len(among) // 2], among[len(among) // 2 :]
    late = _obstacles(instance, with_those(early), floors, late)
    return _obstacles(instance, with_those(late), floors, early) + late
