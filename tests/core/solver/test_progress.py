"""What the solver may skip, when it is done, and how it keeps time."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from landalloc_core import Instance
from landalloc_core.solver import progress as module
from landalloc_core.solver.progress import Progress
from support import all_allocations, small_instance


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1000.0)
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def offered(instance, plots):
    progress = Progress(instance)
    progress.offer(np.array(plots))
    return progress


def test_no_better_allocation_ever_lies_under_the_cutoff():
    for seed in range(60):
        instance = small_instance(seed, 4, many_friends=seed % 2)
        if seed % 3 == 0:
            instance = instance.with_friends((i, j, 0.3) for i, j, _, _ in instance.friends)
        welfares = {plots: instance.welfare(plots) for plots in all_allocations(instance)}
        progress, best = Progress(instance), -math.inf
        for plots in sorted(welfares, key=welfares.get):
            if welfares[plots] > best + 1e-8:
                assert welfares[plots] > progress.cutoff, seed
            progress.offer(np.array(plots))
            best = welfares[plots]
            assert abs(progress.welfare - best) < 1e-12 and progress.cutoff > best, seed


def test_only_a_better_allocation_or_a_lower_bound_is_kept():
    progress = Progress(Instance([[0.5, 0.5, 0.25]]))
    assert not progress.proven and not progress.should_stop
    assert progress.plots.tolist() == [0]
    for plot, bound in ((2, 3), (1, 2), (0, 2.5), (2, 4)):
        progress.offer(np.array([plot]))
        progress.tighten_bound(bound)
    assert (progress.plots.tolist(), progress.welfare, progress.bound) == ([1], 0.5, 2)


@pytest.mark.parametrize(
    ("phi", "gap", "proven"),
    [(1, 9e-10, True), (1, 2e-9, False), (1e6, 2e-9, True), (1e6, 1e-8, False)],
)
def test_an_optimum_is_proven_to_within_the_tolerance_and_rounding_error(phi, gap, proven):
    progress = offered(Instance(np.eye(2) / 2, [(0, 1)], [(0, 1, phi)]), [0, 1])
    progress.tighten_bound(1 + 2 * phi + gap)
    assert progress.proven == progress.should_stop == proven


@pytest.mark.parametrize(
    ("weights", "plots", "following"),
    [
        ((0.3, 0.3, 0.3), [1, 2, 3, 4, 5, 0], 0.6),  # from one pair housed to two
        ((0.3, 0.3, 0.3), [1, 0, 3, 2, 5, 4], 1),  # the map has no room for a third
        ((0.3, 0.3, 0.3), [0, 2, 1, 4, 5, 3], 1.3),
        ((0.3, 0.45, 0.45), [1, 0, 3, 2, 5, 4], 0.9),
        ((0.3, 0.45, 0.45), [2, 4, 1, 0, 5, 3], 0.75),
        ((0.3, 0.45, 0.45), [4, 5, 1, 0, 3, 2], 1),
        ((5, 5, 5), [0, 1, 2, 3, 5, 4], 15),
        ((5, 5, 5), [0, 1, 2, 3, 4, 5], math.inf),
        ((9, 9, 9), [0, 2, 1, 3, 4, 5], 5),
        ((2e5, 2e5, 2e5), [0, 1, 2, 3, 5, 4], 400_005),
    ],
)
def test_with_binary_values_the_cutoff_rises_to_the_next_welfare_that_could_occur(
    weights, plots, following
):
    friends = [(2 * k, 2 * k + 1, weight / 2) for k, weight in enumerate(weights)]
    progress = offered(Instance(np.eye(6), [(0, 1), (2, 3), (1, 2)], friends), plots)
    assert following - 1e-6 <= progress.cutoff <= following - 1e-8


def test_the_cutoff_skips_no_welfare_that_has_no_plot_value_in_it_or_needs_too_long_a_list():
    path = [(u, u + 1) for u in range(23)]
    friends = [(2 * k, 2 * k + 1, 2.0**k) for k in range(12)]
    apart = [*range(0, 24, 2), *range(1, 24, 2)]
    few, many = (Instance(np.zeros((24, 24)), path, some) for some in (friends[:3], friends))
    assert offered(few, apart).cutoff == pytest.approx(2)
    assert offered(many, apart).cutoff == 1e-9


@pytest.mark.parametrize(
    ("bar", "slack", "cutoff"), [(0.25, 0.5, 0.625), (2, 0.5, 2), (0.5, 3, 0.5)]
)
def test_with_slack_the_cutoff_is_the_bar_or_that_much_more_excess_over_it(bar, slack, cutoff):
    progress = Progress(Instance([[0.5, 1]]))
    progress.bar, progress.slack = bar, slack
    progress.offer(np.array([0]))
    assert progress.cutoff == pytest.approx(cutoff) and progress.cutoff > 0.5


def test_friendships_of_no_weight_are_left_out_and_the_rest_are_limited_by_the_map():
    star = [(0, 1), (0, 2), (0, 3)]
    pairs = Instance(np.eye(6), star, [(0, 1, 0.25, 0), (1, 2, 0, 0), (2, 3, 1, 2), (4, 5, 0, 0.5)])
    progress = Progress(pairs)
    assert progress.pairs.tolist() == [[0, 1], [2, 3], [4, 5]]
    assert progress.weights.tolist() == [0.25, 3, 0.5]
    assert progress.one_friend_each and progress.heaviest_weights == [3]
    chain = Progress(pairs.with_friends((k, k + 1, k + 1) for k in range(5)))
    assert not chain.one_friend_each and chain.heaviest_weights == [10, 8, 6]


def test_the_search_stops_a_little_before_its_time_is_up(clock):
    progress = Progress(Instance([[1]]), time_limit=100)
    assert 95 < progress.seconds_left() < 100
    clock.now = progress.deadline - 0.01
    assert not progress.should_stop
    clock.now = progress.deadline
    assert progress.should_stop and not progress.proven


def test_time_off_the_clock_is_not_counted(clock):
    progress = Progress(Instance([[1]]), time_limit=100)
    left = progress.seconds_left()
    with progress.off_the_clock():
        clock.now += 500
    assert progress.seconds_left() == left


@pytest.mark.parametrize(
    ("left", "within"), [(80, 20), (0.5, 0.125), (-8, -8), (math.inf, math.inf)]
)
def test_a_step_gets_its_share_of_the_time_left_and_the_rest_comes_back(clock, left, within):
    progress = Progress(Instance([[1]]))
    progress.deadline = clock.now + left
    with pytest.raises(KeyboardInterrupt), progress.using(0.25):
        assert progress.seconds_left() == within
        raise KeyboardInterrupt
    assert progress.seconds_left() == left
