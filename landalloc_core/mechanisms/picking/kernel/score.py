"""Utilities of many allocations at once, whichever mechanism made them."""

from numpy import uint64

from ....compiled import inlined, kernel
from ...results import INVITED, LEADER
from .picks import are_adjacent
from .tables import Array, Tables

_TRIALS_AT_ONCE = 128


@kernel
def score(
    t: Tables,
    plots: Array,
    steps: Array,
    utility: Array,
    by_trial: Array,
    by_agent: Array,
    invitations: Array,
) -> None:
    """Score the trials in `plots` and `steps`, which are both trials × agents.

    The four rows of `by_trial` are filled with each trial's welfare, total plot value, number of
    neighbouring pairs and lowest utility. Each agent's utilities are added to `by_agent`. The
    totals that `NO_INVITATIONS` names are added to `invitations`.
    `utility` is scratch space with one number for each trial.
    """
    welfare, from_plots, pairs, lowest = by_trial[0], by_trial[1], by_trial[2], by_trial[3]
    for trial in range(len(plots)):
        welfare[trial] = from_plots[trial] = pairs[trial] = 0.0
        lowest[trial] = 1e300
    # Trials are the inner loop, so that one agent's values stay in the cache and consecutive
    # additions do not depend on each other.
    for first in range(0, len(plots), _TRIALS_AT_ONCE):
        trials = range(uint64(first), uint64(min(first + _TRIALS_AT_ONCE, len(plots))))
        for agent in range(uint64(plots.shape[1])):
            for trial in trials:
                utility[trial] = t.values[agent, uint64(plots[trial, agent])]
                from_plots[trial] += utility[trial]
            links = range(t.friend_start[agent], t.friend_start[agent + uint64(1)])
            for link in links:
                friend, gain = t.friends[link], t.gain[link]
                for trial in trials:
                    adjacent = are_adjacent(t, plots[trial, agent], plots[trial, friend])
                    utility[trial] += gain * adjacent
                    pairs[trial] += 0.5 * adjacent  # each pair is met from both sides
            if len(links):
                _add_invitations(steps, agent, trials, utility, invitations)
            total = 0.0
            for trial in trials:
                total += utility[trial]
            by_agent[agent] += total
            for trial in trials:
                welfare[trial] += utility[trial]
                lowest[trial] = utility[trial] if utility[trial] < lowest[trial] else lowest[trial]


@inlined
def _add_invitations(
    steps: Array, agent: int, trials: range, utility: Array, invitations: Array
) -> None:
    invited, leaders, to_leaders, to_invited = 0, 0, 0.0, 0.0
    for trial in trials:
        role = steps[trial, agent] & 3
        invited += role == INVITED
        leaders += role == LEADER
        to_leaders += utility[trial] * (role == LEADER)
        to_invited += utility[trial] * (role == INVITED)
    invitations[0] += invited
    invitations[1] += to_leaders
    invitations[2] += to_invited
    invitations[3] += leaders
