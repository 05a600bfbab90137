"""False lists of friends under promise_rsd and pairs_first."""

import hashlib
from itertools import combinations, product

import numpy as np
import pytest

import landalloc_core as la
from landalloc.cli import main
from landalloc_core.analysis import sample_lies
from landalloc_core.analysis.lies import sampled, sampled_orders
from landalloc_core.mechanisms import REGISTRY
from landalloc_core.mechanisms.promises.rules import PromiseRsd
from support import small_instance

# Agent 0 wants the island, but as one of a pair she must live on the border.
DRAGGED = la.Instance([[0, 0, 1], [0, 0, 0], [0, 0, 0]], [(0, 1)], [(0, 1, 0.5)])
# All want the two plots on the border, which a pair is sure to get.
RIVALS = la.Instance([[1, 1, 0]] * 3, [(0, 1)])
WISHED_FOR = RIVALS.with_friends([(0, 1, 0, 2)])


def few_and_many(few, many):
    return [range(few), pytest.param(range(few, many), marks=pytest.mark.slow)]


def with_wishes(instance, wishes):
    """The instance in which agent i gives agent j the weight wishes[i, j], or none for 0."""
    pairs = combinations(range(instance.n), 2)
    friends = ((i, j, wishes[i, j], wishes[j, i]) for i, j in pairs)
    return instance.with_friends(one for one in friends if any(one[2:]))


@pytest.mark.parametrize("seeds", few_and_many(6, 100))
def test_under_promise_rsd_no_list_pays_whatever_the_others_say(seeds):
    rules = REGISTRY["promise_rsd"]
    for seed in seeds:
        land, rng = small_instance(seed, 5), np.random.default_rng(seed)
        said = rng.choice([0, 0, 0, 0.001, 0.3, 2], (land.n, land.n))
        truth, orders = with_wishes(land, said), [tuple(rng.permutation(land.n)) for _ in "abc"]
        honest = [la.allocate(truth, rules, order=order).utilities[0] for order in orders]
        for names in product((0, 1), repeat=land.n - 1):
            said[0, 1:] = names * rng.choice([0.001, 0.5, 3], land.n - 1)
            told = with_wishes(land, said)
            for order, hers in zip(orders, honest):
                for _, plots in rules.lottery(told, "random", order):
                    assert truth.utilities(plots)[0] <= hers + 1e-9, seed


def test_only_draws_with_a_one_sided_wish_differ_from_those_of_the_first_release():
    draws = {False: [], True: []}
    for seed in range(200):
        instance = small_instance(seed, 6, many_friends=seed % 2 == 1)
        is_one_sided = any(bool(f.phi_ij) != bool(f.phi_ji) for f in instance.friends)
        drawn = la.allocate(instance, "promise_rsd", seed, ("random", "ranking", "first")[seed % 3])
        draws[is_one_sided].append([tuple(pick) for pick in drawn.picks])
    mutual, one_sided = (hashlib.sha256(repr(d).encode()).hexdigest()[:12] for d in draws.values())
    assert mutual == "de63ded55b6b" and one_sided != "dbbc372845a9"  # as 0.1.0 gave them


@pytest.mark.parametrize(
    ("instance", "options", "words", "utilities"),
    [
        (DRAGGED, {}, "agent 0 says that she has no friend", (0.5, 3 / 4)),
        (WISHED_FOR, {}, "agent 0 falsely confirms a one-sided wish by agent 1", (5 / 6, 1)),
        (RIVALS, {"false_claims": True}, "agent 0 confirms a false claim by agent 1", (2 / 3, 1)),
    ],
)
def test_the_lies_that_pay_under_pairs_first_are_found(instance, options, words, utilities):
    lie = la.find_manipulation(instance, "pairs_first", **options)
    assert lie.lie.startswith(words) and lie.order is None
    assert (lie.truthful_utility, lie.lying_utility) == pytest.approx(utilities)
    assert la.find_manipulation(instance, "promise_rsd", **options) is None

    def mine(instance, rng):
        return la.allocate(instance, "pairs_first", rng)

    assert la.find_manipulation(instance, mine, **options).lie == lie.lie


