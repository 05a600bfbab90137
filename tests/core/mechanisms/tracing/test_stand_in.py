"""The stand-in for a Generator, against the real one."""

from collections import Counter, defaultdict

import numpy as np
import pytest

from landalloc_core.mechanisms.tracing.walk import Walk

GRID = np.arange(6).reshape(2, 3)


def shuffled(rng, x, **options):
    assert rng.shuffle(x, **options) is None
    return x


def half_shuffled(rng):
    x = np.arange(4)
    rng.shuffle(x[1:])
    return x


def spoiled(rng):
    first, second = rng.permutation(3), rng.choice(3, 2, replace=False)
    seen = first.tolist(), second.tolist()
    first[:], second[:] = 9, 9
    return seen


CALLS = """
    rng.integers(3)
    rng.integers(2, 5)
    rng.integers(-2, 1)
    rng.integers(2, 4, endpoint=True)
    rng.integers(0, endpoint=True)
    rng.integers(np.int32(3))
    rng.integers(2.7)
    rng.integers(3, size=2)
    rng.integers(2, size=(2, 2), dtype=np.uint8)
    rng.integers(3, size=())
    rng.integers(3, size=0)
    rng.integers(2, dtype=bool)
    rng.integers(3, dtype=int)
    rng.integers([1, 2, 3])
    rng.integers([0, 5], [[6], [7]], endpoint=False) % 2
    rng.integers(low=1, high=[1, 3], endpoint=True)
    rng.choice(3)
    rng.choice(np.int64(3), 2)
    rng.choice(3, ())
    rng.choice(4, 0)
    rng.choice([5, 5, 7])
    rng.choice((0.5, 2))
    rng.choice(range(2, 5))
    rng.choice(["a", "bc"])
    rng.choice(["a", "bc"], ())
    rng.choice(["a", "bc", "d"], 2, replace=False)
    rng.choice([None, "a"])
    rng.choice([(0, 1), (2, 3)])
    rng.choice(GRID, axis=1)
    rng.choice(GRID, 2, axis=-1, replace=False)
    rng.choice(GRID, (1, 2))
    rng.choice(GRID, ())
    rng.choice(4, (2, 1), False)
    rng.choice(4, replace=False, shuffle=False)
    rng.choice(3, p=[0.2, 0, 0.8])
    rng.choice(2, p=np.float32([0.1, 0.9]))
    rng.choice([4, 5, 6], 2, p=[0.1, 0.3, 0.6])
    rng.choice(4, 2, replace=False, p=[0.05, 0.25, 0, 0.7])
    rng.choice(4, 3, replace=False, p=[0.05, 0.15, 0.1, 0.7], shuffle=False)
    rng.choice(GRID, p=[0.1, 0.2, 0.7], axis=1)
    rng.permutation(0)
    rng.permutation(4)
    rng.permutation(np.int8(3))
    rng.permutation([1, 1, 2])
    rng.permutation([])
    rng.permutation(range(3))
    rng.permutation(["a", "bc", "d"])
    rng.permutation(GRID)
    rng.permutation(GRID, axis=1)
    shuffled(rng, ["a", (1, 2), None])
    shuffled(rng, [])
    shuffled(rng, GRID.copy())
    shuffled(rng, GRID.copy(), axis=1)
    half_shuffled(rng)
    spoiled(rng)
    [rng.integers(k + 1) for k in range(rng.choice(4, p=[0.1, 0.2, 0.3, 0.4]))]
    isinstance(rng, np.random.Generator), hasattr(rng, "randint"), hasattr(rng, "random")
"""
MISTAKES = """
    rng.integers(0)
    rng.integers(3, 3)
    rng.integers(300, dtype=np.int8)
    rng.choice([])
    rng.choice(0)
    rng.choice("abc")
    rng.choice({1, 2})
    rng.choice(2, 3, replace=False)
    rng.choice(2, p=[0.5, 0.6])
    rng.choice(2, p=[1.5, -0.5])
    rng.choice(3, p=[0.5, 0.5])
    rng.choice(3, 2, replace=False, p=[1, 0, 0])
    rng.permutation("abc")
    rng.permutation(2.0)
    rng.permutation([1, 2], axis=1)
    rng.randint(3)
"""


def as_function(call):
    """The call, as a function that describes its answer with its type, dtype and shape."""
    function = eval(f"lambda rng: ({call})")

    def described(rng):
        answer = function(rng)
        if isinstance(answer, np.ndarray):
            return str(answer.dtype), answer.shape, repr(answer.tolist())
        return type(answer).__name__, repr(answer)

    return described


def followed(function):
    return Walk("f", lambda rng: [(1.0, function(rng))], []).chances()


@pytest.mark.parametrize("trials", [600, pytest.param(20_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("call", [line.strip() for line in CALLS.strip().splitlines()])
def test_its_chances_are_the_real_frequencies(call, trials):
    function, rng = as_function(call), np.random.default_rng(0)
    chances, seen = followed(function), Counter(function(rng) for _ in range(trials))
    assert sum(chances.values()) == pytest.approx(1, abs=1e-12)
    assert seen.keys() <= chances.keys()
    for answer, chance in chances.items():
        assert abs(seen[answer] - trials * chance) < 4.5 * (trials * chance) ** 0.5 + 1


@pytest.mark.parametrize("call", [line.strip() for line in MISTAKES.strip().splitlines()])
def test_a_mistake_raises_what_numpy_raises(call):
    with pytest.raises((ValueError, TypeError, AttributeError)) as real:
        as_function(call)(np.random.default_rng(0))
    with pytest.raises(real.type) as ours:
        followed(as_function(call))
    assert ours.type is real.type


def test_weighted_draws_without_replacement_have_the_textbook_chances():
    p, expected = [0.1, 0.3, 0.6], defaultdict(float)
    for a, b in [(a, b) for a in range(3) for b in range(3) if a != b]:
        expected[a, b] = p[a] * p[b] / (1 - p[a])
    assert followed(lambda rng: tuple(rng.choice(3, 2, False, p))) == pytest.approx(expected)
