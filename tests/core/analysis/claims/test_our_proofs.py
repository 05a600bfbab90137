"""The results in docs/proofs.md, on awkward instances and against every possible mechanism."""

from itertools import permutations

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import linprog

import landalloc_core as la
from landalloc_core.analysis.claims import CLAIMS, ours
from landalloc_core.analysis.claims.finding import family
from landalloc_core.mechanisms import REGISTRY
from support import all_allocations, small_instance


@pytest.mark.parametrize("name", ["pairs_first", "promise_rsd", "nash_lottery"])
@pytest.mark.slow
def test_every_draw_reaches_the_floor(name):
    for seed in (seed for seed in range(100) if seed % 5 < 2):  # those with binary values
        base, phi = small_instance(seed, 5), (0.05, 0.5, 1, 2, 30, 0.9, 1.1)[seed % 7]
        instance = base.with_friends((i, j, phi) for i, j, _, _ in base.friends)
        best = max(instance.utilities(plots).sum() for plots in all_allocations(instance))
        floor = REGISTRY[name].guarantees.floor_on(instance, "random", phi)
        for _, plots in REGISTRY[name].lottery(instance, "random", None):
            assert instance.utilities(plots).sum() >= floor * best - 1e-9


def best_truthful_ratio(profiles, liars):
    """The most that a mechanism gets on the last profile, if no step towards it is a lie that pays.

    On the first profile, the first liar is on the border with a chance of at most 2/n.
    """
    allocations = list(permutations(range(profiles[0].n)))
    tables = np.array([[one.utilities(plots) for plots in allocations] for one in profiles])
    rows = np.zeros((len(liars) + 1, *tables.shape[:2]))
    for step, liar in enumerate(liars):
        rows[step, step : step + 2] = -tables[step, :, liar], tables[step, :, liar]
    rows[-1, 0] = tables[0, :, liars[0]] - tables[0].max(axis=0).max() * 2 / profiles[0].n
    gains = np.zeros(tables.shape[:2])
    gains[-1] = tables[-1].sum(axis=1)
    whole = block_diag(*np.ones(tables.shape[:2]))
    limits = rows.reshape(len(rows), -1), np.zeros(len(rows))
    return -linprog(-gains.ravel(), *limits, whole, np.ones(len(whole))).fun / gains.max()


@pytest.mark.parametrize("phi", [0.5, 1, 7])
def test_each_ceiling_is_the_most_that_its_chain_of_lies_allows(phi):
    ceiling_on = REGISTRY["promise_rsd"].guarantees.ceiling_on
    last = family("crowded_edge", 4, phi)
    chain = [
        la.Instance(np.diag(np.arange(4) < k) * 1.0, last.edges, last.friends) for k in range(3)
    ]
    assert chain[-1] == last
    assert best_truthful_ratio(chain, [0, 1]) == pytest.approx(ceiling_on("crowded_edge", 4, phi))
    last = family("one_sided_wish", 5, phi)
    most = best_truthful_ratio([last.with_friends([]), last], [0])
    assert most == pytest.approx(ceiling_on("one_sided_wish", 5, phi))


@pytest.mark.parametrize("name", ["promise_rsd", "pairs_first"])
def test_the_promises_meet_the_ceiling_for_true_values(name):
    assert la.expectation(family("crowded_edge", 4, 2), name).welfare / 6 == pytest.approx(2.5 / 3)


def test_the_search_for_false_lists_finds_one_below_phi_one():
    assert ours._a_false_list_pays(la.Instance([[0, 0, 1], [0, 0, 0]], [(0, 1)], [(0, 1, 0.5)]))


def test_stored_claims_keep_their_numbers():
    assert CLAIMS[28:30] == [ours.every_draw_above_one, ours.in_expectation_below_one]
