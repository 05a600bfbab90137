"""What cannot be followed exactly is refused, by name and soon, and never answered wrongly."""

import copy
import itertools
import logging
import random
import secrets
from collections import deque
from functools import partial

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import landalloc_core as la
import plain_mechanisms
from landalloc_core.mechanisms.tracing import walk
from landalloc_core.waits import signs_of_life_to

TWO = la.Instance([[1, 0], [1, 0]])
KEPT = np.random.default_rng(1)


class Holder:
    source = random.Random(3)

    def draw(self):
        return self.source.random()


UNFOLLOWED = [
    (lambda rng: rng.random(), r"rng.random\(\), which is a continuous draw; use rng.choice"),
    (lambda rng: rng.standard_normal(2), r"rng.standard_normal\(\)"),
    (lambda rng: rng.binomial(2, 0.5), r"rng.binomial\(\); draw only with rng.integers"),
    (lambda rng: rng.spawn(1), r"rng.spawn\(\)"),
    (lambda rng: rng.choice(3, 2, replace=False, shuffle=False), "shuffle=False"),
    (lambda rng: rng.shuffle(deque([1, 2])), "rng.shuffle on a deque"),
    (lambda rng: rng.bit_generator.state, "another library"),
    (lambda rng: np.random.default_rng(rng), "hands rng to default_rng"),
    (lambda rng: nx.gnp_random_graph(3, 0.5, seed=rng), "library"),
    (lambda rng: stats.norm.rvs(random_state=rng), "library"),
    (lambda rng: copy.deepcopy(rng), "copies rng"),
    (lambda rng: rng.integers(2**32), "if you draw a seed, pass rng itself"),
    (lambda rng: la.allocate(la.Instance(np.eye(2)), "rsd"), "without a seed.*pass seed=rng"),
    (lambda rng: la.allocate(la.Instance(np.eye(13)), "rsd", seed=rng), "at most 12 plots"),
]


@pytest.mark.filterwarnings("ignore:your mechanism may be wrong")
@pytest.mark.parametrize("caught", [(), Exception, BaseException])
@pytest.mark.parametrize(("draw", "words"), UNFOLLOWED)
def test_a_refusal_names_its_cause_and_cannot_be_swallowed(draw, words, caught):
    def mine(instance, rng):
        try:
            draw(rng)
        except caught:
            return [1, 0]
        return [0, 1]

    with pytest.raises(la.UnsupportedError, match=f"mine cannot be followed exactly.*{words}"):
        la.expectation(TWO, mine)
    assert la.allocate(TWO, mine).plots == (0, 1)


def from_a_default(source=np.random.RandomState(2)):  # noqa: B008
    return source.rand()


OWN_SOURCES = [
    (lambda: random.random(), "Python's random module"),
    (lambda: np.random.rand(), "numpy.random"),
    (lambda: np.random.default_rng().random(), "without a seed"),
    (lambda: random.Random().random(), "without a seed"),
    (lambda: secrets.randbelow(10**9) / 10**9, "without a seed"),
    (lambda: KEPT.random(), "a generator of its own"),
    (np.random.default_rng(4).random, "a generator of its own"),
    (partial(Holder.draw, Holder()), "a generator of its own"),
    (from_a_default, "a generator of its own"),
]


@pytest.mark.parametrize("branches", [1, 300])
@pytest.mark.parametrize(("draw", "words"), OWN_SOURCES)
def test_randomness_of_its_own_is_caught_however_rarely_it_matters(draw, words, branches):
    def mine(instance, rng):
        is_the_place = branches == 1 or rng.integers(branches) == 271
        return [1, 0] if is_the_place and draw() < 1e-12 else [0, 1]

    before = random._urandom, random.Random.seed
    with pytest.raises(la.UnsupportedError, match=f"randomness of its own, from .*{words}"):
        la.expectation(TWO, mine)
    assert (random._urandom, random.Random.seed) == before


def test_it_is_caught_in_a_stretch_that_is_not_run_twice(monkeypatch):
    monkeypatch.setattr(walk, "ALL_RUN_TWICE", 0)
    monkeypatch.setattr(walk, "THEN_ONE_IN", 10**9)

    def mine(instance, rng):
        drawn = rng.integers(900)
        assert drawn < 400, "the walk went on"
        return [1, 0] if drawn == 271 and random.random() < 1e-12 else [0, 1]

    with pytest.raises(la.UnsupportedError, match="randomness of its own"):
        la.expectation(TWO, mine)


