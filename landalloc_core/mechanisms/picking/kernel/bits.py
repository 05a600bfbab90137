"""Sets of plots as the bits of 64-bit words: plot p is bit p % 64 of word p // 64."""

from typing import Any

import numpy as np
from numba.extending import intrinsic
from numpy import int64, uint64
from numpy.typing import NDArray

from ....compiled import inlined

WORD = 64
_EACH_BYTE, _TOP_OF_EACH_BYTE = uint64(0x0101010101010101), uint64(0x8080808080808080)
# Entry [byte, k] is the position of that byte's k-th set bit, counting from 0.
_NTH_IN_BYTE = np.array(
    [sorted(range(8), key=lambda bit: not byte >> bit & 1) for byte in range(256)], np.uint8
)


def _count_bits(context: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


size_of: Any = intrinsic(_count_bits)
"""The number of plots in a set, by the processor's own instruction for counting bits."""


@inlined
def lowest_member(word: uint64) -> uint64:
    """The place of the lowest set bit. The compiler turns this into a single instruction."""
    below_it: uint64 = size_of(~word & (word - uint64(1)))
    return below_it


@inlined
def nth_member(word: uint64, nth: uint64) -> int64:
    """The place of the set bit that has `nth` set bits below it, found without branching."""
    # Count the set bits in each group of two bits, then of four, then in each byte.
    counts = word - ((word >> uint64(1)) & uint64(0x5555555555555555))
    twos = uint64(0x3333333333333333)
    counts = (counts & twos) + ((counts >> uint64(2)) & twos)
    counts = (counts + (counts >> uint64(4))) & uint64(0x0F0F0F0F0F0F0F0F)
    # Multiplying turns those counts into running totals, one in each byte.
    up_to_each_byte = counts * _EACH_BYTE
    # One subtraction compares all totals with `nth`, and flags each byte before the one sought.
    too_early = ((nth * _EACH_BYTE | _TOP_OF_EACH_BYTE) - up_to_each_byte) & _TOP_OF_EACH_BYTE
    shift = uint64(8) * size_of(too_early)
    skipped = ((up_to_each_byte << uint64(8)) >> shift) & uint64(255)
    return int64(shift + _NTH_IN_BYTE[(word >> shift) & uint64(255), nth - skipped])


@inlined
def first_nonempty(first: uint64, second: uint64) -> uint64:
    """Return `first` unless it is 0, and otherwise `second`, without branching."""
    return first | second * uint64(first == 0)


def as_words(rows: NDArray[Any]) -> NDArray[np.uint64]:
    """Pack each row of zeros and ones into the words of a set."""
    padded = np.zeros((len(rows), -(-rows.shape[1] // WORD) * WORD), np.uint8)
    padded[:, : rows.shape[1]] = rows
    return np.packbits(padded, axis=1, bitorder="little").view("<u8").astype(np.uint64)
