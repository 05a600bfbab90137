"""What the mechanisms share that make promises: their trials, exact chances and explanations."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ...allocation import Allocation
from ...instance import TOLERANCE, Floats, Instance, Ints
from ...solver.every_allocation import FriendLists, friend_lists
from ...solver.promises.limits import Pairs, check_plots
from ...waits import give_a_sign_of_life
from ..base import Lie, Lies, Mechanism, solver_slowdown
from ..direct import expectation_over
from ..games.exact import require_size
from ..results import ALONE, INVITED, LEADER, Draws, Expectation, Order, Outcome, Player, Promise
from ..steps import Courses
from .chances import chances_of_allocations
from .luck import shuffled, wishes_for_plots

MAX_EXACT_PLOTS, MAX_EXACT_PLOTS_UNDER_RANKING = 9, 6
MAX_PLOTS_FOR_PICKS, MAX_PLOTS_FOR_PICKS_UNDER_RANKING = 6, 4
MAX_PLOTS_FOR_LIES = 5
_SLOWDOWN_OF_A_NETWORK = 200  # CP-SAT takes over where the packing model would cost more.


@dataclass(frozen=True)
class Promising(Mechanism):
    """Each agent in turn is promised the most utility that the earlier promises leave her.

    Plots are settled only once everyone has a promise, by the tie rule and in the same sequence.
    """

    @abstractmethod
    def followers(self, lists: FriendLists) -> FriendLists:
        """For each agent, who is served straight after she has been drawn."""

    def neighbours(self, instance: Instance, lists: FriendLists, order: Order) -> list[Pairs]:
        """Each equally likely choice of pairs who are first promised to be neighbours."""
        return [()]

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
        lists = friend_lists(instance)
        followers = self.followers(lists)

        def play(first: int, count: int) -> Draws:
            draws = Draws.blank(count, instance.n)
            for row, trial in enumerate(range(first, first + count)):
                of_pairs = order or shuffled(instance, "pairs", seed, trial)
                (pairs,) = self.neighbours(instance, lists, of_pairs)
                drawn = order or shuffled(instance, "promises", seed, trial)
                agents, roles = map(list, zip(*sequence(followers, drawn)))
                wishes = wishes_for_plots(instance, ties, seed, trial)
                draws.plots[row] = promises_for(instance, pairs).draw(agents, wishes)
                draws.steps[row, agents] = 4 * np.arange(instance.n) + roles
            return draws

        return play

    def exact(self, instance: Instance, ties: str, order: Order) -> Expectation:
        self._require_small(instance, ties)
        lists = friend_lists(instance)
        choices = self.neighbours(instance, lists, order)
        return expectation_over(instance, *self._chances(instance, lists, choices, ties, order))

    def lottery(self, instance: Instance, ties: str, order: Order) -> list[Outcome]:
        self._require_small(instance, ties)
        return self.outcomes_of_lists(instance, friend_lists(instance), ties, order)

    def outcomes_of_lists(
        self, instance: Instance, lists: FriendLists, ties: str, order: Order
    ) -> list[Outcome]:
        choices = self.neighbours(instance, lists, order)
        chances, allocations, _ = self._chances(instance, lists, choices, ties, order)
        return list(map(Outcome, chances.tolist(), allocations))

    def _chances(
        self, instance: Instance, lists: FriendLists, choices: list[Pairs], ties: str, order: Order
    ) -> tuple[Floats, Ints, Floats]:
        """As `chances_of_allocations`, over the choices. No two of them share an allocation."""
        followers = self.followers(lists)
        found = (
            chances_of_allocations(instance, lists, followers, pairs, ties, order)
            for pairs in choices
        )
        chances, allocations, invitations = zip(*found)
        mean = np.mean(invitations, axis=0)
        return np.concatenate(chances) / len(choices), np.concatenate(allocations), mean

    def courses(self, instance: Instance, ties: str, order: Order) -> Courses:
        if order is None:
            limit = MAX_PLOTS_FOR_PICKS_UNDER_RANKING if ties == "ranking" else MAX_PLOTS_FOR_PICKS
            require_size(f"following the picks of {self.name} with ties={ties}", instance, limit)
        self._require_small(instance, ties)
        lists, orders = (
            friend_lists(instance),
            [order] if order else [*permutations(range(instance.n))],
        )
        choices = self.neighbours(instance, lists, order)
        courses: Courses = defaultdict(float)
        for one in orders:
            served = enumerate(sequence(self.followers(lists), one))
            steps = {agent: 4 * place + role for place, (agent, role) in served}
            by_agent = tuple(steps[agent] for agent in range(instance.n))
            chances, allocations, _ = self._chances(instance, lists, choices, ties, one)
            for chance, plots in zip(chances.tolist(), allocations.tolist()):
                courses[tuple(plots), by_agent] += chance / len(orders)
            give_a_sign_of_life()
        return courses

    def check_size(self, instance: Instance, ties: str, trials: int | None) -> None:
        if trials is None:
            self._require_small(instance, ties)
        check_plots(instance)

    def _require_small(self, instance: Instance, ties: str) -> None:
        task = f"the exact expectation of {self.name}"
        if ties == "ranking":
            require_size(f"{task} under ties=ranking", instance, MAX_EXACT_PLOTS_UNDER_RANKING)
        require_size(task, instance, MAX_EXACT_PLOTS)

    def promises(self, instance: Instance, allocation: Allocation) -> list[Promise]:
        floors, found = np.full(instance.n, -math.inf), []
        pairs = tuple(self.promised_neighbours(instance, allocation.plots))
        for place, (agent, _, _) in enumerate(allocation.picks):
            utility, earlier = allocation.utilities[agent], allocation.picks[:place]
            more = np.where(np.arange(instance.n) == agent, utility + 2 * TOLERANCE, -math.inf)
            obstacles = _obstacles(instance, pairs, more, floors, [pick.agent for pick in earlier])
            found.append(Promise(agent, utility, tuple(obstacles)))
            floors[agent] = utility - TOLERANCE
        return found

    def slowdown(self, circle: int) -> float:
        return min(solver_slowdown(circle), _SLOWDOWN_OF_A_NETWORK)

    def seconds(self, n: int, trials: int | None) -> float:
        if trials is None:
            return 1e-4 * 2.5**n if n <= MAX_EXACT_PLOTS else 1e-4
        return 1e-3 + trials * (5e-5 * n + 2e-8 * n**3)

    def exact_is_affordable(self, n: int, ties: str, once: bool = False) -> bool:
        at_every_step, for_the_winner = (3, 5) if ties == "ranking" else (5, 8)
        return n <= (for_the_winner if once else at_every_step)


def sequence(lists: FriendLists, order: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Yield each agent in the sequence in which she is served, with her role.

    Those on a drawn agent's list follow her, and bring in nobody further.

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


def _obstacles(
    instance: Instance, pairs: Pairs, given: Floats, floors: Floats, among: list[int]
) -> list[int]:
    """Find a minimal set of agents in `among` whose floors cannot be met along with `given`.

    The caller knows that the floors of all of `among` cannot be met, with the pairs as neighbours.
    This is Junker's QuickXplain.
    """
    from ...solver.promises.questions import promises_for

    if not promises_for(instance, pairs).can_be_met(given):
        return []
    if len(among) <= 1:
        return among

    def with_those(agents: list[int]) -> Floats:
        return np.where(np.isin(np.arange(instance.n), agents), floors, given)

    early, late = among[: len(among) // 2], among[len(among) // 2 :]
    late = _obstacles(instance, pairs, with_those(early), floors, late)
    return _obstacles(instance, pairs, with_those(late), floors, early) + late
