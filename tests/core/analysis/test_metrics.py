"""The compiled metrics against swapping and recomputing, and the checks on the user's own."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis import built_in_metrics, built_in_scorer, own_scorer
from plain_metrics import PLAIN
from support import small_instance


def assert_as_the_oracle(instance, seed, count):
    rng = np.random.default_rng(seed)
    plots = np.array([rng.permutation(instance.m)[: instance.n] for _ in range(count)])
    for name in built_in_metrics():
        expected = [PLAIN[name](instance, one) for one in plots]
        assert built_in_scorer(name)(instance, plots) == pytest.approx(expected, abs=1e-12), name


@pytest.mark.parametrize("many_friends", [False, True])
@pytest.mark.slow
def test_small_instances_full_of_ties(many_friends):
    for seed in range(100):
        assert_as_the_oracle(small_instance(seed, 7, many_friends), seed, 4)


@pytest.mark.parametrize(("n", "m"), [(20, 64), (22, 65), (18, 140)])
def test_sets_of_several_words_with_many_friends_and_spare_plots(n, m):
    rng = np.random.default_rng(m)
    edges = [edge for edge in combinations(range(m), 2) if rng.random() < 0.2]
    pairs = [pair for pair in combinations(range(n), 2) if rng.random() < 0.15]
    friends = [(*pair, *rng.choice([0, 0.3, 0.4], 2)) for pair in pairs]
    assert_as_the_oracle(
        la.Instance(rng.choice([0, 0.3, 0.4, 0.7, 1], (n, m)), edges, friends), m, 2
    )


def test_a_gain_within_the_tolerance_is_no_envy_and_no_better_rank():
    for gap, envy in ((5e-10, 0), (2e-9, 1)):
        instance = la.Instance([[0.5, 0.5 + gap], [0.5 + gap, 0.5]])
        found = [built_in_scorer(name)(instance, np.array([[0, 1]]))[0] for name in PLAIN]
        assert found == [envy, envy, 1 + envy]


INSTANCE, PLOTS = la.Instance(np.eye(3)), np.array([[0, 1, 2], [2, 1, 0]], np.int32)


@pytest.mark.parametrize("kind", [int, float, bool, np.float32, np.bool_, Fraction, np.array])
def test_any_kind_of_number_will_do(kind):
    score = own_scorer(lambda instance, plots, plot: kind(int(plots[0] == plot)), {"plot": 2})
    assert score(INSTANCE, PLOTS).tolist() == [0, 1]


@pytest.mark.parametrize("value", [None, "3", np.nan, -np.inf, 1j, [1], np.ones(3), 10**400, {}])
def test_anything_else_is_refused(value):
    score = own_scorer(lambda instance, plots: value if plots[0] else 1, {})
    with pytest.raises(la.InputError, match="finite number"):
        score(INSTANCE, PLOTS)


def test_a_batch_is_one_array_that_is_hers_to_change():
    def first(instance, batch):
        batch += 1
        return batch[:, 0]

    assert own_scorer(first, {})(INSTANCE, PLOTS).tolist() == [1, 3]
    assert PLOTS[0, 0] == 0


@pytest.mark.parametrize("value", [1.0, np.array(1.0), None, "ab", [1], np.ones((2, 3)), [1, None]])
def test_a_batch_needs_one_number_for_each_allocation(value):
    with pytest.raises(la.InputError, match="it must return"):
        own_scorer(lambda instance, batch: value, {})(INSTANCE, PLOTS)
