"""What can be said of a mechanism: its bounds, its measured ratio, audits and worst cases."""

from .bounds import bound
from .claims import CLAIMS
from .lies import (
    FailedOnALieError,
    Manipulation,
    SampledSearch,
    confirming_a_claim,
    find_manipulation,
    hiding_beforehand,
    sample_lies,
    sample_turns,
)
from .measure import Measurement, measure_by_trials, measure_exactly
from .pareto import find_dominating
from .ratio import Ratio, judge
from .scorers import (
    Plots,
    Scorer,
    built_in_metrics,
    built_in_scorer,
    own_scorer,
    weighted_allocations,
)
from .trial_counts import Goal, trials_needed
from .worst_case import STARTS, Problem, check_size, find_worst, start_of, uses_blocks

__all__ = [
    "CLAIMS",
    "STARTS",
    "FailedOnALieError",
    "Goal",
    "Manipulation",
    "Measurement",
    "Plots",
    "Problem",
    "Ratio",
    "SampledSearch",
    "Scorer",
    "bound",
    "built_in_metrics",
    "built_in_scorer",
    "check_size",
    "confirming_a_claim",
    "find_dominating",
    "find_manipulation",
    "find_worst",
    "hiding_beforehand",
    "judge",
    "measure_by_trials",
    "measure_exactly",
    "own_scorer",
    "sample_lies",
    "sample_turns",
    "start_of",
    "trials_needed",
    "uses_blocks",
    "weighted_allocations",
]
