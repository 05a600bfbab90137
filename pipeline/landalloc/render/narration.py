"""A draw in plain words."""

import textwrap
from collections.abc import Iterator

from landalloc_core import Allocation, Instance
from landalloc_core.instance import agent_name, edge_set, plot_name

_ARRIVALS = {
    "alone": "is drawn and takes",
    "leader": "is drawn and takes",
    "invited": "picks next, by invitation, and takes",
    "declined": "declined an invitation earlier, and now takes",
}


def friends_of(instance: Instance) -> list[list[int]]:
    friends: list[list[int]] = [[] for _ in range(instance.n)]
    for i, j, _, _ in instance.friends:
        friends[i].append(j)
        friends[j].append(i)
    return friends


def are_neighbours(instance: Instance, plot: int, other: int) -> bool:
    return (min(plot, other), max(plot, other)) in edge_set(instance)


def narrate(instance: Instance, allocation: Allocation) -> Iterator[str]:
    friends = friends_of(instance)
    placed: set[int] = set()
    picks = allocation.picks or [(agent, plot, None) for agent, plot in enumerate(allocation.plots)]
    for number, (agent, plot, role) in enumerate(picks, 1):
        verb = _ARRIVALS[role] if role else "gets"
        text = (
            f"{agent_name(instance, agent)} {verb} plot {plot_name(instance, plot)} "
            f"(value {instance.values[agent, plot]:.3g})"
        )
        for friend in placed.intersection(friends[agent]):
            near = are_neighbours(instance, plot, allocation.plots[friend])
            text += f", {'next to' if near else 'apart from'} {agent_name(instance, friend)}"
        if role == "leader":
            text += f", and invites {agent_name(instance, friends[agent][0])}"
        placed.add(agent)
        yield textwrap.fill(f"{number:3}. {text}.", 80, subsequent_indent=" " * 5)
