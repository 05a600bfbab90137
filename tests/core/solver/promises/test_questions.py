"""Each way of answering questions about promises, against looking through all allocations."""

import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.solver.highs import Solution
from landalloc_core.solver.promises import by_constraints, questions, twins
from landalloc_core.solver.promises.questions import ByConstraints, ByPacking, ByTable, promises_for
from solver_cases import form_called
from support import all_allocations, small_instance


@pytest.fixture(params=["table", "kernel", "relaxation", "highs", "cp-sat", "cp-sat in full"])
def form(request, monkeypatch):
    return form_called(request.param, monkeypatch)


def by_brute_force(instance, sequence, wishes):
    def merits(plots):
        wished = wishes[range(instance.n), plots]
        return [*instance.utilities(plots)[sequence].round(9), *wished[sequence]]

    return max(all_allocations(instance), key=merits)


def test_a_draw_is_the_best_allocation_for_each_in_turn_by_utility_and_then_by_wish(form):
    for seed in range(12):
        instance, rng = small_instance(seed, 5, seed % 2), np.random.default_rng(seed)
        turns = rng.permutation(instance.n).tolist(), rng.random(instance.values.shape)
        assert tuple(form(instance).draw(*turns)) == by_brute_force(instance, *turns), seed


@pytest.mark.parametrize("sequence", [[0, 1, 2], [0, 2, 1], [1, 0, 2]])
def test_an_agent_who_is_denied_her_first_wish_keeps_her_second(form, sequence):
    instance = la.Instance([[1, 1, 1, 1, 1], [1, 1, 1, 1, 1], [1, 0, 0, 0, 0]])
    for row in ([4, 3, 2, 1, 0], [0, 1, 2, 4, 3], [0, 1, 2, 3, 4]):
        turns = sequence, np.array([[4, 3, 2, 1, 0], row, row], float)
        assert tuple(form(instance).draw(*turns)) == by_brute_force(instance, *turns)


def test_floors_can_be_met_exactly_if_some_allocation_meets_them(form):
    answers = []
    for seed in range(24):
        instance, rng = small_instance(seed, 4, seed % 2), np.random.default_rng(seed)
        utilities = np.array([instance.utilities(plots) for plots in all_allocations(instance)])
        floors = rng.choice(utilities) + rng.choice([-np.inf, -1e-9, -1e-9, 0.1], instance.n)
        answers.append((utilities >= floors).all(axis=1).any())
        assert form(instance).can_be_met(floors) == answers[-1], seed
    assert 5 < sum(answers) < 19


def test_a_floor_is_met_by_exactly_as_much(form):
    instance = la.Instance([[1, 0.5], [1, 0]])
    assert form(instance).can_be_met(np.array([0.5, 1]))
    assert not form(instance).can_be_met(np.array([0.5 + 1e-12, 1]))


@pytest.mark.parametrize(
    ("value", "phi", "elsewhere", "is_tied"),
    [
        (0.3, 0.4, 0.7, True),
        (0.1, 0.2, 0.3, True),  # In doubles, this sum is a little more.
        (0.3, 0.4, 0.7 - 9e-10, True),
        (0.3, 0.4, 0.7 - 2e-9, False),
    ],
)
def test_utilities_within_the_tolerance_keep_the_same_promise(form, value, phi, elsewhere, is_tied):
    # Agent 0 gives up plot 0, beside her friend, only if plot 2 is as good.
    values = [[value, 0, elsewhere], [0, 1, 0], [1, 0, 0]]
    instance = la.Instance(values, [(0, 1)], [(0, 1, phi, 0)])
    plots = form(instance).draw([0, 1, 2], np.eye(3))
    assert plots.tolist() == ([2, 1, 0] if is_tied else [0, 1, 2])


@pytest.mark.parametrize("weights", [[999999.9], [999999.9, 888888.8, 777777.7], [1e-7, 0.3, 1e6]])
def test_cp_sat_loses_no_promise_to_rounding_under_large_weights(weights):
    pairs = list(combinations(range(6), 2))
    for seed in range(8):
        rng = np.random.default_rng(seed)
        values = rng.integers(0, 11, (6, 6)) / 10 * (rng.random((6, 6)) < 0.3)
        friends = [(*pair, *rng.choice(weights, 2)) for pair in pairs if rng.random() < 0.7]
        instance = la.Instance(values, [pair for pair in pairs if rng.random() < 0.7], friends)
        turns = list(range(6)), rng.random((6, 6))
        assert list(ByConstraints(instance).draw(*turns)) == list(ByTable(instance).draw(*turns))


def test_a_table_is_used_for_few_allocations_and_never_beyond_ten_plots(monkeypatch):
    assert isinstance(promises_for(la.Instance(np.eye(4))), ByTable)
    assert isinstance(promises_for(la.Instance(np.eye(7))), ByPacking)
    assert isinstance(promises_for(la.Instance(np.eye(2, 10))), ByTable)
    assert isinstance(promises_for(la.Instance(np.eye(2, 11))), ByPacking)
    monkeypatch.setattr(questions, "MAX_ARRANGEMENTS", 21)
    assert isinstance(promises_for(la.Instance(np.eye(2, 11))), ByConstraints)
    assert isinstance(promises_for(la.Instance(np.eye(2, 200))), ByConstraints)
    with pytest.raises(la.UnsupportedError, match=r"over 21 ways.* at most 200 plots.* has 201"):
        promises_for(la.Instance(np.eye(2, 201)))


def test_a_question_that_highs_leaves_open_is_refused_and_not_taken_for_a_no(monkeypatch):
    def out_of_time(*model, seconds):
        assert seconds == 60
        return Solution(None, np.inf, finished=False)

    monkeypatch.setattr(twins, "maximise", out_of_time)
    with pytest.raises(la.UnsupportedError, match="undecided after about a minute"):
        form_called("highs", monkeypatch)(la.Instance(np.eye(7))).can_be_met(np.ones(7))


def test_a_question_that_cp_sat_leaves_open_is_refused_too(monkeypatch):
    monkeypatch.setattr(by_constraints, "_ATTEMPTS", [{"max_deterministic_time": 0}])
    with pytest.raises(la.UnsupportedError, match="never approximate"):
        la.allocate(la.generate(30, friendship="small_world"), "promise_rsd")


@pytest.mark.slow
@pytest.mark.parametrize("first", ["highspy", "ortools.sat.python.cp_model"])
def test_both_solvers_share_a_process_in_either_order(first):
    code = f"""
import {first}
import landalloc_core as la
la.allocate(la.generate(40, friendship="small_world"), "promise_rsd")
pairs = la.generate(12)
waste = la.find_dominating(pairs, la.find_dominating(pairs, range(12)))
import sys
print("ortools" in sys.modules, waste, "highspy" in sys.modules)"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True None True\n"


def test_the_kernel_settles_ordinary_questions_without_highs(monkeypatch):
    monkeypatch.delattr(twins, "maximise")
    for seed in range(4):
        instance = la.generate(12, "grid", "uniform", phi=0.5, seed=seed)
        order = np.random.default_rng(seed).permutation(12)
        theirs = la.allocate(instance, "on_ca_rsd", order=order)
        ours = promises_for(instance).draw([pick.agent for pick in theirs.picks], np.eye(12))
        assert tuple(ours) == theirs.plots
