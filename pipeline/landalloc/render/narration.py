"""A draw in plain words."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from landalloc_core import Allocation, Instance
from landalloc_core.instance import agent_name, edge_set, plot_name
from landalloc_core.mechanisms import Mechanism, Promise

_NAMES = 8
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


def narrate(instance: Instance, allocation: Allocation, mechanism: Mechanism) -> Iterator[str]:
    promises = mechanism.promises(instance, allocation)
    if promises:
        yield "Promises. Each is the most that she can get while all earlier ones are kept."
        yield from _numbered(_promised(instance, allocation, promises))
        yield "\nPlots. Each takes one of those that still let every promise be kept."
    yield from _numbered(_picked(instance, allocation, has_turns=not promises))


def listed(names: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else "".join(names)


def _numbered(sentences: Iterable[str]) -> Iterator[str]:
    for number, text in enumerate(sentences, 1):
        yield textwrap.fill(f"{number:3}. {text}", 80, subsequent_indent=" " * 5)


def _promised(
    instance: Instance, allocation: Allocation, promises: Sequence[Promise]
) -> Iterator[str]:
    friends, plots, leader = friends_of(instance), allocation.plots, ""
    for (agent, utility, obstacles), pick in zip(promises, allocation.picks):
        name = agent_name(instance, agent)
        leader = leader if pick.role == "invited" else name
        arrival = f"follows {leader} as her friend" if pick.role == "invited" else "is drawn"
        near = [f for f in friends[agent] if are_neighbours(instance, plots[agent], plots[f])]
        meaning = f"a plot worth {instance.values[agent, plots[agent]]:.3g} to her"
        meaning += f", next to {listed([agent_name(instance, f) for f in near])}" * bool(near)
        reason = "No allocation gives her more."
        if obstacles:
            names = [agent_name(instance, other) for other in obstacles]
            if len(names) > _NAMES + 1:
                names[_NAMES:] = [f"one of {len(names) - _NAMES} others"]
            reason = f"More would break the promise to {listed(names, 'or')}."
        yield f"{name} {arrival}, and is promised {utility:.4g}, as from {meaning}. {reason}"


def _picked(instance: Instance, allocation: Allocation, has_turns: bool) -> Iterator[str]:
    friends = friends_of(instance)
    placed: set[int] = set()
    picks = allocation.picks or [(agent, plot, None) for agent, plot in enumerate(allocation.plots)]
    for agent, plot, role in picks:
        verb = _ARRIVALS[role] if role and has_turns else "gets"
        text = (
            f"{agent_name(instance, agent)} {verb} plot {plot_name(instance, plot)} "
            f"(value {instance.values[agent, plot]:.3g})"
        )
        for friend in sorted(placed.intersection(friends[agent])):
            near = are_neighbours(instance, plot, allocation.plots[friend])
            text += f", {'next to' if near else 'apart from'} {agent_name(instance, friend)}"
        if role == "leader" and has_turns:
            text += f", and invites {agent_name(instance, friends[agent][0])}"
        placed.add(agent)
        yield text + "."
