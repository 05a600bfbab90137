import dataclasses
from itertools import permutations

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis import pareto
from landalloc_core.analysis.claims import CLAIMS, theorems, welfare
from landalloc_core.analysis.claims.examples import EXAMPLES
from landalloc_core.analysis.claims.finding import family
from landalloc_core.mechanisms.base import Lead
from landalloc_core.mechanisms.registry import REGISTRY
from landalloc_core.mechanisms.rules import Lottery
from support import CASES, ROOT, all_allocations, case_instance, small_instance


def best_dominating_welfare(instance, plots):
    current = instance.utilities(plots)
    gains = (instance.utilities(other) - current for other in all_allocations(instance))
    sums = [gain.sum() for gain in gains if gain.min() >= -1e-9 and gain.max() > 1e-9]
    return current.sum() + max(sums) if sums else None


@pytest.mark.parametrize("enumerate_up_to", [7, 0])
@pytest.mark.parametrize("many_friends", [False, True])
def test_find_dominating_equals_brute_force(monkeypatch, enumerate_up_to, many_friends):
    monkeypatch.setattr(pareto, "MAX_PLOTS_TO_ENUMERATE", enumerate_up_to)
    for seed in range(80):
        instance = small_instance(seed, 5, many_friends)
        plots = la.allocate(instance, "rsd", seed).plots
        better, expected = (
            la.find_dominating(instance, plots),
            best_dominating_welfare(instance, plots),
        )
        assert (better and better.welfare) == pytest.approx(expected), seed


def test_the_reference_outcomes_are_judged_alike():
    for case in CASES:
        instance = la.Instance(**case["instance"])
        for row in (row for row in case["expected"] if "order" in row):
            assert (la.find_dominating(instance, row["plots"]) is None) == row["pareto_optimal"]


def test_a_tiny_gain_counts_on_a_large_map():
    values = np.eye(12) / 2
    values[0, 1], values[1, 0] = 0.5, 0.5 + 1e-8
    better = la.find_dominating(la.Instance(values), list(range(12)))
    assert better.plots[:2] == (1, 0)


def test_a_village_under_on_ca_rsd_is_pareto_optimal_and_a_shuffle_is_not():
    village = la.generate(35, "village", "uniform", phi=0.5)
    assert la.find_dominating(village, la.allocate(village, "on_ca_rsd").plots) is None
    better = la.find_dominating(village, list(range(35)))
    assert (better.utilities >= village.utilities(list(range(35))) - 1e-9).all()
    assert la.find_dominating(village, better.plots) is None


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


class Perverse(Lottery):
    """Runs the true rules on everyone's values turned upside down."""

    def player(self, instance, *settings):
        return super().player(la.Instance(1 - instance.values), *settings)


def test_the_checks_fail_for_a_bad_mechanism(monkeypatch):
    monkeypatch.setattr(theorems, "COUNT", 30)
    disguised = dataclasses.replace(REGISTRY["on_ca_rsd"], lead=Lead.TOGETHER)
    monkeypatch.setitem(REGISTRY, "on_ca_rsd", disguised)
    assert not theorems.adjacent_is_truthful(1).agrees
    monkeypatch.setitem(REGISTRY, "on_ca_rsd", Perverse("on_ca_rsd", "", ""))
    assert not theorems.adjacent_is_pareto_optimal(1).agrees
    monkeypatch.setitem(REGISTRY, "rsd", Perverse("rsd", "", ""))
    monkeypatch.setattr(welfare, "TRIALS", 200)
    assert not welfare.rsd_floor(1).agrees


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.__name__)
def test_each_claim_agrees(monkeypatch, claim):
    if "fails_below" not in claim.__name__:
        monkeypatch.setattr(theorems, "COUNT", 14)
    monkeypatch.setattr(welfare, "COUNT", 14)
    finding = claim(1)
    assert finding.agrees, finding


@pytest.mark.parametrize(
    ("name", "n", "phi"),
    [
        ("single_edge", 5, 100),
        ("double_star", 6, 0.1),
        ("star_truthful", 6, 0.1),
        ("forced_neighbour", 5, 0.1),
    ],
)
def test_the_families_equal_the_reference_instances(name, n, phi):
    assert family(name, n, phi) == case_instance(name)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_shipped_examples_equal_the_reference_instances(name):
    shipped = la.read_instance(ROOT / f"examples/paper/{name}.json")
    reference = case_instance(name.replace("together", "together_not_pareto"))
    assert shipped == EXAMPLES[name] == reference
