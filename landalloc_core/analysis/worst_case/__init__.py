"""Search maps, binary values and pairings for an instance with a low ratio."""

from .search import STARTS, Problem, exact_is_affordable, find_worst

__all__ = ["STARTS", "Problem", "exact_is_affordable", "find_worst"]
