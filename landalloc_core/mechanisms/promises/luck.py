"""The chance in a draw of promises.

The raw output of PCG64 is the one random stream that NumPy promises never to change.
"""

import numpy as np

from ...instance import Floats, Instance
from ...seeds import derive_seed


def shuffled(instance: Instance, stream: str, seed: int, trial: int) -> tuple[int, ...]:
    """An order of the agents."""
    numbers = np.random.PCG64(derive_seed(stream, seed, trial)).random_raw(instance.n)
    return tuple(np.argsort(numbers, kind="stable").tolist())


def wishes_for_plots(instance: Instance, ties: str, seed: int, trial: int) -> Floats:
    """Each agent's wish for each plot, by which she breaks ties."""
    n, m = instance.n, instance.m
    # The first n numbers of this stream make the order.
    numbers = np.random.PCG64(derive_seed("promises", seed, trial)).random_raw(n + n * m)
    wishes = numbers[n:].reshape(n, m).argsort(axis=1, kind="stable").astype(float)
    if ties in ("first", "ranking"):
        wishes[:] = -np.arange(m) if ties == "first" else wishes[0]
    return wishes
