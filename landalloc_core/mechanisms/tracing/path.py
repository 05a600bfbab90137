"""One way through the tree of a function's draws, and the step to the next."""

from random import Random
from typing import NamedTuple, NoReturn

from ...errors import UnsupportedError

MAX_BRANCHES = 1_000_000
"""The most ways in which a function's draws may fall. Random ties on six plots take 720 × 720."""
_LONGEST_ODDS = 2**60
"""A path is given up once the answers to its draws multiply to this, since it may never end."""

TOO_MANY = f"its draws can fall in more than {MAX_BRANCHES:,} ways"
DIFFERS = "it answers differently to the same draws, so it has randomness or a memory of its own"
ONLY_RNG = "take all randomness from rng, and change nothing that outlasts a call"


class UntraceableError(UnsupportedError):
    """A function can be sampled on this instance, but its draws cannot all be followed."""


class Stop(BaseException):
    """Ends a run that has been refused. It is no Exception, so `except Exception` lets it by."""


class Fork(NamedTuple):
    """A draw, and the answer that the path gives to it."""

    answer: int
    answers: int
    weights: tuple[float, ...] | None  # the chance of each answer; None if they are equal
    reached: float  # the chance of coming to this draw
    ways: int  # the product of `answers` over the path up to and including this draw

    @property
    def chance(self) -> float:
        if self.weights is None:
            return self.reached / self.answers
        return self.reached * self.weights[self.answer]


class Path:
    """The answers for one run. Past its last fork, it grows by the first answer to each draw."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.forks: list[Fork] = []
        self.depth = 0  # how many of the forks this run has passed
        self.at_random: Random | None = None  # If set, it chooses the answers at new forks.
        self.refusal: UntraceableError | None = None  # It outlives even a bare `except`.
        self.is_over = False

    def answer(self, answers: int, weights: tuple[float, ...] | None = None) -> int:
        """Answer a draw with a number below `answers`. Any `weights` are above 0 and sum to 1."""
        if answers == 1:
            return 0
        if self.depth == len(self.forks):
            self._grow(answers, weights)
        answer, expected, known, _, _ = self.forks[self.depth]
        if answers != expected or (weights is not known and weights != known):
            self.refuse(DIFFERS, ONLY_RNG)
        self.depth += 1
        return answer

    def _grow(self, answers: int, weights: tuple[float, ...] | None) -> None:
        if self.is_over:
            raise UntraceableError(f"{self.name} uses the rng of an earlier call; {ONLY_RNG}")
        if answers > MAX_BRANCHES:
            self.refuse(TOO_MANY, "use a smaller instance, or if you draw a seed, pass rng itself")
        if (ways := self.ways * answers) > _LONGEST_ODDS:
            self.refuse(
                TOO_MANY, "use a smaller instance, and no loop that draws until it is lucky"
            )
        answer = self.at_random.randrange(answers) if self.at_random else 0
        self.forks.append(Fork(answer, answers, weights, self.chance, ways))

    @property
    def chance(self) -> float:
        return self.forks[-1].chance if self.forks else 1.0

    @property
    def ways(self) -> int:
        """How many branches the tree would have if every path forked as this one does."""
        return self.forks[-1].ways if self.forks else 1

    def advance(self) -> bool:
        """Turn to the next path, as an odometer does. Return False after the last."""
        while self.forks:
            answer, answers, weights, reached, ways = self.forks.pop()
            if answer + 1 < answers:
                self.forks.append(Fork(answer + 1, answers, weights, reached, ways))
                return True
        return False

    def refused(self, cause: str, fix: str) -> UntraceableError:
        return UntraceableError(
            f"{self.name} cannot be followed exactly: {cause}; {fix}, or sample with trials"
        )

    def refuse(self, cause: str, fix: str) -> NoReturn:
        """End the run from inside the user's function."""
        self.refusal = self.refusal or self.refused(cause, fix)
        raise self.refusal if self.is_over else Stop
