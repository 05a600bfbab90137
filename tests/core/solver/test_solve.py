"""The choice of a method, what is left when time runs out, and what one φ tells of the next."""

import math
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest

from landalloc_core import InputError, Instance, UnsupportedError
from landalloc_core.solver import (
    SeriesSolver,
    above,
    optima,
    optimum,
    progress,
    simple_bound,
    solve,
    subsets,
    warm_up,
)
from landalloc_core.solver.networks import general, route
from landalloc_core.solver.packing import friend_clusters, large, model, search
from solver_cases import assert_optimal, awkward, brute_force, circles, close, lattice


@pytest.fixture
def clock(monkeypatch):
    """It moves on by `step` seconds at each look. Small instances take the route of large ones."""
    clock = SimpleNamespace(now=0.0, step=0.0)

    def look():
        clock.now += clock.step
        return clock.now

    solve._load_kernels_for_circles()
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=look))
    monkeypatch.setattr(subsets, "MAX_PLOTS", 0)
    return clock


def scaled(instance, phi):
    return instance.with_friends((i, j, a * phi, b * phi) for i, j, a, b in instance.friends)


def most_value(instance):
    return brute_force(instance.with_friends([]))


def chain(m=6):
    return lattice(m).with_friends((k, k + 1, 0.3) for k in range(3))


def assert_true_bounds(instance, best):
    assert best.welfare == close(instance.welfare(best.plots))
    assert best.upper_bound >= brute_force(instance) - 1e-8
    assert best.proven == (best.upper_bound == best.welfare)


@pytest.mark.parametrize("make", [awkward, circles])
@pytest.mark.parametrize("most_plots_for_subsets", [0, subsets.MAX_PLOTS])
def test_the_optimum_is_that_of_brute_force(monkeypatch, make, most_plots_for_subsets):
    monkeypatch.setattr(subsets, "MAX_PLOTS", most_plots_for_subsets)
    for seed in range(21):
        instance = make(seed, 3, 6)
        assert_optimal(instance, optimum(instance), brute_force(instance))


def test_without_borders_or_weights_it_is_an_assignment_of_any_size(monkeypatch):
    monkeypatch.setattr(model, "MAX_COLUMNS", 0)
    instance = lattice(5)
    for plain in (scaled(instance, 0), Instance(instance.values, [], instance.friends)):
        assert_optimal(plain, optimum(plain), most_value(instance))


def test_warming_up_changes_no_answer():
    before = optimum(chain())
    warm_up()
    solve._load_kernels_for_circles.cache_clear()
    assert optimum(chain()) == before


def test_the_simple_bound_is_the_best_values_and_the_friendships_that_there_is_room_for():
    friends = [(0, 1, 1, 2), (2, 3, 0.25)]
    assert simple_bound(Instance(np.eye(4) / 2, [(0, 2), (2, 3)], friends)) == 2 + 3
    for seed in range(20):
        instance = (awkward, circles)[seed % 2](seed, 3, 5)
        assert simple_bound(instance) >= brute_force(instance) - 1e-8


def test_an_allocation_above_a_bar_is_found_and_has_most_of_the_excess(clock):
    for seed in range(12):
        instance = lattice(6, seed=seed)
        best = brute_force(instance)
        for bar, slack in ((best - 1e-3, 100), (0, 0.01), (best - 0.5, 0.2)):
            excess = instance.welfare(above(instance, bar, slack)) - bar
            assert excess > 0 and (1 + slack) * excess >= best - bar - 1e-9, seed


def test_a_bar_out_of_reach_or_a_wide_slack_needs_no_search(clock, monkeypatch):
    monkeypatch.delattr(search, "search")
    instance = lattice(6)
    for bar, slack in ((simple_bound(instance), 1e-6), (0, 1)):
        assert instance.welfare(above(instance, bar, slack)) >= most_value(instance) - 1e-9


@pytest.mark.parametrize("make", [awkward, circles])
def test_with_no_time_the_bound_is_true_and_the_quick_allocations_are_still_tried(clock, make):
    clock.step, unproven = 100, 0
    for seed in range(14):
        instance = make(seed, 4, 6)
        best = optimum(instance, time_limit=1)
        assert_true_bounds(instance, best)
        assert best.upper_bound <= simple_bound(instance) + 1e-8
        assert best.welfare >= most_value(instance) - 1e-9
        unproven += not best.proven
    assert unproven > 3


