"""A position in a draw, packed into one integer so that equal positions merge cheaply.

From the low bits up: the free plots, the waiting agents, and for each friendship with one agent
placed and one waiting, the free plots beside the placed one. Nothing else about the past matters.
"""

from functools import cache
from typing import NamedTuple

from ..instance import Instance


class Link(NamedTuple):
    friend: int
    gain: float
    friend_gain: float
    shift: int  # where this friendship's plots lie in a state


@cache
def members(bits: int) -> tuple[int, ...]:
    return tuple(index for index in range(bits.bit_length()) if bits >> index & 1)


class Board:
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
        return any(state & self.neighbours[plot] for plot in self.free(state))

    def utility_now(self, state: int, agent: int, plot: int) -> float:
        """The plot's value plus φ for each friend already next to it."""
        utility = self.values[agent][plot]
        for link in self.links[agent]:
            if state >> link.shift + plot & 1:
                utility += link.gain
        return utility

    def place(self, state: int, agent: int, plot: int) -> int:
        after = state & ~(self.plot_bits[plot] | self.agent_bits[agent])
        for link in self.links[agent]:
            if state >> self.m + link.friend & 1:
                after |= (state & self.neighbours[plot]) << link.shift
        return after
