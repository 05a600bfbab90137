"""A draw in plain words."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence, Set
from typing import Literal, NamedTuple

from landalloc_core import Allocation, Instance
from landalloc_core.formats import waiting_places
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


class Step(NamedTuple):
    """One step of a draw. Only a pick has a plot, and a pick of the waiting list has none."""

    kind: Literal["pair", "parted", "promise", "pick"]
    agents: tuple[int, ...]
    text: str
    plot: int | None = None


def steps_of(
    instance: Instance, allocation: Allocation, mechanism: Mechanism, scores: bool = True
) -> list[Step]:
    """The steps of a draw: any promises first, and then the plots that the agents take.

    Without `scores`, no step tells what a plot is worth to anyone.
    """
    return [step for part in _parts(instance, allocation, mechanism, scores) for step in part]


def narrate(instance: Instance, allocation: Allocation, mechanism: Mechanism) -> Iterator[str]:
    pairs, promises, picks = _parts(instance, allocation, mechanism, scores=True)
    if pairs:
        yield "Pairs. As many as the map can hold come first, chosen by lot if not all fit."
        yield from (*_numbered(pairs), "")
    if promises:
        yield "Promises. Each is the most that she can get while all earlier ones are kept."
        yield from _numbered(promises)
        yield "\nPlots. Each takes one of those that still let every promise be kept."
    yield from _numbered(picks)


def listed(names: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else "".join(names)


def _numbered(steps: Iterable[Step]) -> Iterator[str]:
    for number, step in enumerate(steps, 1):
        yield textwrap.fill(f"{number:3}. {step.text}", 80, subsequent_indent=" " * 5)


def _parts(
    instance: Instance, allocation: Allocation, mechanism: Mechanism, scores: bool
) -> tuple[list[Step], list[Step], list[Step]]:
    """The promises to pairs, the promises to single agents, and the picks."""
    pairs = list(_paired(instance, mechanism.promised_neighbours(instance, allocation.plots)))
    promises = list(_promised(instance, allocation, mechanism, scores, bool(pairs)))
    return pairs, promises, list(_picked(instance, allocation, not promises, scores))


def _paired(instance: Instance, pairs: Sequence[tuple[int, int]]) -> Iterator[Step]:
    mutual = [(i, j) for i, j, hers, his in instance.friends if hers and his]
    left_out = [pair for pair in mutual if pair not in pairs] if pairs else []
    for pair in (*pairs, *left_out):
        names = listed([agent_name(instance, agent) for agent in pair])
        if pair in left_out:
            yield Step(
                "parted", pair, f"{names} cannot be neighbours: the map holds no further pair."
            )
        else:
            yield Step("pair", pair, f"{names} are promised to be neighbours.")


def _promised(
    instance: Instance, allocation: Allocation, mechanism: Mechanism, scores: bool, has_pairs: bool
) -> Iterator[Step]:
    promises, leader = mechanism.promises(instance, allocation) if scores else (), ""
    waiting = waiting_places(instance)
    for place, (agent, _, role) in enumerate(allocation.picks if mechanism.makes_promises else ()):
        name = agent_name(instance, agent)
        leader = leader if role == "invited" else name
        arrival = f"follows {leader} as her friend" if role == "invited" else "is drawn"
        what = (
            _explained(instance, allocation, promises[place], has_pairs, waiting)
            if scores
            else "the best that is left."
        )
        yield Step("promise", (agent,), f"{name} {arrival}, and is promised {what}")


def _explained(
    instance: Instance, allocation: Allocation, promise: Promise, has_pairs: bool, waiting: Set[int]
) -> str:
    (agent, utility, obstacles), plots = promise, allocation.plots
    friends = [f.i for f in instance.friends if f.j == agent and f.phi_ji]
    friends += [f.j for f in instance.friends if f.i == agent and f.phi_ij]
    near = [
        agent_name(instance, f) for f in friends if are_neighbours(instance, plots[agent], plots[f])
    ]
    meaning = f"a plot worth {instance.values[agent, plots[agent]]:.3g} to her"
    if plots[agent] in waiting:
        meaning = "the waiting list"
    if near:
        meaning += f", next to {listed(near)}"
    names = [agent_name(instance, other) for other in obstacles]
    if len(names) > _NAMES + 1:
        names[_NAMES:] = [f"one of {len(names) - _NAMES} others"]
    if names:
        reason = f"More would break the promise to {listed(names, 'or')}"
        reason += ", or part a pair" if has_pairs else ""
    else:
        reason = (
            f"No allocation {'that keeps the pairs together ' if has_pairs else ''}gives her more"
        )
    return f"{utility:.4g}, as from {meaning}. {reason}."


def _picked(
    instance: Instance, allocation: Allocation, has_turns: bool, scores: bool
) -> Iterator[Step]:
    friends, waiting = friends_of(instance), waiting_places(instance)
    placed: set[int] = set()
    picks = allocation.picks or [(agent, plot, None) for agent, plot in enumerate(allocation.plots)]
    for agent, plot, role in picks:
        verb = _ARRIVALS[role] if role and has_turns else "gets"
        text = f"{agent_name(instance, agent)} {verb} plot {plot_name(instance, plot)}"
        if plot in waiting:
            text = f"{agent_name(instance, agent)} {verb} a place on the waiting list"
        elif scores:
            text += f" (value {instance.values[agent, plot]:.3g})"
        for friend in sorted(placed.intersection(() if plot in waiting else friends[agent])):
            near = are_neighbours(instance, plot, allocation.plots[friend])
            text += f", {'next to' if near else 'apart from'} {agent_name(instance, friend)}"
        if role == "leader" and has_turns:
            text += f", and invites {agent_name(instance, friends[agent][0])}"
        placed.add(agent)
        yield Step("pick", (agent,), text + ".", None if plot in waiting else plot)
