"""An instance in a form that is cheap to vary, and the ways of varying it.

The search for low ratios calls `varied` to take a step, `grown` to reach a larger size, and
`reduced` to simplify what it found. An agent "likes" a plot if she values it at 1.
"""

from collections.abc import Callable, Iterator
from itertools import combinations
from random import Random
from typing import Any, NamedTuple

import numpy as np

from ...instance import Instance

Edges = frozenset[tuple[int, int]]


class Candidate(NamedTuple):
    """An instance with n agents, n plots, binary values and at most one friend each.

    Renaming agents changes no ratio, so the friends are always agents (0, 1), (2, 3) and so on.
    """

    likes: tuple[int, ...]  # for each agent, a bit for each plot that she values
    edges: Edges
    pairs: int  # how many pairs of friends there are

    @classmethod
    def of(cls, instance: Instance) -> "Candidate":
        """Convert a binary instance whose friends are already agents (0, 1), (2, 3) and so on."""
        likes = (sum(1 << plot for plot in np.flatnonzero(row).tolist()) for row in instance.values)
        return cls(tuple(likes), frozenset(instance.edges), len(instance.friends))

    def instance(self, phi: float) -> Instance:
        n = len(self.likes)
        values = [[bits >> plot & 1 for plot in range(n)] for bits in self.likes]
        return Instance(values, self.edges, [(2 * k, 2 * k + 1, phi) for k in range(self.pairs)])

    def with_likes(self, agent: int, bits: int) -> "Candidate":
        """Return a copy in which this agent likes exactly the plots in `bits`."""
        return self._replace(likes=(*self.likes[:agent], bits, *self.likes[agent + 1 :]))

    def edges_at(self, plot: int) -> Edges:
        return frozenset(edge for edge in self.edges if plot in edge)


def _edge(u: int, v: int) -> tuple[int, int]:
    return min(u, v), max(u, v)