def test_with_no_time_close_pairs_still_get_the_best_of_separate_borders(clock):
    clock.step, borders = 100, [(0, 3), (1, 5), (2, 4)]
    for seed in range(10):
        rng = np.random.default_rng(seed)
        friends = [(*pair, rng.uniform(5, 10)) for pair in rng.permutation(6).reshape(3, 2)]
        room_for_all = Instance(rng.random((6, 6)), borders, friends)
        room_for_two = Instance(np.zeros((6, 6)), borders[:2], friends)
        for instance in (room_for_all, room_for_two):
            assert optimum(instance, time_limit=1).welfare == close(brute_force(instance))


def test_the_quick_allocation_for_a_circle_houses_its_heaviest_pairs_that_share_nobody():
    for weights in permutations([1, 2, 4]):
        friends = [(k, k + 1, weight / 2) for k, weight in enumerate(weights)]
        instance = Instance(np.zeros((4, 4)), [(0, 2), (1, 3)], friends)
        plots = solve._pairs_on_matching(progress.Progress(instance))
        assert instance.welfare(plots) == brute_force(instance)


def test_too_many_pairs_need_a_time_limit_and_then_get_the_quick_allocations(clock, monkeypatch):
    instance = lattice(6)
    columns = 7 * 6 + 3 * 5  # each agent or nobody on each plot, and each pair on each border
    monkeypatch.setattr(model, "MAX_COLUMNS", columns)
    assert optimum(instance).proven
    monkeypatch.setattr(model, "MAX_COLUMNS", columns - 1)
    with pytest.raises(UnsupportedError, match=r"57 variables .* with one friend each is 56"):
        optimum(instance)
    assert_true_bounds(instance, quick := optimum(instance, time_limit=60))
    assert not quick.proven


def test_a_network_too_large_for_either_model_needs_a_time_limit(clock, monkeypatch):
    monkeypatch.setattr(general, "MAX_VARIABLES", 65)
    assert optimum(chain()).proven
    monkeypatch.setattr(model, "MAX_COLUMNS", 0)
    with pytest.raises(UnsupportedError, match=r"66 variables .* with so many friends is 65"):
        optimum(chain())
    clock.step = 100
    assert_true_bounds(chain(), optimum(chain(), time_limit=1))


def test_a_model_too_large_for_the_search_is_still_solved(clock, monkeypatch):
    monkeypatch.setattr(search, "MAX_ROWS", 0)
    assert_optimal(lattice(6), optimum(lattice(6)), brute_force(lattice(6)))


def test_a_network_whose_clusters_are_not_listed_is_still_solved(monkeypatch):
    monkeypatch.setattr(solve, "COLUMNS_FOR_A_VARIABLE", 0)
    assert_optimal(chain(4), optimum(chain(4)), brute_force(chain(4)))


@pytest.mark.parametrize(
    ("module", "setting", "value", "limit", "method"),
    [
        (search, "MAX_ROWS", 12, None, "search"),
        (search, "MAX_ROWS", 11, None, "solve_large"),
        (search, "MAX_COLUMNS", 57, None, "solve_large"),
        (model, "MAX_COLUMNS", 57, None, "search"),
        (model, "MAX_COLUMNS", 56, None, "solve_network"),
        (solve, "COLUMNS_A_SECOND", 1, 100, "search"),
        (solve, "COLUMNS_A_SECOND", 1, 50, "solve_network"),
        (friend_clusters, "CLUSTERS_A_SECOND", 1, 10_000, "search"),
        (friend_clusters, "CLUSTERS_A_SECOND", 1, 10, "solve_network"),
    ],
)
def test_the_size_of_a_circle_and_the_time_allowed_choose_its_method(
    clock, monkeypatch, module, setting, value, limit, method
):
    monkeypatch.setattr(module, setting, value)
    used = []
    for home, name in ((search, "search"), (large, "solve_large"), (route, "solve_network")):
        monkeypatch.setattr(home, name, lambda *_, name=name: used.append(name))
    monkeypatch.setattr(route.LocalSearch, "use_up_the_time", lambda _: None)
    optimum(chain(), limit)
    assert used == [method]


def test_a_search_that_fails_leaves_some_of_the_time_to_local_search(clock, monkeypatch):
    def spend_it_all(found, *_):
        spent.append(found.seconds_left())
        clock.now = found.deadline

    spent = []
    monkeypatch.setattr(search, "search", spend_it_all)
    monkeypatch.setattr(route.LocalSearch, "turn", lambda local: spend_it_all(local.progress))
    assert not optimum(chain(), time_limit=100).proven
    assert spent == pytest.approx([87, 10], abs=3)


