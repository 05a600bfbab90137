"""Means, intervals and comparisons over groups of stored rows, and the tables that hold them."""
