"""The mechanisms: their rules in plain Python, and a compiled kernel for the lotteries."""

from .base import Mechanism
from .custom import Custom
from .registry import REGISTRY, find_mechanism
from .run import MAX_TRIALS, Batch, batches, checked_ties, prepare
from .strategic import MAX_PLOTS_FOR_ALL_ORDERS, Strategic

__all__ = [
    "MAX_PLOTS_FOR_ALL_ORDERS",
    "MAX_TRIALS",
    "REGISTRY",
    "Batch",
    "Custom",
    "Mechanism",
    "Strategic",
    "batches",
    "checked_ties",
    "find_mechanism",
    "prepare",
]
