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


def with_hermits(instance, n):
    """Add agents who each want a remote plot of their own, which nobody else wants."""
    values = np.zeros((n, n))
    values[: instance.n, : instance.m] = 0.1 + 0.8 * instance.values
    hermits = range(instance.n, n)
    values[hermits, hermits] = 1
    return la.Instance(values, instance.edges, instance.friends)


@pytest.mark.parametrize(("name", "n"), [("ca_bp_rsd", 7), ("on_ct_rsd", 10)])
def test_the_expectation_at_the_stated_size_equals_that_of_the_part_that_matters(name, n):
    core = case_instance("declined_invitation")
    small, large = (la.expectation(with_hermits(core, size), name) for size in (4, n))
    assert large.utilities == pytest.approx([*small.utilities, *[1] * (n - 4)])
    assert large.probabilities[:4, :4] == pytest.approx(small.probabilities)


def test_a_draw_at_the_stated_size_equals_that_of_the_part_that_matters():
    core, order = case_instance("declined_invitation"), [9, 0, 4, 1, 5, 2, 6, 7, 3, 8]
    small = la.allocate(with_hermits(core, 4), "ca_bq_rsd", ties="first", order=range(4))
    large = la.allocate(with_hermits(core, 10), "ca_bq_rsd", ties="first", order=order)
    assert large.plots == (*small.plots, *range(4, 10))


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
