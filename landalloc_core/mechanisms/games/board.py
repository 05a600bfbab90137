"""The state of a trial between picks, packed into one integer so that equal states merge cheaply.

From the lowest bit up, a state holds:

- m bits for the plots that are free;
- n bits for the agents who are waiting;
- a field of m bits for each friendship. While one of its agents is placed and the other waits,
  it holds the free plots beside the placed one. At all other times it is 0.

Nothing else about the past affects what happens next, so nothing else is kept.
"""

from functools import cache
from typing import NamedTuple

from ...instance import Instance


class Link(NamedTuple):
    """A friendship as one of its two agents sees it."""

    friend: int
    gain: float  # what she gains from living next to this friend
    friend_gain: float  # what this friend gains from living next to her
    shift: int  # the lowest bit of this friendship's field in a state


@cache
def members(bits: int) -> tuple[int, ...]:
    """The positions of the set bits, in increasing order."""
    return tuple(index for index in range(bits.bit_length()) if bits >> index & 1)


class Board:
    """Reads and advances the states of one instance.

    Attributes
    ----------
    all_plots : int
        The mask of the bits for free plots.
    neighbours : list of int
        Each plot's neighbours, as bits.
    links : list of list of Link
        Each agent's friendships.
    width : int
        The number of bits in a state. A game may keep data of its own above them.
    start : int
        The state in which all plots are free and all agents wait, and so the mask of those bits.
    plot_bits : list of int
        For each plot, the bits to clear when it is taken: its own, and its bit in every field.
    agent_bits : list of int
        For each agent, the bits to clear when she is placed: her own and her friendships' fields.
    """

    def __init__(self, instance: Instance) -> None:
        n, m = self.n, self.m = instance.n, instance.m
        self.values: list[list[float]] = instance.values.tolist()
        self.all_plots = (1 << m) - 1
        self.neighbours = [0] * m
        for u, v in instance.edges:
            self.neighbours[u] |= 1 << v
            self.neighbours[v] |= 1 << u
        self.links: list[list[Link]] = [[] for _ in range(n)]
        shifts = [n + m + m * index for index in range(len(instance.friends))]
        for (i, j, phi_ij, phi_ji), shift in zip(instance.friends, shifts):
            self.links[i].append(Link(j, phi_ij, phi_ji, shift))
            self.links[j].append(Link(i, phi_ji, phi_ij, shift))
        self.width = n + m + m * len(shifts)
        self.start = (1 << n + m) - 1
        self.plot_bits = [sum(1 << plot + shift for shift in (0, *shifts)) for plot in range(m)]
        self.agent_bits = [
            1 << m + agent | sum(self.all_plots << link.shift for link in self.links[agent])
            for agent in range(n)
        ]

    def free(self, state: int) -> tuple[int, ...]:
        return members(state & self.all_plots)

    def waiting(self, state: int) -> tuple[int, ...]:
        return members((state & self.start) >> self.m)

    def is_waiting(self, state: int, agent: int) -> bool:
        return bool(state >> self.m + agent & 1)

    def free_neighbours(self, state: int, plot: int) -> tuple[int, ...]:
        return members(state & self.neighbours[plot])

    def has_open_plot(self, state: int) -> bool:
        """Whether two free plots are adjacent."""
        return any(state & self.neighbours[plot] for plot in self.free(state))

    def utility_now(self, state: int, agent: int, plot: int) -> float:
        """The plot's value plus φ for each friend already next to it."""
        utility = self.values[agent][plot]
        for link in self.links[agent]:
            if state >> link.shift + plot & 1:
                utility += link.gain
        return utility

    def place(self, state: int, agent: int, plot: int) -> int:
        """Return the state after the agent takes the plot."""
        after = state & ~(self.plot_bits[plot] | self.agent_bits[agent])
        for link in self.links[agent]:
            if state >> self.m + link.friend & 1:
                after |= (state & self.neighbours[plot]) << link.shift
        return after
