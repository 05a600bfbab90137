"""The kernel's own random numbers (SplitMix64), the same under every version of numpy.

The state is one counter. Each random number adds _STEP to it and scrambles the result.
"""

from numpy import int64, uint64

from ....compiled import inlined
from .tables import Array

_STEP = uint64(0x9E3779B97F4A7C15)
_LOW_HALF = uint64(0xFFFFFFFF)


@inlined
def _scramble(bits: uint64) -> uint64:
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return bits ^ (bits >> uint64(31))


@inlined
def start_trial(state: Array, seed: int, trial: int) -> None:
    """Seed the state from the seed and the trial's number, so that any trial can be replayed."""
    state[0] = _scramble(_scramble(uint64(seed) + _STEP) + uint64(trial) * _STEP)


@inlined
def below(state: Array, count: int) -> int64:
    """Draw uniformly from 0 to count - 1. This uses one random number, even if count is 1."""
    state[0] += _STEP
    return _scaled(state[0], count)


@inlined
def _scaled(position: uint64, count: int) -> int64:
    """Turn a state of the counter into a number from 0 to count - 1, without dividing.

    It is the high word of the 128-bit product of the random bits and `count`, computed in halves.
    """
    bits, size = _scramble(position), uint64(count)
    carry = ((bits & _LOW_HALF) * size) >> uint64(32)
    return int64(((bits >> uint64(32)) * size + carry) >> uint64(32))


@inlined
def shuffle(state: Array, items: Array, count: int) -> None:
    """Shuffle the first `count` items in place (Fisher-Yates), using count - 1 random numbers."""
    position = state[0]  # a local copy can stay in a register, which is faster
    for front in range(count - 1):
        position += _STEP
        here, other = uint64(front), uint64(front + _scaled(position, count - front))
        items[here], items[other] = items[other], items[here]
    state[0] = position


@inlined
def shuffle_to_front(state: Array, items: Array, front: int, end: int) -> None:
    """Swap a random one of items[front:end] to the front."""
    other = uint64(front + below(state, end - front))
    items[uint64(front)], items[other] = items[other], items[uint64(front)]