@pytest.mark.parametrize("seeds", few_and_many(6, 120))
def test_above_one_no_list_pays_under_pairs_first_while_the_others_are_honest(seeds):
    for seed in seeds:
        land = small_instance(seed, 4)
        instance = land.with_friends((i, j, a + 1.01, b + 1.01) for i, j, a, b in land.friends)
        assert la.find_manipulation(instance, "pairs_first", both_confirm=True) is None, seed


class FollowingStrangers(PromiseRsd):
    """The rule of the first release, under which a wish of her own let a buyer follow."""

    def followers(self, lists):
        agents = range(len(lists))
        return [{j: 1 for j in agents if j in lists[i] or i in lists[j]} for i in agents]


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr(sampled_orders, "MAX_TRIES", 60)
    monkeypatch.setattr(sampled, "SECONDS", 0.1)


def test_sampling_finds_several_false_names_only_where_they_pay(hurried):
    instance = la.Instance([np.linspace(1, 0, 6)] * 6)
    paid, _, _ = sampled_orders.sure_lies(instance, FollowingStrangers(), "random", "lists", 0)
    assert any(" as her friends, with a weight of 0.001" in lie.lie for lie in paid.values())
    search = sample_lies(instance, REGISTRY["promise_rsd"], "random", "lists", 0)
    assert search.found is None and search.lies > 30 and search.orders == 6


@pytest.mark.parametrize("seeds", few_and_many(4, 60))
def test_a_sampled_lie_gains_at_least_what_is_said(hurried, seeds):
    rules, count = REGISTRY["pairs_first"], 0
    for seed, about in product(seeds, ("lists", "claims", "friendship")):
        truth = small_instance(seed, 5)
        for report, lie in sampled_orders.sure_lies(truth, rules, "random", about, 0)[0].items():
            honest, lying = (
                [truth.utilities(p)[lie.agent] for _, p in rules.lottery(one, "random", lie.order)]
                for one in (report.if_honest(truth), report.seen_by(truth))
            )
            assert honest == pytest.approx([lie.truthful_utility] * len(honest))
            assert min(lying) + 1e-9 >= lie.lying_utility > lie.truthful_utility
            count += 1
    assert count


def test_sampling_stops_when_its_time_is_up(monkeypatch):
    monkeypatch.setattr(sampled_orders, "SECONDS", -1)
    assert sample_lies(RIVALS, REGISTRY["promise_rsd"], "random", "lists", 0).lies == 1


@pytest.mark.parametrize("spare", [0, pytest.param(4, marks=pytest.mark.slow)])
def test_the_commands_state_the_conditions_and_the_lies(hurried, tmp_path, capsys, spare):
    def printed(command, instance, *flags):
        values = np.pad(instance.values, ((0, 0), (0, spare)))
        la.write_instance(
            la.Instance(values, instance.edges, instance.friends), tmp_path / "v.json"
        )
        assert main([command, str(tmp_path / "v.json"), *flags]) == 0
        return " ".join(capsys.readouterr().out.split())

    audit, condition = ["--mechanism", "pairs_first"], "above 1, while the others are honest"
    inside = printed("audit", RIVALS, *audit)
    assert "Lies about friendship No " in inside and f"{condition}. All this" in inside
    assert "false claim Manipulable: " in inside and "confirms a false claim by" in inside
    for instance, words in ((DRAGGED, "has no friend"), (WISHED_FOR, "confirms a one-sided wish")):
        outside = printed("audit", instance, *audit).partition("Hiding a friend")[0]
        assert words in outside and f"{condition}. This instance is not covered" in outside
    if spare:
        assert condition in printed("compare", RIVALS, "--trials", "5")
