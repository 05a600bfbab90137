"""An instance in a form that is cheap to vary, and the ways of varying it."""

from collections.abc import Iterator
from itertools import combinations
from random import Random
from typing import NamedTuple

import numpy as np

from ...instance import Instance

Edges = frozenset[tuple[int, int]]


class Candidate(NamedTuple):
    """n agents and n plots. Agents can be renamed freely, so the pairs are (0, 1), (2, 3), ..."""

    likes: tuple[int, ...]  # for each agent, a bit for each plot that she values
    edges: Edges
    pairs: int

    @classmethod
    def of(cls, instance: Instance) -> "Candidate":
        likes = (sum(1 << plot for plot in np.flatnonzero(row).tolist()) for row in instance.values)
        return cls(tuple(likes), frozenset(instance.edges), len(instance.friends))

    def instance(self, phi: float) -> Instance:
        n = len(self.likes)
        values = [[bits >> plot & 1 for plot in range(n)] for bits in self.likes]
        return Instance(values, self.edges, [(2 * k, 2 * k + 1, phi) for k in range(self.pairs)])

    def liking(self, agent: int, bits: int) -> "Candidate":
        return self._replace(likes=(*self.likes[:agent], bits, *self.likes[agent + 1 :]))

    def around(self, plot: int) -> Edges:
        return frozenset(edge for edge in self.edges if plot in edge)


def _edge(u: int, v: int) -> tuple[int, int]:
    return min(u, v), max(u, v)


def random_candidate(n: int, chance: Random) -> Candidate:
    """Mostly sparse, since an instance that offers much is hard to do badly on."""
    liked, joined = (2 ** chance.uniform(-1, 2) / n**power for power in (chance.choice((1, 2)), 1))
    likes = tuple(sum((chance.random() < liked) << plot for plot in range(n)) for _ in range(n))
    edges = frozenset(pair for pair in combinations(range(n), 2) if chance.random() < joined / 2)
    return Candidate(likes, edges, chance.randint(0, n // 2))


def varied(old: Candidate, chance: Random, free_map: bool) -> Candidate:
    """One change, small or sweeping."""
    n = len(old.likes)
    a, b, u, v = (chance.randrange(n) for _ in range(4))
    # Bad instances are built round a few plots, so those that matter are tried more often.
    busy = [p for p in range(n) if any(bits >> p & 1 for bits in old.likes)]
    busy += [plot for edge in sorted(old.edges) for plot in edge]
    if busy and chance.random() < 0.5:
        u = chance.choice(busy)
    move = chance.randrange(15 if free_map and u != v else 9)
    if move < 2:
        return old.liking(a, old.likes[a] ^ 1 << u)
    if move == 2:
        return old.liking(a, chance.choice((0, 1 << u, old.likes[b])))
    if move == 3:
        return old.liking(a, old.likes[b]).liking(b, old.likes[a])
    if move == 4:
        return old._replace(likes=tuple(bits & ~(1 << u) for bits in old.likes))
    if move == 5:
        who = chance.choice((range(n), range(2 * old.pairs), range(2 * old.pairs, n), range(a, n)))
        return old._replace(likes=tuple(x | (k in who) << u for k, x in enumerate(old.likes)))
    if move == 6:
        swapped = (x ^ ((x >> u ^ x >> v) & 1) * (1 << u | 1 << v) for x in old.likes)
        return old._replace(likes=tuple(swapped))
    if move < 9:
        pairs = chance.choice((old.pairs - 1, old.pairs + 1, old.pairs + 1, n // 2, 1))
        return old._replace(pairs=max(0, min(n // 2, pairs)))
    if move < 12:
        return old._replace(edges=old.edges ^ {_edge(u, v)})
    if move == 12:
        return old._replace(edges=old.edges - old.around(u))
    if move == 13:
        return old._replace(edges=old.edges | {_edge(u, w) for w in range(n) if w != u})
    return old._replace(edges=old.edges - old.around(v) | {_edge(u, v)})


def grown(old: Candidate, chance: Random) -> Candidate:
    """One more agent and plot, each blank or a copy of an existing one."""
    n = len(old.likes)
    plot, agent = (chance.choice((None, chance.randrange(n))) for _ in range(2))
    copies_value = plot is not None and chance.random() < 0.5
    likes = [x | (x >> (plot or 0) & copies_value) << n for x in old.likes]
    likes.append(0 if agent is None else likes[agent])
    edges = old.edges | {(u + v - (plot or 0), n) for u, v in old.edges if plot in (u, v)}
    pairs = min((n + 1) // 2, old.pairs + chance.randrange(2))
    return Candidate(tuple(likes), edges, pairs)


def reductions(n: int, free_map: bool) -> Iterator[tuple[str, int, int]]:
    """What `reduced` can take away, the largest pieces first."""
    yield from (("pair", 0, 0) for _ in range(n // 2))
    for kind in ("agent", "plot", *(["borders"] if free_map else [])):
        yield from ((kind, index, 0) for index in range(n))
    yield from (("like", agent, plot) for agent in range(n) for plot in range(n))
    yield from (("edge", *edge) for edge in combinations(range(n), 2) if free_map)


def reduced(old: Candidate, kind: str, one: int, other: int) -> Candidate:
    if kind == "pair":
        return old._replace(pairs=max(0, old.pairs - 1))
    if kind == "plot":
        return old._replace(likes=tuple(bits & ~(1 << one) for bits in old.likes))
    if kind in ("agent", "like"):
        return old.liking(one, 0 if kind == "agent" else old.likes[one] & ~(1 << other))
    return old._replace(
        edges=old.edges - (old.around(one) if kind == "borders" else {(one, other)})
    )