def random_candidate(n: int, chance: Random) -> Candidate:
    """Draw a candidate with few likes and edges, since low ratios are rare where they abound."""
    power = chance.choice((1, 2))  # about one like for each agent, or about one in all
    like_chance = 2 ** chance.uniform(-1, 2) / n**power
    edge_chance = 2 ** chance.uniform(-1, 2) / n / 2
    likes = tuple(
        sum((chance.random() < like_chance) << plot for plot in range(n)) for _ in range(n)
    )
    edges = frozenset(pair for pair in combinations(range(n), 2) if chance.random() < edge_chance)
    return Candidate(likes, edges, chance.randint(0, n // 2))


class _Target(NamedTuple):
    """The agents and plots drawn for a move. Each move uses those that it needs."""

    agent: int
    other_agent: int
    plot: int
    other_plot: int


def _toggle_like(old: Candidate, at: _Target, chance: Random) -> Candidate:
    return old.with_likes(at.agent, old.likes[at.agent] ^ 1 << at.plot)


def _replace_likes(old: Candidate, at: _Target, chance: Random) -> Candidate:
    """The agent now likes nothing, or only the plot, or what the other agent likes."""
    return old.with_likes(at.agent, chance.choice((0, 1 << at.plot, old.likes[at.other_agent])))


def _swap_likes_of_agents(old: Candidate, at: _Target, chance: Random) -> Candidate:
    one, other = at.agent, at.other_agent
    return old.with_likes(one, old.likes[other]).with_likes(other, old.likes[one])


def _make_plot_unwanted(old: Candidate, at: _Target, chance: Random) -> Candidate:
    return _drop_likes_of_plot(old, at.plot)


def _make_plot_popular(old: Candidate, at: _Target, chance: Random) -> Candidate:
    """The plot gains the likes of all agents, the paired, the single, or all from the agent on."""
    n, paired = len(old.likes), 2 * old.pairs
    group = chance.choice((range(n), range(paired), range(paired, n), range(at.agent, n)))
    likes = (bits | (agent in group) << at.plot for agent, bits in enumerate(old.likes))
    return old._replace(likes=tuple(likes))


def _swap_likes_of_plots(old: Candidate, at: _Target, chance: Random) -> Candidate:
    """Whoever likes just one of the two plots now likes the other."""
    both = 1 << at.plot | 1 << at.other_plot
    likes = (bits ^ both if (bits & both) not in (0, both) else bits for bits in old.likes)
    return old._replace(likes=tuple(likes))


def _change_pair_count(old: Candidate, at: _Target, chance: Random) -> Candidate:
    most = len(old.likes) // 2
    pairs = chance.choice((old.pairs - 1, old.pairs + 1, old.pairs + 1, most, 1))
    return old._replace(pairs=max(0, min(most, pairs)))


def _toggle_edge(old: Candidate, at: _Target, chance: Random) -> Candidate:
    return old._replace(edges=old.edges ^ {_edge(at.plot, at.other_plot)})


def _isolate_plot(old: Candidate, at: _Target, chance: Random) -> Candidate:
    return _drop_edges_of_plot(old, at.plot)


def _join_plot_to_all(old: Candidate, at: _Target, chance: Random) -> Candidate:
    spokes = {_edge(at.plot, other) for other in range(len(old.likes)) if other != at.plot}
    return old._replace(edges=old.edges | spokes)


def _attach_as_leaf(old: Candidate, at: _Target, chance: Random) -> Candidate:
    """The other plot now borders the plot and nothing else."""
    kept = old.edges - old.edges_at(at.other_plot)
    return old._replace(edges=kept | {_edge(at.plot, at.other_plot)})


_Move = Callable[[Candidate, _Target, Random], Candidate]


def _repeated_by_weight(weights: dict[_Move, int]) -> tuple[_Move, ...]:
    return tuple(move for move, weight in weights.items() for _ in range(weight))


# A move is drawn by its position, so the order matters to a seed's results as the weights do.
_MOVES_THAT_KEEP_THE_MAP = _repeated_by_weight(
    {
        _toggle_like: 2,
        _replace_likes: 1,
        _swap_likes_of_agents: 1,
        _make_plot_unwanted: 1,
        _make_plot_popular: 1,
        _swap_likes_of_plots: 1,
        _change_pair_count: 2,
    }
)
_ALL_MOVES = _MOVES_THAT_KEEP_THE_MAP + _repeated_by_weight(
    {
        _toggle_edge: 3,
        _isolate_plot: 1,
        _join_plot_to_all: 1,
        _attach_as_leaf: 1,
    }
)


def varied(old: Candidate, chance: Random, free_map: bool) -> Candidate:
    """Apply one random move. It may change the edges only if `free_map` is true."""
    n = len(old.likes)
    agent, other_agent, plot, other_plot = (chance.randrange(n) for _ in range(4))
    # Low ratios hinge on a few plots, so those with likes or edges are tried more often.
    in_use = [p for p in range(n) if any(bits >> p & 1 for bits in old.likes)]
    in_use += [end for edge in sorted(old.edges) for end in edge]
    if in_use and chance.random() < 0.5:
        plot = chance.choice(in_use)
    move = chance.choice(
        _ALL_MOVES if free_map and plot != other_plot else _MOVES_THAT_KEEP_THE_MAP
    )
    return move(old, _Target(agent, other_agent, plot, other_plot), chance)


def grown(old: Candidate, chance: Random) -> Candidate:
    """Add one agent and one plot, each either blank or modelled on an existing one."""
    n = len(old.likes)
    plot, agent = (chance.choice((None, chance.randrange(n))) for _ in range(2))
    likes, edges = list(old.likes), set()
    if plot is not None:
        # The new plot, n, gets the neighbours of its model, and half the time its likes too.
        edges = {(v if u == plot else u, n) for u, v in old.edges if plot in (u, v)}
        if chance.random() < 0.5:
            likes = [bits | (bits >> plot & 1) << n for bits in likes]
    likes.append(0 if agent is None else likes[agent])
    pairs = min((n + 1) // 2, old.pairs + chance.randrange(2))
    return Candidate(tuple(likes), old.edges | edges, pairs)


def _drop_last_pair(old: Candidate) -> Candidate:
    return old._replace(pairs=max(0, old.pairs - 1))


def _drop_likes_of_agent(old: Candidate, agent: int) -> Candidate:
    return old.with_likes(agent, 0)


def _drop_likes_of_plot(old: Candidate, plot: int) -> Candidate:
    return old._replace(likes=tuple(bits & ~(1 << plot) for bits in old.likes))


def _drop_edges_of_plot(old: Candidate, plot: int) -> Candidate:
    return old._replace(edges=old.edges - old.edges_at(plot))


def _drop_like(old: Candidate, agent: int, plot: int) -> Candidate:
    return old.with_likes(agent, old.likes[agent] & ~(1 << plot))


def _drop_edge(old: Candidate, u: int, v: int) -> Candidate:
    return old._replace(edges=old.edges - {(u, v)})


def reductions(n: int, free_map: bool) -> Iterator[tuple[Any, ...]]:
    """Yield every way to simplify a candidate, those that remove the most first.

    Each is a function followed by the agents or plots that it acts on. Apply it with
    `reduced(candidate, *reduction)`.
    """
    yield from ((_drop_last_pair,) for _ in range(n // 2))
    yield from ((_drop_likes_of_agent, agent) for agent in range(n))
    yield from ((_drop_likes_of_plot, plot) for plot in range(n))
    if free_map:
        yield from ((_drop_edges_of_plot, plot) for plot in range(n))
    yield from ((_drop_like, agent, plot) for agent in range(n) for plot in range(n))
    if free_map:
        yield from ((_drop_edge, u, v) for u, v in combinations(range(n), 2))


def reduced(old: Candidate, drop: Callable[..., Candidate], *where: int) -> Candidate:
    """Apply one of the `reductions`. If there is nothing to drop, the result equals `old`."""
    return drop(old, *where)
