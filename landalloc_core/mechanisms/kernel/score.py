"""Utilities of many allocations at once, whichever mechanism made them."""

from numpy import uint64

from ...compiled import kernel
from ..base import INVITED, LEADER
from .picks import are_adjacent
from .tables import Array, Tables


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
    """Fill by_trial's rows (welfare, plot values, neighbouring pairs, lowest utility).

    Adds to by_agent, and to invitations (how many, the leaders' utility, their friends').
    """
    n = plots.shape[1]
    for trial in range(len(plots)):
        homes = plots[trial]
        from_plots = 0.0
        for agent in range(uint64(n)):
            utility[agent] = t.values[agent, uint64(homes[agent])]
            from_plots += utility[agent]
        from_friends, links = 0.0, 0
        invited, to_leaders, to_invited = 0, 0.0, 0.0
        for agent in range(uint64(n if len(t.friends) else 0)):
            for link in range(t.friend_start[agent], t.friend_start[agent + uint64(1)]):
                adjacent = are_adjacent(t, homes[agent], homes[t.friends[link]])
                utility[agent] += t.gain[link] * adjacent
                from_friends += t.gain[link] * adjacent
                links += adjacent
            role = steps[trial, agent] & 3
            invited += role == INVITED
            to_leaders += utility[agent] * (role == LEADER)
            to_invited += utility[agent] * (role == INVITED)
        lowest = utility[0]
        for agent in range(uint64(n)):
            by_agent[agent] += utility[agent]
            lowest = min(lowest, utility[agent])
        by_trial[0, trial], by_trial[1, trial] = from_plots + from_friends, from_plots
        by_trial[2, trial], by_trial[3, trial] = links // 2, lowest
        invitations[0] += invited
        invitations[1] += to_leaders
        invitations[2] += to_invited
