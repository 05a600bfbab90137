"""The reference cases check the values; these check the reach and the refusals."""

import numpy as np
import pytest

import landalloc_core as la
from support import case_instance, small_instance

STRATEGIC = ["sd_strategic", "rsd_strategic", "ca_bp_rsd", "ca_bq_rsd", "ca_be_rsd"]


def plain_serial_dictatorship(instance, order, plots=None):
    """Backward induction with nothing remembered, and ties to the lowest plot."""
    plots = plots or {}
    if len(plots) == instance.n:
        return [plots[agent] for agent in range(instance.n)]
    agent = order[len(plots)]
    free = [plot for plot in range(instance.m) if plot not in plots.values()]
    endings = [plain_serial_dictatorship(instance, order, plots | {agent: plot}) for plot in free]
    utilities = [instance.utilities(ending)[agent] for ending in endings]
    return next(e for e, utility in zip(endings, utilities) if utility >= max(utilities) - 1e-9)


def test_memoised_induction_equals_the_plain_one():
    for seed in range(60):
        instance = small_instance(seed, 5, many_friends=seed % 2)
        order = np.random.default_rng(seed).permutation(instance.n).tolist()
        drawn = la.allocate(instance, "sd_strategic", ties="first", order=order)
        assert list(drawn.plots) == plain_serial_dictatorship(instance, order)


@pytest.mark.parametrize("name", STRATEGIC)
def test_without_friends_looking_ahead_changes_nothing(name):
    instance = small_instance(7, 5).with_friends([])
    plain = la.expectation(instance, "rsd").probabilities
    assert la.expectation(instance, name).probabilities == pytest.approx(plain)


def test_the_stated_sizes_are_reached():
    assert la.expectation(la.generate(7, "grid"), "ca_bp_rsd").probabilities.sum() == pytest.approx(
        7
    )
    ten = la.generate(10, "village")
    assert len(set(la.allocate(ten, "ca_bq_rsd").plots)) == 10
    assert la.expectation(ten, "on_ct_rsd").probabilities.sum() == pytest.approx(10)


@pytest.mark.parametrize("name", STRATEGIC)
def test_larger_instances_are_refused(name):
    with pytest.raises(la.UnsupportedError, match="at most 7 plots"):
        la.simulate(la.generate(8), name)
    with pytest.raises(la.UnsupportedError, match="at most 5 plots"):
        la.expectation(la.generate(6), name, ties="ranking")
    with pytest.raises(la.UnsupportedError, match="this instance has 11"):
        la.allocate(la.generate(11), name)


def test_the_picks_show_a_declined_invitation():
    drawn = la.allocate(case_instance("declined_invitation"), "ca_bq_rsd", order=range(4))
    assert [pick.role for pick in drawn.picks] == ["alone", "alone", "alone", "declined"]
