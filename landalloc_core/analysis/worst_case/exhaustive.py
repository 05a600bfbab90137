"""List every instance of a tiny size, leaving out those that only rename agents or plots."""

from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement, permutations, product

from ...instance import Instance
from .candidate import Candidate, Edges


def every_candidate(n: int, held: Edges | None, plots_alike: bool) -> Iterator[Candidate]:
    """Yield one candidate with n agents from each class of equivalent ones.

    `held` fixes the map, and None tries every map. `plots_alike` says that renaming plots does not
    change the ratio. That is false under ties=first, which goes by the plots' numbers.
    """
    renamings = list(permutations(range(n))) if plots_alike else [tuple(range(n))]

    def renamed(edges: Edges, to: tuple[int, ...]) -> list[tuple[int, ...]]:
        return sorted(tuple(sorted((to[u], to[v]))) for u, v in edges)

    possible = list(combinations(range(n), 2))
    maps = [frozenset(e) for k in range(len(possible) + 1) for e in combinations(possible, k)]
    # Of the maps that differ only by renaming plots, keep the one that sorts first.
    maps = [edges for edges in maps if sorted(edges) == min(renamed(edges, to) for to in renamings)]
    for edges in maps if held is None else [held]:
        # For each renaming that leaves this map unchanged, tabulate what every set of liked plots
        # becomes. A candidate is kept only if no such renaming makes it sort earlier.
        symmetries = [
            [sum(1 << to[plot] for plot in range(n) if bits >> plot & 1) for bits in range(1 << n)]
            for to in renamings
            if renamed(edges, to) == sorted(edges)
        ]
        for pairs in range(n // 2 + 1):
            for likes in _sorted_likes(n, pairs):
                if all(
                    likes <= _with_agents_sorted([image[x] for x in likes], pairs)
                    for image in symmetries
                ):
                    yield Candidate(likes, edges, pairs)


def every_instance(n: int, held: Edges | None, phi: float) -> Iterator[Instance]:
    """Yield every instance of up to 3 agents, for a mechanism that may go by their numbers."""
    possible = list(combinations(range(n), 2))
    maps = [edges for k in range(len(possible) + 1) for edges in combinations(possible, k)]
    for edges in maps if held is None else [tuple(held)]:
        for values in product(product((0, 1), repeat=n), repeat=n):
            friendless = Instance(values, edges)
            yield friendless
            yield from (friendless.with_friends([(*pair, phi)]) for pair in possible)


def _sorted_likes(n: int, pairs: int) -> Iterator[tuple[int, ...]]:
    """Yield every table of likes whose agents are in the order of `_with_agents_sorted`."""
    rows = range(1 << n)
    for couples in combinations_with_replacement(combinations_with_replacement(rows, 2), pairs):
        for singles in combinations_with_replacement(rows, n - 2 * pairs):
            yield (*(bits for couple in couples for bits in couple), *singles)


def _with_agents_sorted(likes: list[int], pairs: int) -> tuple[int, ...]:
    """Rename the agents into a standard order: sort each pair, the pairs, and the single agents."""
    couples = sorted(sorted(likes[2 * k : 2 * k + 2]) for k in range(pairs))
    return (*(bits for couple in couples for bits in couple), *sorted(likes[2 * pairs :]))
