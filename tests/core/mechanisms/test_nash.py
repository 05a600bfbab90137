"""nash_lottery against its certificate, and against leximin where the two must agree."""

from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

import landalloc_core as la
from landalloc_core.mechanisms import REGISTRY
from landalloc_core.solver import giving_up
from solver_cases import awkward, circles
from support import all_allocations

NAME = "nash_lottery"


def leximin(values):
    """Raise the lowest expected utility, fix those who cannot go higher, and repeat."""
    n, m = values.shape
    utility = np.kron(np.eye(n), np.ones(m)) * values.ravel()
    once = np.vstack((np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))))

    def highest(raised, floors):
        rows = np.block([[once, np.zeros((n + m, 1))], [-utility, raised[:, None]]])
        limits = np.append(np.ones(n + m), 1e-9 - floors * ~raised)
        return linprog(-np.eye(n * m + 1)[-1], rows, limits).x[-1]

    floors, rising = np.zeros(n), np.ones(n, bool)
    while rising.any():
        floors[rising] = highest(rising, floors)
        rising &= [highest(np.arange(n) == a, floors) > floors[a] + 1e-6 for a in range(n)]
    return floors


@pytest.mark.slow
def test_no_allocation_breaks_the_certificate():
    for seed in range(140):
        instance = (awkward, circles)[seed % 2](seed, 3, 5)
        table = np.array([instance.utilities(plots) for plots in all_allocations(instance)])
        counted, outcomes = table.max(axis=0) > 1e-9, REGISTRY[NAME].outcomes(instance)
        expected = la.expectation(instance, NAME).utilities
        assert (table[:, counted] / expected[counted]).sum(axis=1).max() <= counted.sum() + 1e-6
        assert sum(chance for chance, _ in outcomes) == pytest.approx(1, abs=1e-12)
        assert len(outcomes) <= instance.n + 1
        assert not any(la.find_dominating(instance, plots) for _, plots in outcomes if seed % 7 < 6)


@pytest.mark.parametrize("valuation", ["spatial_binary", "correlated"])
def test_the_certificate_holds_on_a_village(valuation):
    village = la.generate(35, valuation=valuation, phi=0.5)
    weights = 1 / la.expectation(village, NAME).utilities / 10
    friends = [(i, j, a * weights[i], b * weights[j]) for i, j, a, b in village.friends]
    weighted = la.Instance(village.values * weights[:, None], village.edges, friends)
    assert 10 * la.optimum(weighted).welfare == pytest.approx(35, abs=1e-6)


def test_without_friends_and_with_binary_values_it_is_leximin():
    uneven = 0
    for seed in range(12):
        params = {"valuation_params": {"p": 0.2}, "friend_fraction": 0, "spare_plots": seed % 2}
        instance = la.generate(9, "path", "correlated_binary", seed=seed, **params)
        expected = leximin(instance.values)
        assert la.expectation(instance, NAME).utilities == pytest.approx(expected, abs=1e-5)
        uneven += len(set(expected.round(3))) > 1
    assert uneven >= 6


def test_the_optimum_is_a_mechanism():
    village = la.generate(35, friendship="groups")
    assert la.allocate(village, "optimum").welfare == pytest.approx(la.optimum(village).welfare)


@pytest.mark.parametrize("friendship", ["pairs", "groups"])
def test_a_time_limit_gives_the_same_lottery_or_none(monkeypatch, friendship):
    def village():
        return la.generate(12, friendship=friendship, valuation="correlated", phi=0.3)

    def listed(instance):
        return [(chance, plots.tolist()) for chance, plots in REGISTRY[NAME].outcomes(instance)]

    clock = count()  # A second passes at each look.
    monkeypatch.setattr(giving_up, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    unlimited, looks, limited = listed(village()), next(clock), village()
    with pytest.raises(la.UnsupportedError, match="more than the time limit"):
        REGISTRY[NAME].solve_ahead(limited, looks - 2)
    REGISTRY[NAME].solve_ahead(limited, looks + 2)
    assert listed(limited) == unlimited
