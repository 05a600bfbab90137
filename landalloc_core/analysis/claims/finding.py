"""The outcome of trying a claim, and random instances to try it on."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ...generators import generate, with_phi
from ...generators.families import FAMILIES
from ...instance import Instance
from ...seeds import stream

MAPS = ("path", "cycle", "star", "grid", "village", "voronoi", "random")


class Finding(NamedTuple):
    claim: str
    computed: str
    instances: int
    agrees: bool  # whether the computation agrees with the claim as corrected
    printed: str | None = None  # what the paper says instead, where we differ


Claim = Callable[[int], Finding]
"""A function that takes a seed and tries one claim."""


def close(computed: float, claimed: float) -> bool:
    return abs(computed - claimed) <= 1e-9 * max(1.0, abs(claimed))


def family(name: str, n: int, phi: float) -> Instance:
    return with_phi(FAMILIES[name](n, stream(name)), phi)


def sample(
    seed: int, count: int, sizes: Sequence[int], phis: Sequence[float], valuations: Sequence[str]
) -> Iterator[Instance]:
    """Yield random instances over every kind of map. Uniform values make them generic."""
    rng = stream("claims", seed)
    for replicate in range(count):
        valuation = str(rng.choice(valuations))
        yield generate(
            int(rng.choice(sizes)),
            MAPS[replicate % len(MAPS)],
            valuation,
            phi=float(rng.choice(phis)),
            friend_fraction=float(rng.choice([0.7, 1.0])),
            seed=seed,
            replicate=replicate,
            valuation_params={"p": rng.choice([0.1, 0.2, 0.5])} if valuation == "binary" else {},
        )
