"""Running a mechanism: once, many times, or in exact expectation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np

from ..allocation import Allocation, Pick, Role, evaluate
from ..errors import InputError, brief, unknown, whole_number
from ..instance import Floats, Instance
from ..seeds import MAX_SEED
from .base import TIE_RULES, Draws, Expectation, Order, Player
from .registry import MechanismLike, find_mechanism

MAX_TRIALS_IN_MEMORY = 10**8
MAX_TRIALS = 10**12
_PICKS_IN_A_BATCH = 1 << 16  # small enough to stay in the processor's cache


@dataclass(frozen=True)
class Simulation:
    """The welfare of each trial, and each agent's mean utility."""

    welfare: Floats
    mean_utilities: Floats


class Batch(NamedTuple):
    """Some consecutive trials."""

    draws: Draws
    welfare: Floats
    plot_welfare: Floats
    neighbouring_pairs: Floats
    lowest_utility: Floats
    utility_totals: Floats  # one an agent
    invitations: Floats  # how many, the leaders' total utility, their friends' total


def allocate(
    instance: Instance,
    mechanism: MechanismLike,
    seed: int = 0,
    ties: str = "random",
    order: Iterable[int] | None = None,
    *,
    trial: int = 0,
) -> Allocation:
    """Run the mechanism once. This is trial number `trial` of `simulate` with the same seed.

    With an `order` of all agents, each draw takes the earliest eligible agent in it.
    """
    trial = whole_number("trial", trial, 0, MAX_TRIALS)
    player = prepare(instance, mechanism, 1, seed, ties, order)
    plots, steps = (row[0].tolist() for row in player(trial, 1))
    picks: tuple[Pick, ...] = ()
    if len(set(steps)) == instance.n:  # a mechanism without a draw leaves them all at 0
        in_order = sorted(range(instance.n), key=steps.__getitem__)
        picks = tuple(Pick(a, plots[a], get_args(Role)[steps[a] & 3]) for a in in_order)
    return evaluate(instance, plots, picks)


def simulate(
    instance: Instance,
    mechanism: MechanismLike,
    trials: int = 10_000,
    seed: int = 0,
    ties: str = "random",
) -> Simulation:
    """Run the mechanism `trials` times, independently."""
    trials = whole_number("trials", trials, 1, MAX_TRIALS_IN_MEMORY)
    player = prepare(instance, mechanism, trials, seed, ties)
    welfare, totals, done = np.empty(trials), np.zeros(instance.n), 0
    for batch in batches(instance, player, 0, trials):
        welfare[done : done + len(batch.welfare)] = batch.welfare
        done += len(batch.welfare)
        totals += batch.utility_totals
    return Simulation(welfare, totals / trials)


def expectation(
    instance: Instance,
    mechanism: MechanismLike,
    ties: str = "random",
    order: Iterable[int] | None = None,
) -> Expectation:
    """The exact expectation over draws and ties. Raises UnsupportedError past the size limit."""
    return find_mechanism(mechanism).exact(
        instance, checked_ties(ties), checked_order(instance, order)
    )


def prepare(
    instance: Instance,
    mechanism: MechanismLike,
    trials: int,
    seed: int,
    ties: str,
    order: Iterable[int] | None = None,
) -> Player:
    return find_mechanism(mechanism).player(
        instance,
        checked_ties(ties),
        whole_number("seed", seed, 0, MAX_SEED),
        checked_order(instance, order),
        trials,
    )


def batches(instance: Instance, player: Player, first: int, end: int) -> Iterator[Batch]:
    """Play and score trials `first` up to `end`, in constant memory."""
    from .kernel.score import score  # numba takes a while to import
    from .kernel.tables import tables_for

    size = max(16, _PICKS_IN_A_BATCH // instance.n)
    for start in range(first, end, size):
        count = min(size, end - start)
        draws = player(start, count)
        by_trial, by_agent, invitations = np.empty((4, count)), np.zeros(instance.n), np.zeros(3)
        score(tables_for(instance), *draws, np.empty(count), by_trial, by_agent, invitations)
        yield Batch._make((draws, *by_trial, by_agent, invitations))


def checked_ties(ties: object) -> str:
    if not isinstance(ties, str) or ties not in TIE_RULES:
        raise unknown("tie rule", ties, TIE_RULES)
    return ties


def checked_order(instance: Instance, order: Iterable[int] | None) -> Order:
    if order is None:
        return None
    agents = list(order) if isinstance(order, Iterable) else []
    if len(agents) != instance.n or any(agent not in agents for agent in range(instance.n)):
        raise InputError(
            f"order must list each agent from 0 to {instance.n - 1} once, not {brief(order)}"
        )
    return tuple(int(agent) for agent in agents)
