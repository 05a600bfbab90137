"""Running a mechanism: once, many times, or in exact expectation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ..allocation import Allocation, evaluate
from ..equality import EqualByContent
from ..errors import InputError, brief, unknown, whole_number
from ..instance import Floats, Instance
from ..seeds import MAX_SEED
from .base import TIE_RULES, Mechanism
from .custom import notice_a_forgotten_rng
from .registry import MechanismLike, find_mechanism
from .results import NO_INVITATIONS, Draws, Expectation, Order, Player
from .steps import picks_of
from .timing import paced
from .tracing.stand_in import StandIn

MAX_TRIALS_IN_MEMORY = 10**8
MAX_PLOTS_KEPT = 10**9
"""The most trials × agents whose plots `simulate` keeps, which take 4 GB."""
MAX_TRIALS = 10**12


class _Default(int):
    """A default that can be told from the same number given on purpose."""


_NO_SEED = _Default(0)


@dataclass(frozen=True, eq=False)
class Simulation(EqualByContent):
    """What many trials of a mechanism gave. `simulate` returns it.

    Attributes
    ----------
    welfare : numpy.ndarray, shape (trials,)
        The welfare of each trial.
    mean_utilities : numpy.ndarray, shape (n,)
        Each agent's utility, averaged over the trials.
    plots : numpy.ndarray, shape (trials, n), or None
        Each agent's plot in each trial, if `keep_plots` asked for them.

    Examples
    --------
    >>> import landalloc_core as la
    >>> played = la.simulate(la.Instance([[1, 0], [0, 0.5]]), "rsd", trials=3)
    >>> played.welfare.tolist(), played.mean_utilities.tolist()
    ([1.5, 1.5, 1.5], [1.0, 0.5])
    """

    welfare: Floats
    mean_utilities: Floats
    plots: NDArray[np.int32] | None = None


class Batch(NamedTuple):
    """Some consecutive trials. The four arrays after `draws` have an entry for each trial."""

    draws: Draws
    welfare: Floats
    plot_welfare: Floats
    neighbouring_pairs: Floats
    lowest_utility: Floats
    utility_totals: Floats  # each agent's utility, summed over the trials
    invitations: Floats  # as in NO_INVITATIONS


def allocate(
    instance: Instance,
    mechanism: MechanismLike,
    seed: int | np.random.Generator = _NO_SEED,
    ties: str = "random",
    order: Iterable[int] | None = None,
    *,
    trial: int = 0,
) -> Allocation:
    """Run a mechanism once.

    Parameters
    ----------
    instance : Instance
        The agents' values, the map and the friendships.
    mechanism : str or callable
        A name from `MECHANISMS`, or your own ``function(instance, rng)`` that returns each
        agent's plot.
    seed : int or numpy.random.Generator
        The source of all chance, from 0 to 2**63 - 1. A seed gives the same trials in every
        release. Inside a function of your own, pass its `rng`: a seed is then drawn from it, and
        `expectation` can follow the draw exactly.
    ties : {"random", "ranking", "first", "friend"}
        Which of her best plots an agent takes: any with equal chance, the earliest in a ranking
        that is drawn once a trial, the one with the lowest index, or one that is best for her
        friends.
    order : iterable of int, optional
        All the agents. Each draw then takes the earliest eligible agent in it.
    trial : int
        Which of the trials of `simulate` with this seed to play, counting from 0.

    Returns
    -------
    Allocation
        Each agent's plot and utility, the welfare, and the picks in the order made.

    Raises
    ------
    UnsupportedError
        If the mechanism cannot take the instance, by size or by kind.

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.Instance([[1, 0.9, 0], [1, 0, 0.4], [1, 0.1, 0]], [(1, 2)], [(0, 1, 0.5)])
    >>> drawn = la.allocate(instance, "on_ca_rsd", order=[0, 1, 2])
    >>> drawn.plots, round(drawn.welfare, 2)
    ((1, 2, 0), 3.3)
    """
    trial = whole_number("trial", trial, 0, MAX_TRIALS)
    if type(source := cast(object, seed)) is StandIn:
        found, ties, order = _checked(instance, mechanism, ties, order)
        return found.follow(source, instance, ties, order)
    if seed is _NO_SEED and order is None:
        notice_a_forgotten_rng(find_mechanism(mechanism))
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(MAX_SEED, endpoint=True))
    player = prepare(instance, mechanism, 1, seed, ties, order)
    plots, steps = (row[0].tolist() for row in player(trial, 1))
    return evaluate(instance, plots, picks_of(plots, steps))


def simulate(
    instance: Instance,
    mechanism: MechanismLike,
    trials: int = 10_000,
    seed: int = 0,
    ties: str = "random",
    *,
    keep_plots: bool = False,
) -> Simulation:
    """Run a mechanism many times, independently.

    Parameters
    ----------
    instance : Instance
        The agents' values, the map and the friendships.
    mechanism : str or callable
        A name from `MECHANISMS`, or your own ``function(instance, rng)`` that returns each
        agent's plot.
    trials : int
        How many times to run it, at most 10**8.
    seed : int
        The source of all chance, from 0 to 2**63 - 1. A seed gives the same trials in every
        release.
    ties : {"random", "ranking", "first", "friend"}
        Which of her best plots an agent takes: any with equal chance, the earliest in a ranking
        that is drawn once a trial, the one with the lowest index, or one that is best for her
        friends.
    keep_plots : bool
        Whether to return each trial's allocation too. Trials × agents may be at most 10**9.

    Returns
    -------
    Simulation
        The welfare of each trial, each agent's mean utility and, if asked for, the plots.

    Raises
    ------
    UnsupportedError
        If the mechanism cannot take the instance, by size or by kind.

    Examples
    --------
    >>> import landalloc_core as la
    >>> played = la.simulate(la.Instance([[1, 1], [1, 0]]), "rsd", trials=100_000)
    >>> round(float(played.welfare.mean()), 2)
    1.75
    >>> la.simulate(la.Instance([[0, 1], [1, 0]]), "rsd", 2, keep_plots=True).plots.tolist()
    [[1, 0], [1, 0]]
    """
    trials = whole_number("trials", trials, 1, MAX_TRIALS_IN_MEMORY)
    if keep_plots and trials * instance.n > MAX_PLOTS_KEPT:
        raise InputError(
            f"keep_plots takes at most {MAX_PLOTS_KEPT // instance.n:,} trials of {instance.n} "
            f"agents, not {trials:,}; ask for fewer"
        )
    plots = np.empty((trials, instance.n), np.int32) if keep_plots else None
    welfare, totals, done = np.empty(trials), np.zeros(instance.n), 0
    for batch in batches(instance, mechanism, seed, ties, 0, trials):
        welfare[done : done + len(batch.welfare)] = batch.welfare
        if plots is not None:
            plots[done : done + len(batch.welfare)] = batch.draws.plots
        done += len(batch.welfare)
        totals += batch.utility_totals
    return Simulation(welfare, totals / trials, plots)


def expectation(
    instance: Instance,
    mechanism: MechanismLike,
    ties: str = "random",
    order: Iterable[int] | None = None,
) -> Expectation:
    """Compute what a mechanism gives on average, over all draws and ties, without sampling.

    Parameters
    ----------
    instance : Instance
        The agents' values, the map and the friendships.
    mechanism : str or callable
        A name from `MECHANISMS`, or your own ``function(instance, rng)``. That is run once for
        every answer that `rng.integers`, `choice`, `permutation` and `shuffle` could give.
    ties : {"random", "ranking", "first", "friend"}
        Which of her best plots an agent takes: any with equal chance, the earliest in a ranking
        that is drawn once a trial, the one with the lowest index, or one that is best for her
        friends.
    order : iterable of int, optional
        All the agents. Each draw then takes the earliest eligible agent in it.

    Returns
    -------
    Expectation
        The expected welfare and utilities, and each agent's chance of each plot.

    Raises
    ------
    UnsupportedError
        If the instance is too large, as most are from about 10 plots (see docs/mechanisms.md).
        Also if your function makes a continuous draw, has randomness of its own, or has more than
        1,000,000 branches (see docs/plugins.md).

    Examples
    --------
    >>> import landalloc_core as la
    >>> exact = la.expectation(la.Instance([[1, 1], [1, 0]]), "rsd")
    >>> exact.welfare, exact.utilities.tolist()
    (1.75, [1.0, 0.75])
    >>> def blind(instance, rng):
    ...     return rng.permutation(instance.m)[: instance.n]
    >>> la.expectation(la.Instance([[1, 1], [1, 0]]), blind).welfare
    1.5
    """
    found, ties, order = _checked(instance, mechanism, ties, order)
    return found.exact(instance, ties, order)


def _checked(
    instance: Instance, mechanism: MechanismLike, ties: str, order: Iterable[int] | None
) -> tuple[Mechanism, str, Order]:
    """The mechanism, the tie rule that it follows, and the order, if it can take the instance."""
    found, ties = find_mechanism(mechanism), checked_ties(ties)
    order = checked_order(instance, order)
    found.check(instance)
    return found, found.tie_rule(ties), order


def prepare(
    instance: Instance,
    mechanism: MechanismLike,
    trials: int,
    seed: int,
    ties: str,
    order: Iterable[int] | None = None,
) -> Player:
    """Check the arguments, and get the mechanism ready to play up to this many trials."""
    seed = whole_number("seed", seed, 0, MAX_SEED)
    found, ties, order = _checked(instance, mechanism, ties, order)
    player = found.player(instance, ties, seed, order, trials)
    return paced(player, found.has_kernel)


def batches(
    instance: Instance, mechanism: MechanismLike, seed: int, ties: str, first: int, end: int
) -> Iterator[Batch]:
    """Play and score trials `first` up to `end`, in constant memory."""
    from .picking.kernel.score import score  # numba takes a while to import
    from .picking.kernel.tables import tables_for

    player = prepare(instance, mechanism, end, seed, ties)
    size = max(16, (1 << 16) // instance.n)  # This many trials fit the processor's cache.
    for start in range(first, end, size):
        count = min(size, end - start)
        draws = player(start, count)
        by_trial, by_agent, invitations = (
            np.empty((4, count)),
            np.zeros(instance.n),
            np.array(NO_INVITATIONS),
        )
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
