"""An instance as a few blocks of agents and of plots, which can be built at any size.

Within a block all are alike. Between two blocks there is one *relation*: nothing, one-to-one, or
all-to-all. For two blocks of plots it gives their borders, and for agents and plots it says who
likes what. Low ratios often need such structure, which changes to single likes seldom stumble on.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from random import Random
from typing import NamedTuple

import numpy as np

from ...instance import Instance, Ints

NONE, ONE_TO_ONE, ALL = range(3)
EMPTY, SINGLE = 0, -1
"""A block's size is one of these, or else a weight by which it shares the places left over."""
_PLOT_BLOCKS, _PAIR_BLOCKS = 4, 2
_ROLES = 2 * _PAIR_BLOCKS + 1
"""The roles are the two friends of each block of pairs, and then the block of the friendless."""
_PLOT_PAIRS = list(combinations_with_replacement(range(_PLOT_BLOCKS), 2))
_SIZES = (EMPTY, SINGLE, SINGLE, 1, 1, 1, 2, 3)


class Blocks(NamedTuple):
    plot_sizes: tuple[int, ...]
    agent_sizes: tuple[int, ...]  # for each block of pairs, and then for the friendless
    borders: tuple[int, ...]  # a relation for each of _PLOT_PAIRS
    likes: tuple[int, ...]  # a relation for each role with each block of plots

    def instance(self, n: int, phi: float) -> Instance:
        """Build the instance of size n. Agents and plots that the blocks leave over are blank."""
        counts = _counts(self.plot_sizes, [1] * _PLOT_BLOCKS, n)
        plots = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
        *pairs, friendless = _counts(self.agent_sizes, [2] * _PAIR_BLOCKS + [1], n)
        firsts = np.split(2 * np.arange(sum(pairs)), np.cumsum(pairs)[:-1])
        roles = [first + second for first in firsts for second in (0, 1)]
        roles.append(2 * sum(pairs) + np.arange(friendless))
        values, adjacent = np.zeros((2, n, n))
        for place, relation in enumerate(self.likes):
            _relate(values, roles[place // _PLOT_BLOCKS], plots[place % _PLOT_BLOCKS], relation)
        for (one, other), relation in zip(_PLOT_PAIRS, self.borders):
            # One-to-one within a block matches its first plots with its last.
            _relate(adjacent, plots[one], plots[other][:: -1 if one == other else 1], relation)
        edges = np.argwhere(np.triu(adjacent, 1))
        return Instance(values, edges, [(2 * k, 2 * k + 1, phi) for k in range(sum(pairs))])


def _counts(sizes: tuple[int, ...], widths: list[int], n: int) -> list[int]:
    """How many members each block gets, when a member takes up `width` of the n places."""
    room = n - sum(width for size, width in zip(sizes, widths) if size == SINGLE)
    total = sum(size * width for size, width in zip(sizes, widths) if size > 0)
    return [room * size // total if size > 0 else int(size == SINGLE) for size in sizes]


def _relate(table: np.ndarray, rows: Ints, columns: Ints, relation: int) -> None:
    if relation == ALL:
        table[np.ix_(rows, columns)] = 1
    elif relation == ONE_TO_ONE:
        table[rows[: len(columns)], columns[: len(rows)]] = 1


def random_blocks(chance: Random) -> Blocks:
    """Draw blocks that are either all of one size, or of any sizes with few relations."""
    is_even = chance.random() < 0.5

    def relations(count: int) -> tuple[int, ...]:
        return tuple(chance.choices((NONE, ONE_TO_ONE, ALL), (3 if is_even else 9, 1, 1), k=count))

    def sizes(count: int) -> tuple[int, ...]:
        return (1,) * count if is_even else tuple(chance.choices(_SIZES, k=count))

    friendless = EMPTY if is_even else chance.choice(_SIZES)
    return Blocks(
        sizes(_PLOT_BLOCKS),
        (*sizes(_PAIR_BLOCKS), friendless),
        relations(len(_PLOT_PAIRS)),
        relations(_ROLES * _PLOT_BLOCKS),
    )


def few_plots(chance: Random) -> Blocks:
    """Draw blocks in which three single plots have all the borders and likes.

    One pair of friends stands out from a crowd of agents who are all alike.
    """
    borders = (ALL if other < 3 and chance.random() < 0.4 else NONE for _, other in _PLOT_PAIRS)
    popular = [chance.random() < 0.25 for _ in range(3)]
    likes = (
        ALL if block < 3 and (popular[block] or (role < 2 and chance.random() < 0.25)) else NONE
        for role in range(_ROLES)
        for block in range(_PLOT_BLOCKS)
    )
    crowd = chance.choice(((1, EMPTY), (EMPTY, 1)))
    return Blocks((SINGLE, SINGLE, SINGLE, 1), (SINGLE, *crowd), tuple(borders), tuple(likes))


def varied_blocks(old: Blocks, chance: Random) -> Blocks:
    """Change one relation or size, or what every role thinks of one block of plots."""
    move = chance.random()
    if move < 0.1:
        likes = list(old.likes)
        likes[chance.randrange(_PLOT_BLOCKS) :: _PLOT_BLOCKS] = [
            chance.choice((NONE, ALL))
        ] * _ROLES
        return old._replace(likes=tuple(likes))
    field = chance.choices(Blocks._fields, (1, 1, 4, 7))[0]
    options = _SIZES if field.endswith("sizes") else (NONE, ONE_TO_ONE, ALL)
    place = chance.randrange(len(getattr(old, field)))
    others = [option for option in options if option != getattr(old, field)[place]]
    return _changed(old, field, place, chance.choice(others))


def simpler_blocks(old: Blocks) -> Iterator[Blocks]:
    """Every way to drop one relation."""
    for field in ("likes", "borders"):
        for place, relation in enumerate(getattr(old, field)):
            if relation != NONE:
                yield _changed(old, field, place, NONE)


def _changed(old: Blocks, field: str, place: int, value: int) -> Blocks:
    entries = list(getattr(old, field))
    entries[place] = value
    return old._replace(**{field: tuple(entries)})
