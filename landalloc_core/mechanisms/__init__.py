"""The mechanisms. `base.Mechanism` is their whole interface, and `registry` lists them.

A lottery exists twice in `picking/`: as `rules` in plain Python, and as a compiled `kernel`.
"""

from .base import Lie, Mechanism
from .custom import Custom
from .direct import expectation_over, lucky_number
from .guarantees import ALWAYS, Condition, Guarantees
from .registry import MECHANISMS, REGISTRY, find_mechanism, usual_name
from .results import Expectation, Outcome, Promise
from .run import (
    MAX_TRIALS,
    Batch,
    Simulation,
    allocate,
    batches,
    checked_ties,
    expectation,
    prepare,
    simulate,
)
from .timing import Cost, cost_of, estimated_cost
from .tracing.path import MAX_BRANCHES

__all__ = [
    "ALWAYS",
    "MAX_BRANCHES",
    "MAX_TRIALS",
    "MECHANISMS",
    "REGISTRY",
    "Batch",
    "Condition",
    "Cost",
    "Custom",
    "Expectation",
    "Guarantees",
    "Lie",
    "Mechanism",
    "Outcome",
    "Promise",
    "Simulation",
    "allocate",
    "batches",
    "checked_ties",
    "cost_of",
    "estimated_cost",
    "expectation",
    "expectation_over",
    "find_mechanism",
    "lucky_number",
    "prepare",
    "simulate",
    "usual_name",
]
