"""The allocation with the greatest welfare."""

from .solve import Optimum, optima, optimum, warm_up

__all__ = ["Optimum", "optima", "optimum", "warm_up"]
