"""What a user's function may return: each agent's plot, or a whole lottery."""

import math
from collections.abc import Iterator, Sized
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError, brief
from ..instance import Instance, checked_plots

_SLACK = 1e-8
"""How far the probabilities of a lottery may sum from 1, about what `rng.choice` allows."""


def checked_lottery(instance: Instance, returned: Any) -> list[tuple[float, tuple[int, ...]]]:
    """Return the allocations that have a chance, each with it, or raise InputError."""
    if isinstance(returned, Iterator):
        returned = list(returned)
    if _is_outcome(returned) and isinstance(returned[0], Real):
        raise InputError("a lottery is a list of (probability, plots); put the pair in a list")
    if not (isinstance(returned, list | tuple) and returned and _is_outcome(returned[0])):
        return [(1.0, tuple(checked_plots(instance, returned).tolist()))]
    lottery = []
    for outcome in returned:
        if not _is_outcome(outcome) or not isinstance(outcome[0], Real):
            raise InputError(
                f"a lottery is a list of (probability, plots), not of {brief(outcome)}"
            )
        chance, plots = float(outcome[0]), tuple(checked_plots(instance, outcome[1]).tolist())
        if not 0 <= chance <= 1 + _SLACK:
            raise InputError(f"a lottery's probabilities must be from 0 to 1, not {chance!r}")
        lottery.append((chance, plots))
    total = math.fsum(chance for chance, _ in lottery)
    if abs(total - 1) > _SLACK:
        raise InputError(
            f"a lottery's probabilities must sum to 1, not {total:.10g}; divide each by their sum"
        )
    return [(chance / total, plots) for chance, plots in lottery if chance]


def _is_outcome(entry: Any) -> bool:
    is_pair = isinstance(entry, list | tuple) and len(entry) == 2
    return is_pair and any(isinstance(part, Sized) for part in entry)


def one_of(
    lottery: list[tuple[float, tuple[int, ...]]], rng: np.random.Generator
) -> tuple[int, ...]:
    if len(lottery) == 1:
        return lottery[0][1]
    return lottery[rng.choice(len(lottery), p=[chance for chance, _ in lottery])][1]
