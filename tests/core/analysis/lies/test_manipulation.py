from itertools import permutations

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis.claims.examples import EXAMPLES
from support import small_instance


@pytest.mark.parametrize(
    ("example", "mechanism", "sense", "truth", "lie", "order"),
    [
        ("choose_together", "on_ct_rsd", "any", 1, 1.4, (0, 1, 2)),
        ("declined_invitation", "ca_bp_rsd", "any", 31 / 30, 11 / 10, None),
        ("declined_invitation", "ca_bp_rsd", "expected", 31 / 30, 11 / 10, None),
        ("declined_invitation", "ca_bp_rsd", "universal", 1, 6 / 5, (0, 1, 2, 3)),
        ("declined_invitation", "ca_bq_rsd", "any", 1, 6 / 5, (0, 1, 2, 3)),
        ("declined_invitation", "ca_be_rsd", "any", 1, 6 / 5, (0, 1, 2, 3)),
    ],
)
def test_the_papers_lies_are_found(example, mechanism, sense, truth, lie, order):
    found = la.find_manipulation(EXAMPLES[example], mechanism, sense=sense)
    assert (found.agent, found.named, found.plot, found.order) == (0, 2, 1, order)
    assert (found.truthful_utility, found.lying_utility) == pytest.approx((truth, lie))


def test_confirming_a_false_claim_jumps_the_friends_first_queue():
    instance = la.Instance([[1, 0, 0]] * 3, [(1, 2)])
    found = la.find_manipulation(instance, "ff_ct_rsd_star", sense="expected")
    assert (found.agent, found.named) == (0, 1)
    assert (found.truthful_utility, found.lying_utility) == pytest.approx((1 / 3, 1 / 2))
    assert la.find_manipulation(instance, "on_ca_rsd_star") is None


def plain_on_ct(instance, order, lie=None):
    """On-CT-RSD with ties to the lowest plot. `lie` is (agent, plot, whom she names)."""
    friend = {a: b for i, j, _, _ in instance.friends for a, b in ((i, j), (j, i))}
    gain = {a: phi for i, j, x, y in instance.friends for a, phi in ((i, x), (j, y))}

    def utility(agent, plots):
        near = tuple(sorted((plots[agent], plots.get(friend.get(agent), -1)))) in instance.edges
        return instance.values[agent, plots[agent]] + (gain[agent] if near else 0)

    def pick(agent, plots, then=None):
        endings = [plots | {agent: p} for p in range(instance.m) if p not in plots.values()]
        endings = [e if then is None else pick(then, e) for e in endings]
        best = max(utility(agent, ending) for ending in endings)
        return next(ending for ending in endings if utility(agent, ending) >= best - 1e-9)

    plots = {}
    for agent in order:
        if agent in plots:
            continue
        if lie and agent == lie[0]:
            if lie[1] in plots.values() or lie[2] in plots:
                return None
            plots[agent] = lie[1]
            plots = plots if lie[2] is None else pick(lie[2], plots)
        else:
            plots = pick(agent, plots, None if friend.get(agent) in plots else friend.get(agent))
    return instance.utilities([plots[agent] for agent in range(instance.n)])


@pytest.mark.slow
def test_the_search_for_lies_equals_trying_every_one():
    manipulable = 0
    for seed in range(100):
        instance, pays = small_instance(seed, 4), False
        agents = range(instance.n)
        for order in permutations(agents):
            truth = plain_on_ct(instance, order)
            for lie in (
                (a, p, b) for a in agents for p in range(instance.m) for b in (None, *agents)
            ):
                lying = plain_on_ct(instance, order, lie) if lie[0] != lie[2] else None
                pays |= lying is not None and lying[lie[0]] > truth[lie[0]] + 1e-9
        assert pays == (la.find_manipulation(instance, "on_ct_rsd", "first") is not None), seed
        manipulable += pays
    assert manipulable >= 3


def test_audits_refuse_past_their_limits():
    with pytest.raises(la.UnsupportedError, match="at most 7 plots"):
        la.find_manipulation(la.generate(8), "on_ct_rsd")
    with pytest.raises(la.InputError, match="two agents"):
        la.find_dominating(la.generate(3), [0, 1, 1])


def test_a_lie_under_a_ranking_of_plots_is_the_same_as_under_first_ties_in_that_order():
    found = 0
    for instance in (small_instance(seed, 4) for seed in range(100)):
        lie = la.find_manipulation(instance, "on_ct_rsd", "ranking")
        if lie is None:
            assert la.find_manipulation(instance, "on_ct_rsd", "first") is None
            continue
        place = np.argsort(lie.ranking)
        edges = [(place[u], place[v]) for u, v in instance.edges]
        renumbered = la.Instance(instance.values[:, lie.ranking], edges, instance.friends)
        assert la.find_manipulation(renumbered, "on_ct_rsd", "first") is not None
        found += 1
    assert found >= 3
