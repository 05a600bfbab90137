"""A metric, ours or the user's, as a function that scores many allocations at once."""

import inspect
from collections.abc import Callable, Iterator
from operator import length_hint
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, brief
from ..instance import Floats, Instance
from ..mechanisms.base import Mechanism
from ..mechanisms.run import batches, prepare
from ..waits import give_a_sign_of_life

Plots = NDArray[np.int32]
"""Allocations × agents."""
Scorer = Callable[[Instance, Plots], Floats]
"""Gives a finite number for each allocation, or raises."""


def built_in_metrics() -> dict[str, str]:
    """Return the meaning of each built-in metric, by name."""
    from .metrics import METRICS  # numba takes a while to import

    return {name: inspect.getdoc(metric.py_func) or "" for name, metric in METRICS.items()}


def built_in_scorer(name: str) -> Scorer:
    from ..mechanisms.picking.kernel.bits import WORD
    from ..mechanisms.picking.kernel.tables import tables_for
    from .metrics import METRICS

    def score(instance: Instance, plots: Plots) -> Floats:
        sets = np.empty((instance.m + 1, -(-instance.m // WORD)), np.uint64)
        scores = np.empty(len(plots))
        METRICS[name](tables_for(instance), np.ascontiguousarray(plots, np.int32), sets, scores)
        return scores

    return score


def own_scorer(function: Callable[..., Any], params: dict[str, Any]) -> Scorer:
    """Wrap `function(instance, plots, **params)`, or `function(instance, batch, **params)`."""
    takes_a_batch = list(inspect.signature(function).parameters)[1:2] == ["batch"]

    def score(instance: Instance, plots: Plots) -> Floats:
        hers = plots.astype(np.int64)  # This is a copy, so she may change it.
        if takes_a_batch:
            return _checked(function(instance, hers, **params), len(plots))
        scores = []
        for allocation in hers:
            scores.append(function(instance, allocation, **params))
            give_a_sign_of_life()
        return _checked(scores, len(plots))

    return score


def _checked(scores: Any, count: int) -> Floats:
    if length_hint(scores, -1) != count or isinstance(scores, Iterator | str | dict | set):
        raise InputError(
            f"it must return one number for each of the {count:,} allocations in its batch, "
            f"not {brief(scores)}"
        )
    numbers = _as_numbers(scores)
    if numbers is None or numbers.ndim > 1:
        each = map(_as_numbers, scores)
        wrong = next(score for score, one in zip(scores, each) if one is None or one.ndim)
        shown = wrong.tolist() if isinstance(wrong, np.generic | np.ndarray) else wrong
        raise InputError(f"it must return a finite number for an allocation, not {brief(shown)}")
    return numbers


def _as_numbers(scores: Any) -> Floats | None:
    """Return the scores as floats, or None unless all are finite numbers. Text is no number."""
    try:
        array = np.asarray(scores)
        if array.dtype == object and all(hasattr(one, "__float__") for one in array.flat):
            array = array.astype(float)  # Fractions and very large integers come as objects.
    except (ValueError, TypeError, OverflowError):
        return None
    return array.astype(float) if array.dtype.kind in "biuf" and np.isfinite(array).all() else None


def weighted_allocations(
    instance: Instance, mechanism: Mechanism, ties: str, trials: int | None, seed: int
) -> Iterator[tuple[Plots, Floats | None]]:
    """Yield the allocations that a mean is taken over, some at a time, with their chances.

    Trials count equally, so they come without chances. If `trials` is None, the allocations are
    all that the mechanism can end in.
    """
    if not mechanism.uses_chance:
        yield prepare(instance, mechanism, 1, seed, ties)(0, 1).plots, None
    elif trials is None:
        chances, allocations = zip(*mechanism.lottery(instance, mechanism.tie_rule(ties), None))
        yield np.array(allocations, np.int32), np.array(chances)
    else:
        for batch in batches(instance, mechanism, seed, ties, 0, trials):
            yield batch.draws.plots, None
