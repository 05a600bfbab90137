"""A plain function gets the same exact answers as the built-in that it imitates or builds on."""

from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.mechanisms import REGISTRY
from plain_mechanisms import REWRITTEN
from support import small_instance

THREE = la.Instance([[1, 0.9, 0], [1, 0, 0.4], [1, 0.1, 0]], [(1, 2)], [(0, 1, 0.5)])
FEW_AND_MANY = [range(9), pytest.param(range(9, 150), marks=pytest.mark.slow)]


def assert_same(one, other):
    assert one.utilities == pytest.approx(other.utilities, abs=1e-12)
    assert one.probabilities == pytest.approx(other.probabilities, abs=1e-12)


@pytest.mark.parametrize("seeds", FEW_AND_MANY)
@pytest.mark.parametrize("function", REWRITTEN)
def test_a_rewritten_built_in_has_its_expectation(function, seeds):
    name = function.__name__
    for seed in seeds:
        instance = small_instance(seed, 4, REGISTRY[name].takes_many_friends and seed % 2 == 1)
        if name == "promise_rsd":  # Its lists differ from the weights only for one-sided wishes.
            instance = instance.with_friends(f for f in instance.friends if all(f[2:]))
        ties = ("random", "ranking", "first")[seed % 3]
        assert_same(la.expectation(instance, function, ties), la.expectation(instance, name, ties))


@pytest.mark.parametrize("name", la.MECHANISMS)
@pytest.mark.slow
def test_a_function_can_build_on_any_built_in(name):
    for seed, ties in enumerate(("random", "ranking", "first", "friend")):
        instance = small_instance(seed + 2, 4)
        order = list(range(instance.n))[::-1] if seed == 2 else None
        if ties == "friend" and REGISTRY[name].lies.agents_look_ahead:
            continue

        def mine(instance, rng, rule=ties, order=order):
            return la.allocate(instance, name, rng, rule, order)

        assert_same(la.expectation(instance, mine), la.expectation(instance, name, ties, order))


def best_of_two(instance, rng):
    draws = [la.allocate(instance, name, seed=rng) for name in ("on_ct_rsd", "promise_rsd")]
    return max(draws, key=lambda drawn: drawn.welfare)


def last_takes_the_first_ones_plot(instance, rng):
    drawn = la.allocate(instance, "on_ca_rsd", seed=rng)
    plots, first, last = list(drawn), drawn.picks[0], drawn.picks[-1]
    if first.role == "leader":
        plots[first.agent], plots[last.agent] = last.plot, first.plot
    return plots


def in_a_drawn_order(instance, rng):
    order = rng.choice(3, 3, replace=False, p=[0.7, 0.2, 0.1])
    return la.allocate(instance.with_friends([]), "rsd", seed=rng, order=order).plots


def a_lottery_after_a_draw(instance, rng):
    return [(0.25, rng.permutation(3)), (0, [0, 1, 2]), (Fraction(3, 4), (2, 0, 1))]


def on_her_own(instance, rng):
    return la.allocate(instance, a_lottery_after_a_draw, seed=rng).plots[::-1]


@pytest.mark.parametrize(
    "function",
    [
        best_of_two,
        last_takes_the_first_ones_plot,
        in_a_drawn_order,
        a_lottery_after_a_draw,
        on_her_own,
    ],
)
def test_following_a_function_agrees_with_sampling_it(function):
    chances = la.expectation(THREE, function).probabilities
    plots = la.simulate(THREE, function, 500, keep_plots=True).plots
    seen = np.eye(3)[plots].mean(axis=0)
    assert (abs(seen - chances) <= 4 * np.sqrt(chances * (1 - chances + 1e-12) / 500) + 1e-12).all()


def test_a_generator_as_the_seed_decides_the_draw_and_moves_on():
    instance, (one, other) = la.generate(12), map(np.random.default_rng, (7, 7))
    draws = [la.allocate(instance, "rsd", seed=one) for _ in range(3)]
    assert draws == [la.allocate(instance, "rsd", seed=other) for _ in range(3)]
    assert len(set(draws)) == 3


def test_a_followed_allocation_equals_a_drawn_one():
    def mine(instance, rng):
        for name in ("rsd", "two_approx"):
            followed = la.allocate(instance, name, rng, order=[2, 0, 1])
            drawn = la.allocate(instance, name, 0, order=[2, 0, 1])
            assert followed == drawn and drawn == followed and hash(followed) == hash(drawn)
        return followed

    assert la.expectation(THREE, mine).welfare == la.allocate(THREE, "two_approx").welfare


def test_a_returned_lottery_is_exact_at_any_size():
    instance, turn = la.generate(40), np.roll(np.arange(40), 1)
    exact = la.expectation(instance, lambda *_: zip([0.3, 0.7], [np.arange(40), turn]))
    expected = 0.3 * instance.utilities(np.arange(40)) + 0.7 * instance.utilities(turn)
    assert exact.utilities == pytest.approx(expected)


@pytest.mark.parametrize("call", [la.expectation, la.allocate])
@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ([(0.5, [0, 1, 2]), (0.4, [1, 0, 2])], "must sum to 1, not 0.9"),
        ([(-0.5, [0, 1, 2]), (1.5, [1, 0, 2])], "from 0 to 1, not -0.5"),
        ([(float("nan"), [0, 1, 2])], "from 0 to 1, not nan"),
        ([([0, 1, 2], 1.0)], r"a list of \(probability, plots\)"),
        ([(1, [0, 1, 2]), 3], r"a list of \(probability, plots\)"),
        ([(1, [0, 1, 2]), (0, [0, 0, 2])], "gives plot 0 to two agents"),
        ([], "one plot index for each"),
        (None, "one plot index for each"),
        ((1.0, [0, 1]), "put the pair in a list"),
    ],
)
def test_what_is_returned_is_checked(call, returned, words):
    with pytest.raises(la.InputError, match=words):
        call(THREE, lambda *_: returned)


def test_a_function_cannot_harm_the_instance_or_its_own_later_runs():
    instance = la.Instance(THREE.values, THREE.edges, THREE.friends)

    zeros = la.Instance(np.zeros((3, 3))).values

    def careless(instance, rng):
        plots = la.allocate(instance, "on_ca_rsd", seed=rng)
        with suppress(ValueError):
            instance.values.setflags(write=True)
            instance.values[:] = 0
        instance.values, instance.friends, instance.edges = zeros, (), ()
        la.allocate(instance, "rsd", seed=0)
        return plots

    assert_same(la.expectation(instance, careless), la.expectation(THREE, "on_ca_rsd"))
    la.simulate(instance, careless, 3)
    assert instance == THREE and (instance.values == THREE.values).all()
    assert la.simulate(instance, "rsd", 50) == la.simulate(THREE, "rsd", 50)


def test_a_function_is_sampled_with_the_generators_of_every_release():
    def mine(instance, rng):
        return np.argsort(rng.random(3))

    expected = [mine(THREE, np.random.default_rng([5, trial])).tolist() for trial in range(20)]
    assert la.simulate(THREE, mine, 20, seed=5, keep_plots=True).plots.tolist() == expected
