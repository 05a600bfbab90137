"""Independent random streams, named by what they are for."""

import hashlib
import unicodedata
from contextlib import suppress

import numpy as np

MAX_SEED = 2**63 - 1
"""Seeds are stored in signed 64-bit columns."""


def derive_seed(*names: object) -> int:
    """Hash these names into a seed from 0 to MAX_SEED, the same in every process.

    The hash is of their `repr`, so pass plain Python values: 1, 1.0 and numpy's 1 may all give
    different seeds.
    """
    return int.from_bytes(hashlib.sha256(repr(names).encode()).digest()[:8], "little") >> 1


def seed_from_text(text: str) -> int:
    """Turn text into a seed: a whole number up to MAX_SEED is itself, and other text is hashed.

    The text is put in Unicode's form NFC, with single spaces between its words and none around
    them. The seed is the first 8 bytes of the SHA-256 of its UTF-8, big-endian, modulo 2**63.
    """
    with suppress(ValueError):
        if 0 <= int(text) <= MAX_SEED:
            return int(text)
    tidy = unicodedata.normalize("NFC", " ".join(text.split())).encode(errors="replace")
    return int.from_bytes(hashlib.sha256(tidy).digest()[:8]) & MAX_SEED


def stream(*names: object) -> np.random.Generator:
    """Return the random generator that belongs to these names, as in `stream("map", seed)`."""
    return np.random.default_rng(derive_seed(*names))
