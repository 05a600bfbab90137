"""Every instance of a tiny size, once for each way of renaming its agents and plots."""

from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement, permutations

from .candidate import Candidate, Edges


def every_candidate(n: int, held: Edges | None, plots_alike: bool) -> Iterator[Candidate]:
    """Plots are not alike under ties=first, which goes by their numbers."""
    renamings = list(permutations(range(n))) if plots_alike else [tuple(range(n))]

    def renamed(edges: Edges, to: tuple[int, ...]) -> list[tuple[int, ...]]:
        return sorted(tuple(sorted((to[u], to[v]))) for u, v in edges)

    possible = list(combinations(range(n), 2))
    maps = [frozenset(e) for k in range(len(possible) + 1) for e in combinations(possible, k)]
    maps = [edges for edges in maps if sorted(edges) == min(renamed(edges, to) for to in renamings)]
    for edges in maps if held is None else [held]:
        symmetries = [
            [sum(1 << to[plot] for plot in range(n) if bits >> plot & 1) for bits in range(1 << n)]
            for to in renamings
            if renamed(edges, to) == sorted(edges)
        ]
        for pairs in range(n // 2 + 1):
            for likes in _sorted_likes(n, pairs):
                if all(
                    likes <= _in_order([image[x] for x in likes], pairs) for image in symmetries
                ):
                    yield Candidate(likes, edges, pairs)


def _sorted_likes(n: int, pairs: int) -> Iterator[tuple[int, ...]]:
    rows = range(1 << n)
    for couples in combinations_with_replacement(combinations_with_replacement(rows, 2), pairs):
        for singles in combinations_with_replacement(rows, n - 2 * pairs):
            yield (*(bits for couple in couples for bits in couple), *singles)


def _in_order(likes: list[int], pairs: int) -> tuple[int, ...]:
    couples = sorted(sorted(likes[2 * k : 2 * k + 2]) for k in range(pairs))
    return (*(bits for couple in couples for bits in couple), *sorted(likes[2 * pairs :]))
