"""The mechanisms. `base.Mechanism` is their whole interface, and `registry` lists them.

A lottery exists twice: as rules in plain Python (`rules`), and as a compiled `kernel`.
"""

from .base import Lie, Mechanism
from .custom import Custom
from .direct import Direct, lucky_number
from .guarantees import Condition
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

__all__ = [
    "MAX_TRIALS",
    "MECHANISMS",
    "REGISTRY",
    "Batch",
    "Condition",
    "Custom",
    "Direct",
    "Expectation",
    "Lie",
    "Mechanism",
    "Outcome",
    "Promise",
    "Simulation",
    "allocate",
    "batches",
    "checked_ties",
    "expectation",
    "find_mechanism",
    "lucky_number",
    "prepare",
    "simulate",
    "usual_name",
]