@pytest.mark.parametrize(
    "answer",
    [
        lambda calls, rng: calls % 2,
        lambda calls, rng: calls % 10 == 9,
        lambda calls, rng: rng.integers(2 + calls % 2) * 0,
        lambda calls, rng: rng.choice(2, p=[1 / (2 + calls), 1 - 1 / (2 + calls)]),
        lambda calls, rng: calls == 0 and rng.integers(2),
        lambda calls, rng: rng.integers(200) == 150 and calls % 3 == 0,
    ],
)
def test_a_memory_is_caught(answer, monkeypatch):
    monkeypatch.setattr(walk, "_SECONDS_FOR_REPEATS", 1e9)
    for phase in range(3):
        calls = itertools.count(phase)
        try:
            la.expectation(TWO, lambda _, rng, c=calls: [1, 0] if answer(next(c), rng) else [0, 1])
        except la.UnsupportedError as error:
            assert "answers differently to the same draws" in str(error)
            return
    pytest.fail("the function was followed")


def test_generators_that_it_seeds_itself_and_a_single_stray_draw_are_harmless():
    strays = [random.random]

    def mine(instance, rng):
        while strays:  # An import may do this.
            strays.pop()()
        random.Random(5).random()
        return np.random.default_rng(int(rng.integers(4))).permutation(2)

    share = np.mean([np.random.default_rng(k).permutation(2)[0] for k in range(4)])
    assert la.expectation(TWO, mine).probabilities[0, 1] == share


def test_an_rng_that_is_kept_for_later_is_refused():
    kept = []

    def mine(instance, rng):
        kept.append(rng)
        return kept[0].permutation(2)

    la.expectation(TWO, mine)
    with pytest.raises(la.UnsupportedError, match="the rng of an earlier call"):
        la.expectation(TWO, mine)


def counted(function):
    calls = []

    def mine(instance, rng):
        calls.append(1)
        return function(instance, rng)

    return mine, calls


def until_lucky(instance, rng, wanted):
    while (plots := rng.permutation(instance.m))[0] != wanted:
        pass
    return plots


@pytest.mark.parametrize(
    ("function", "n"),
    [
        (partial(plain_mechanisms.rsd, ties="random"), 7),
        (partial(plain_mechanisms.rsd, ties="random"), 35),
        (partial(plain_mechanisms.rsd_star, ties="random"), 35),
        (partial(plain_mechanisms.rsd_star, ties="first"), 10),
        (partial(until_lucky, wanted=0), 3),
        (partial(until_lucky, wanted=2), 3),
    ],
)
def test_too_many_branches_are_refused_after_few_runs(function, n):
    mine, calls = counted(function)
    with pytest.raises(la.UnsupportedError, match="more than 1,000,000 ways"):
        la.expectation(la.Instance(np.ones((n, n))), mine)
    assert len(calls) < 1500


def test_a_deep_tree_with_few_branches_is_followed():
    def mine(instance, rng):
        return [1, 0] if all(rng.integers(2) == 0 for _ in range(30)) else [0, 1]

    assert la.expectation(TWO, mine).probabilities[0, 1] == 2.0**-30


def test_the_limit_holds_where_the_estimate_is_too_low(monkeypatch):
    monkeypatch.setattr(walk, "MAX_BRANCHES", 100)
    with pytest.raises(la.UnsupportedError, match="ways"):
        la.expectation(TWO, lambda _, rng: rng.permutation(2 + 0 * rng.integers(200)))


@pytest.mark.slow
def test_random_ties_on_six_equal_plots_are_within_the_limit():
    def mine(instance, rng):
        free, plots = list(range(6)), [0] * 6
        for agent in rng.permutation(6).tolist():
            plots[agent] = free.pop(rng.integers(len(free)))
        return plots

    exact = la.expectation(la.Instance(np.ones((6, 6))), mine)
    assert exact.probabilities == pytest.approx(np.full((6, 6), 1 / 6), abs=1e-14)


def test_a_long_walk_gives_signs_of_life_and_a_reason(monkeypatch, caplog):
    monkeypatch.setattr(walk, "_SECONDS_WORTH_A_WORD", 0)
    (mine, calls), signs = counted(lambda instance, rng: rng.permutation(4)), []
    with caplog.at_level(logging.INFO), signs_of_life_to(lambda: signs.append(1)):
        la.expectation(la.Instance(np.eye(4)), mine)
    assert len(signs) == len(calls)
    assert caplog.text.count("Following every draw of mine") == 1


def test_its_own_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        la.expectation(TWO, lambda _, rng: [0, 1 // int(rng.integers(2))])


def test_a_forgotten_rng_gets_a_warning_when_sampled_but_a_chosen_seed_does_not(recwarn):
    instance = la.Instance(np.ones((2, 2)))
    la.expectation(instance, lambda one, rng: la.allocate(one, "rsd", seed=0))
    la.expectation(instance, lambda one, rng: la.allocate(one, "optimum"))
    drawn = la.allocate(instance, "rsd")
    assert not recwarn
    with pytest.warns(UserWarning, match="calls rsd without a seed"):
        assert la.allocate(instance, lambda one, rng: la.allocate(one, "rsd")).plots == drawn.plots
