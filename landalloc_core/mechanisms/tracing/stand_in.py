"""The stand-in for a NumPy Generator, which answers each draw as a path says.

The commonest calls are answered directly. Any other is first made on a real Generator, so that
NumPy itself checks the arguments, and shows the type and the shape of the answer.
"""

import math
from functools import cache, lru_cache
from typing import Any, NoReturn

import numpy as np

from .path import Path

_FOLLOWED = "draw only with rng.integers, rng.choice, rng.permutation and rng.shuffle"
_FOR_A_CONTINUOUS_DRAW = (
    "use rng.choice(2, p=[1 - q, q]) for a coin with chance q, and rng.permutation(n) for an order"
)
_DISCRETE = (
    *("binomial", "bytes", "geometric", "hypergeometric", "logseries", "multinomial", "zipf"),
    *("multivariate_hypergeometric", "negative_binomial", "permuted", "poisson", "spawn"),
)


class StandIn:
    """Follows `integers`, `choice`, `permutation` and `shuffle`, and refuses the rest by name."""

    __slots__ = ("lotteries", "path")

    def __init__(self, path: Path, lotteries: dict[Any, Any]) -> None:
        self.path = path
        self.lotteries = lotteries  # those of the built-ins, which all runs of a walk share

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: bool = False,
    ) -> Any:
        first, end = (0, low) if high is None else (low, high)
        is_plain = type(first) is type(end) is int and size is None and dtype is np.int64
        if is_plain and not endpoint and 0 <= first < end < 2**63:
            return np.int64(first + self.path.answer(end - first))
        like = _real().integers(low, high, size, dtype, endpoint)
        if not np.size(like):
            return like
        firsts, ends = (map(int, np.broadcast_to(x, np.shape(like)).flat) for x in (first, end))
        drawn = [a + self.path.answer(b - a + bool(endpoint)) for a, b in zip(firsts, ends)]
        return _shaped(drawn, like)

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any:
        items = np.asarray(a)
        if size is None and p is None and axis == 0 and items.ndim == 1 and len(items):
            return items[self.path.answer(len(items))]
        like = _real().choice(a, size, replace, p, axis, shuffle)
        among = items.shape[axis] if items.ndim else int(items.item())
        count = 1 if size is None else int(np.prod(size))
        if p is not None:
            drawn = self._weighted(np.asarray(p, float).tolist(), count, replace)
        elif replace:
            drawn = [self.path.answer(among) for _ in range(count)]
        elif shuffle or count < 2:
            drawn = list(self._distinct(among, count))
        else:
            self.path.refuse(
                "rng.choice(shuffle=False) leaves the order to NumPy's algorithm", "leave it out"
            )
        if not items.ndim:
            return _shaped(drawn, like)
        places = np.array(drawn, np.intp).reshape(() if size is None else size)
        if size is not None and not places.ndim and items.ndim == 1:
            return items[drawn].reshape(())  # NumPy gives an array for size=(), not an item.
        return items.take(places, axis)

    def permutation(self, x: Any, axis: int = 0) -> Any:
        if isinstance(x, int | np.integer):
            return np.array(self._distinct(max(int(x), 0), max(int(x), 0)), np.int64)
        items = np.asarray(x)
        if axis != 0 or not items.ndim:
            _real().permutation(x, axis)
        return items.take(self.permutation(items.shape[axis]), axis)

    def shuffle(self, x: Any, axis: int = 0) -> None:
        if type(x) is list and axis == 0:
            x[:] = [x[place] for place in self._distinct(len(x), len(x))]
        elif type(x) is np.ndarray and x.ndim:
            x[...] = self.permutation(x, axis)
        else:
            self.path.refuse(
                f"it calls rng.shuffle on a {type(x).__name__} along axis {axis}",
                "shuffle a list or an array",
            )

    def _distinct(self, among: int, count: int) -> tuple[int, ...]:
        """Draw `count` different numbers below `among`, at one fork."""
        ways = math.perm(among, min(count, 20))  # Twenty factors are already far too many.
        return _arrangement(among, count, self.path.answer(ways))

    def _weighted(self, p: list[float], count: int, replace: bool) -> list[int]:
        left, drawn = [place for place, weight in enumerate(p) if weight > 0], []
        for _ in range(count):
            total = math.fsum(p[place] for place in left)
            answer = self.path.answer(len(left), tuple(p[place] / total for place in left))
            drawn.append(left[answer] if replace else left.pop(answer))
        return drawn

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Pass `isinstance`, so that a function takes the same course as when it is sampled."""
        return np.random.Generator

    def __getattr__(self, name: str) -> Any:
        # NumPy asks for a capsule when it is to build a generator on this one.
        if name in ("bit_generator", "_bit_generator", "capsule"):
            self.path.refuse("it hands rng to default_rng or to another library", _FOLLOWED)
        if name.startswith("_") or not hasattr(np.random.Generator, name):
            raise AttributeError(f"'Generator' object has no attribute {name!r}")

        def refuse(*arguments: object, **options: object) -> NoReturn:
            call = f"it, or a library that it hands rng to, calls rng.{name}()"
            if name in _DISCRETE:
                self.path.refuse(call, _FOLLOWED)
            self.path.refuse(f"{call}, which is a continuous draw", _FOR_A_CONTINUOUS_DRAW)

        return refuse

    def __repr__(self) -> str:
        return "Generator(followed exactly)"

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        self.path.refuse("it copies rng, or sends it to another process", _FOLLOWED)


@cache
def _real() -> np.random.Generator:
    return np.random.default_rng(0)


def _shaped(drawn: list[int], like: Any) -> Any:
    if isinstance(like, np.ndarray):
        return np.array(drawn, like.dtype).reshape(like.shape)
    return type(like)(drawn[0])


@lru_cache(maxsize=8192)
def _arrangement(among: int, count: int, number: int) -> tuple[int, ...]:
    """The arrangement with this number, of `count` different numbers below `among`."""
    drawn: list[int] = []
    for left in range(among, among - count, -1):
        number, place = divmod(number, left)
        for taken in sorted(drawn):
            place += place >= taken
        drawn.append(place)
    return tuple(drawn)