def test_an_unproven_optimum_hands_its_bound_to_the_next_phi_and_not_its_welfare(clock):
    missed = 0
    for seed in range(10):
        solver, lower = SeriesSolver(time_limit=60), lattice(6, 0.15, seed)
        clock.step = 100
        missed += solver.optimum(lower).welfare < brute_force(lower) - 0.01
        higher = scaled(lower, 1.001)
        assert_true_bounds(higher, solver.optimum(higher))
        clock.step = 0
        assert_optimal(higher, solver.optimum(higher), brute_force(higher))
    assert missed > 1


@pytest.mark.parametrize(
    ("friends", "welfare"),
    [
        ([(0, 1, 5), (2, 3, 0.125)], 2 + 10),  # Only one weight rises, and two agents swap for it.
        ([(0, 1, 0.125), (2, 3, 5)], 2 + 10),
        ([(0, 3, 0.125), (1, 2, 0.125)], 3.875 + 0.25),  # Other agents have the same weights.
    ],
)
def test_an_optimum_that_houses_nobody_does_not_hide_a_better_one_later(friends, welfare):
    values = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0.875], [0, 0, 1, 1]]
    lower = Instance(values, [(0, 2)], [(0, 1, 0.125), (2, 3, 0.125)])
    assert [best.welfare for best in optima([lower, lower.with_friends(friends)])] == [4, welfare]


def test_a_proof_that_nothing_is_better_hands_on_the_welfare_as_the_bound():
    instance = Instance(np.eye(3) / 2, [(0, 2)], [(0, 1, 0.125)])
    lower, higher = progress.Progress(instance), progress.Progress(scaled(instance, 8))
    lower.offer(np.arange(3))
    lower.tighten_bound(-math.inf)
    solve._carry_over(lower, higher)
    assert higher.bound >= brute_force(higher.instance) > higher.welfare


def test_an_optimum_that_houses_all_it_can_stays_proven_without_any_time(clock):
    values = np.random.default_rng(1).random((6, 6))
    lower = Instance(values, [(0, 1), (1, 2), (2, 3), (3, 4)], [(0, 1, 2), (2, 3, 3), (4, 5, 4)])
    solver, higher = (
        SeriesSolver(time_limit=60),
        lower.with_friends([(0, 1, 2), (2, 3, 5), (4, 5, 9)]),
    )
    assert solver.optimum(lower).proven
    clock.step = 100
    assert not optimum(higher, time_limit=60).proven
    assert_optimal(higher, solver.optimum(higher), brute_force(higher))


@pytest.mark.parametrize("make", [awkward, circles])
def test_a_series_is_solved_rightly_whatever_changes_from_one_instance_to_the_next(make):
    for seed in range(6):
        base, solver = make(seed, 4, 5), SeriesSolver()
        last = base.n - 1
        for instance in (
            *(scaled(base, phi) for phi in (0.05, 0.3, 1, 0.1, 0.7)),
            base.with_friends((last - i, last - j, a, b) for i, j, a, b in base.friends),
            base,
            Instance(np.sqrt(base.values), base.edges, base.friends),
            Instance(base.values, base.edges[:1], base.friends),
            base,
        ):
            assert_optimal(instance, solver.optimum(instance), brute_force(instance))


def test_optima_are_solved_from_the_lightest_up_and_returned_as_they_were_asked(clock, monkeypatch):
    base, solved, solve_one = lattice(6), [], SeriesSolver.optimum
    monkeypatch.setattr(
        SeriesSolver, "optimum", lambda self, one: solved.append(one) or solve_one(self, one)
    )
    ladder = [base.with_friends([(0, 1, a, b)]) for a, b in ((0, 0.3), (0.1, 0), (0.1, 0.1))]
    for instance, best in zip(ladder, optima(iter(ladder)), strict=True):
        assert_optimal(instance, best, brute_force(instance))
    assert solved == [ladder[1], ladder[2], ladder[0]]
    clock.step = 100
    assert not optima([base], time_limit=60)[0].proven


@pytest.mark.parametrize("limit", [0.5, np.int64(2), 10**400, math.inf], ids=lambda n: str(n)[:5])
def test_any_number_above_zero_is_a_time_limit(clock, limit):
    assert optimum(lattice(6), limit).proven


def test_a_bad_time_limit_is_shown_in_its_refusal():
    with pytest.raises(InputError, match=r"above 0, or None, not -2\.5"):
        SeriesSolver(-2.5)
