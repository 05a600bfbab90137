"""Independent random streams, named by what they are for."""

import hashlib

import numpy as np

MAX_SEED = 2**63 - 1
"""Seeds are stored in signed 64-bit columns."""


def derive_seed(*names: object) -> int:
    """Hash these names into a seed from 0 to MAX_SEED, the same in every process.

    The hash is of their `repr`, so pass plain Python values: 1, 1.0 and numpy's 1 may all give
    different seeds.
    """
    return int.from_bytes(hashlib.sha256(repr(names).encode()).digest()[:8], "little") >> 1


def stream(*names: object) -> np.random.Generator:
    """Return the random generator that belongs to these names, as in `stream("map", seed)`."""
    return np.random.default_rng(derive_seed(*names))
