"""One mechanism's performance on one instance, sampled or exact."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..equality import EqualByContent
from ..instance import Floats, Instance
from ..mechanisms.base import Mechanism
from ..mechanisms.results import NO_INVITATIONS
from ..mechanisms.run import Batch, batches, expectation


@dataclass(frozen=True, eq=False)
class Measurement(EqualByContent):
    """A mechanism's figures on one instance, as means over its trials.

    An exact measurement has 0 trials, and lacks the figures that need trials.
    """

    trials: int
    welfare: float
    plot_welfare: float
    neighbouring_pairs: float
    utilities: Floats
    invitations: Floats  # as in NO_INVITATIONS
    welfare_std: float | None = None
    welfare_min: float | None = None
    welfare_max: float | None = None
    lowest_utility: float | None = None


def measure_exactly(instance: Instance, mechanism: Mechanism, ties: str) -> Measurement:
    exact = expectation(instance, mechanism, ties)
    measured = Measurement(
        trials=0,
        welfare=exact.welfare,
        plot_welfare=float((exact.probabilities * instance.values).sum()),
        neighbouring_pairs=exact._neighbouring_pairs,
        utilities=exact.utilities,
        invitations=exact._invitations,
    )
    if mechanism.uses_chance:
        return measured
    # Without chance, every trial would give this same allocation.
    return replace(
        measured,
        welfare_std=0.0,
        welfare_min=exact.welfare,
        welfare_max=exact.welfare,
        lowest_utility=float(exact.utilities.min()),
    )


def measure_by_trials(
    instance: Instance,
    mechanism: Mechanism,
    ties: str,
    trials: int,
    seed: int,
    on_batch: Callable[[Batch], None] = lambda batch: None,
) -> Measurement:
    done, mean, squares, least, most = 0, 0.0, 0.0, math.inf, -math.inf
    from_plots = pairs = lowest = 0.0
    utilities, invitations = np.zeros(instance.n), np.array(NO_INVITATIONS)
    for batch in batches(instance, mechanism, seed, ties, 0, trials):
        # Merging means and squared deviations stays accurate where sums of squares would cancel.
        count, batch_mean = len(batch.welfare), float(batch.welfare.sum()) / len(batch.welfare)
        deviations, shift = batch.welfare - batch_mean, batch_mean - mean
        squares += float((deviations**2).sum()) + shift**2 * done * count / (done + count)
        done += count
        mean += shift * (count / done)
        least, most = min(least, batch.welfare.min()), max(most, batch.welfare.max())
        from_plots += float(batch.plot_welfare.sum())
        pairs += float(batch.neighbouring_pairs.sum())
        lowest += float(batch.lowest_utility.sum())
        utilities += batch.utility_totals
        invitations += batch.invitations
        on_batch(batch)
    return Measurement(
        trials=trials,
        welfare=float(min(max(mean, least), most)),
        plot_welfare=from_plots / trials,
        neighbouring_pairs=pairs / trials,
        utilities=utilities / trials,
        invitations=invitations / trials,
        welfare_std=math.sqrt(squares / (trials - 1)) if least < most else 0.0,
        welfare_min=float(least),
        welfare_max=float(most),
        lowest_utility=lowest / trials,
    )
