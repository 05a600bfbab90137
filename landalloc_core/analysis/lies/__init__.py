"""Search for an agent who gains by a lie, while everyone else tells the truth.

`search.py` tries every lie of a kind on a small instance, by way of `turns.py` and `reports.py`.
`sampled.py`, `sampled_orders.py` and `sampled_turns.py` try a sample of them on a large instance.
"""

from .manipulation import Manipulation
from .reports import FailedOnALieError
from .sampled import SampledSearch, sample_lies
from .sampled_turns import sample_turns
from .search import confirming_a_claim, find_manipulation, hiding_beforehand

__all__ = [
    "FailedOnALieError",
    "Manipulation",
    "SampledSearch",
    "confirming_a_claim",
    "find_manipulation",
    "hiding_beforehand",
    "sample_lies",
    "sample_turns",
]
