"""Run a function down every path of its tree, and add up the chance of each allocation."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from random import Random
from statistics import fmean
from typing import Any

from ...waits import WAITS, give_a_sign_of_life
from .own_chance import watching
from .path import DIFFERS, MAX_BRANCHES, ONLY_RNG, TOO_MANY, Fork, Path, Stop
from .stand_in import StandIn

Answer = list[tuple[float, tuple[int, ...]]]
"""What one run returns: allocations with their chances, which are most often a single one."""

ALL_RUN_TWICE, THEN_ONE_IN = 2000, 8
"""So many branches are run twice, to see that they repeat. Of the rest, one stretch in eight is."""
_LONGEST_STRETCH = 64
_REPEATS_OF_THE_FIRST, _SECONDS_FOR_REPEATS = 24, 0.05
_WORTH_AN_ESTIMATE, _SECONDS_WORTH_A_WORD = 1000, 1.0


class Walk:
    """One function on one instance. `generators` are those that it must leave alone."""

    def __init__(self, name: str, run: Callable[[Any], Answer], generators: list[Any]) -> None:
        self.path, self.run, self.generators = Path(name), run, generators
        self._lotteries: dict[Any, Any] = {}

    def branches(self) -> float:
        """Estimate the number of branches, or raise UntraceableError."""
        with self._opened():
            return self._estimate()

    def chances(self) -> dict[tuple[int, ...], float]:
        """The chance of each allocation, or UntraceableError."""
        shares: dict[tuple[int, ...], list[float]] = defaultdict(list)
        with self._opened(), watching(self.generators) as used:
            for chance, answer in self._tips(used):
                for share, plots in answer:
                    shares[plots].append(chance * share)
        return {plots: math.fsum(parts) for plots, parts in shares.items()}

    @contextmanager
    def _opened(self) -> Iterator[None]:
        try:
            yield
        finally:
            self.path.is_over, self.path.forks, self.path.depth = True, [], 0

    def _tips(self, used: Callable[[], str | None]) -> Iterator[tuple[float, Answer]]:
        """Yield each branch's chance and answer, in stretches that are checked one by one."""
        started, has_spoken = time.perf_counter(), False
        start: list[Fork] | None = []
        done, stretches, estimate = 0, 0, 0.0
        while start is not None:
            size = min(max(done, 1), _LONGEST_STRETCH)
            tips, following = self._stretch(start, size)
            # An import or another thread may use a generator once, so only a second use counts.
            if used() or done < ALL_RUN_TWICE or stretches % THEN_ONE_IN == 0:
                self._repeat(start, size, (tips, following), used)
            if not done:
                first = tips, following
            yield from tips
            start, done, stretches = following, done + len(tips), stretches + 1
            if start and done >= MAX_BRANCHES:
                raise self.path.refused(TOO_MANY, "use a smaller instance")
            if start and not estimate and max(done, start[-1].ways) > _WORTH_AN_ESTIMATE:
                estimate = self._estimate()
            if start and not has_spoken and time.perf_counter() - started > _SECONDS_WORTH_A_WORD:
                has_spoken = True
                WAITS.info(
                    f"Following every draw of {self.path.name}, which can take up to "
                    f"{MAX_BRANCHES:,} runs of it."
                )
        ended = time.perf_counter()
        for _ in range(max(1, _REPEATS_OF_THE_FIRST - done)):
            self._repeat([], 1, first, used)
            if time.perf_counter() - ended > _SECONDS_FOR_REPEATS:
                break

    def _stretch(
        self, start: list[Fork], size: int
    ) -> tuple[list[tuple[float, Answer]], list[Fork] | None]:
        """Run up to `size` paths from this one. Also return the path that follows them, if any."""
        path, tips = self.path, []
        path.forks = list(start)
        for _ in range(size):
            answer = self._run()
            tips.append((path.chance, answer))
            if not path.advance():
                return tips, None
        return tips, path.forks

    def _repeat(
        self, start: list[Fork], size: int, before: object, used: Callable[[], str | None]
    ) -> None:
        again = self._stretch(start, size)
        if source := used():
            raise self.path.refused(f"it has randomness of its own, from {source}", ONLY_RNG)
        if again != before:
            raise self.path.refused(DIFFERS, ONLY_RNG)

    def _estimate(self) -> float:
        """Knuth's estimate: the mean of `Path.ways` over random paths is the number of branches."""
        path, ways = self.path, list[int]()
        path.at_random = Random(0)
        for probes in (1, 16, 128, 1024):
            while len(ways) < probes:
                path.forks = []
                self._run()
                ways.append(path.ways)
            is_near_the_limit = MAX_BRANCHES / 8 < fmean(ways) < MAX_BRANCHES * 8
            if ways == [1] or (probes > 1 and not is_near_the_limit):
                break
        path.at_random = None
        if fmean(ways) > MAX_BRANCHES:
            raise path.refused(f"{TOO_MANY} (about {fmean(ways):.1e})", "use a smaller instance")
        return fmean(ways)

    def _run(self) -> Answer:
        path = self.path
        path.depth = 0
        try:
            answer = self.run(StandIn(path, self._lotteries))
        except (Stop, Exception) as error:
            if path.refusal:
                raise path.refusal from None
            if StandIn.__name__ in str(error):  # Compiled code looks at the true type.
                raise path.refused(
                    "it hands rng to another library", "draw from rng alone"
                ) from None
            raise
        if path.refusal:
            raise path.refusal
        if path.depth < len(path.forks):
            raise path.refused(DIFFERS, ONLY_RNG)
        give_a_sign_of_life()
        return answer
