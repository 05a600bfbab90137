"""Search maps, binary values and pairings for an instance with a low ratio."""

from .problem import Problem
from .search import STARTS, check_size, find_worst, start_of, uses_blocks

__all__ = ["STARTS", "Problem", "check_size", "find_worst", "start_of", "uses_blocks"]
