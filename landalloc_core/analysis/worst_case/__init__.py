"""Search maps, binary values and pairings for an instance with a low ratio."""

from .search import STARTS, Problem, check_size, find_worst

__all__ = ["STARTS", "Problem", "check_size", "find_worst"]
