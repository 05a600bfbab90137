"""Independent random streams, named by what they are for."""

import hashlib

import numpy as np

MAX_SEED = 2**63 - 1
"""Seeds are stored in signed 64-bit columns."""


def derive_seed(*names: object) -> int:
    """A seed that depends on these plain values and nothing else."""
    return int.from_bytes(hashlib.sha256(repr(names).encode()).digest()[:8], "little") >> 1


def stream(*names: object) -> np.random.Generator:
    return np.random.default_rng(derive_seed(*names))
