"""The course of a draw: who picked when, and in which role."""

from collections.abc import Sequence
from typing import get_args

from ..allocation import Pick, Role

Courses = dict[tuple[tuple[int, ...], tuple[int, ...]], float]
"""The chance of each way in which a draw can go, by its plots and its steps, as in `Draws`."""


def picks_of(plots: Sequence[int], steps: Sequence[int]) -> tuple[Pick, ...]:
    """The picks of one trial, in the order in which they were made."""
    if len(set(steps)) < len(plots):  # A mechanism without turns leaves all steps at 0.
        return ()
    in_order = sorted(range(len(plots)), key=steps.__getitem__)
    return tuple(Pick(agent, plots[agent], get_args(Role)[steps[agent] & 3]) for agent in in_order)
