from itertools import chain, permutations, product

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.analysis.claims.examples import EXAMPLES
from landalloc_core.analysis.claims.finding import family
from landalloc_core.mechanisms.base import TIE_RULES
from landalloc_core.mechanisms.guarantees import ALWAYS, AT_HER_TURN, GENERIC, WISHES_AS_MADE, Floor
from landalloc_core.mechanisms.registry import REGISTRY
from support import small_instance

BINARY, REAL, SPARE = np.eye(4), np.eye(4) / 2, np.eye(4, 5)


@pytest.mark.parametrize(
    ("mechanism", "values", "friends", "ties", "expected"),
    [
        ("two_approx", REAL, [(0, 1, 1, 3)], "first", 1 / 2),
        ("two_approx", REAL, [(0, 1, 1), (0, 2, 1)], "first", None),
        ("ff_ct_rsd_star", BINARY, [(0, 1, 2)], "first", 1 / 4),
        ("ff_ct_rsd_star", SPARE, [(0, 1, 0.5)], "random", 1 / 12),
        ("ff_ct_rsd_star", BINARY, [(0, 1, 1)], "random", None),
        ("ff_ct_rsd_star", BINARY, [(0, 1, 2, 3)], "random", None),
        ("ff_ct_rsd_star", BINARY, [(0, 1, 2), (2, 3, 3)], "random", None),
        ("ff_ct_rsd_star", REAL, [(0, 1, 2)], "random", None),
        ("ff_ct_rsd", BINARY, [(0, 1, 2)], "random", None),
        ("on_ca_rsd_star", BINARY, [(0, 1, 2)], "ranking", 1 / 6),
        ("on_ca_rsd_star", BINARY, [(0, 1, 0.5)], "random", 1 / 12),
        ("on_ca_rsd_star", BINARY, [(0, 1, 2)], "first", None),
        ("on_ca_rsd", BINARY, [(0, 1, 2)], "random", None),
        ("rsd_star", SPARE, [(0, 1, 0)], "ranking", 1 / 1.45),
        ("rsd_star", BINARY, [], "random", None),
        ("rsd_star", BINARY, [(0, 1, 0, 0.1)], "ranking", None),
        ("rsd", BINARY, [], "random", 1 / 3),
        ("rsd", SPARE, [], "random", None),
        ("rsd", BINARY, [], "ranking", None),
    ],
)
def test_a_bound_is_attached_only_where_its_conditions_hold(
    mechanism, values, friends, ties, expected
):
    assert la.bound(la.Instance(values, [(0, 1)], friends), mechanism, ties) == expected


def floors_in_the_manual(binary, spare, friends, ties):
    """The table in docs/bounds.md, a line for each line."""
    agents = [agent for friendship in friends for agent in friendship[:2]]
    weights = {weight for friendship in friends for weight in friendship[2:]}
    in_pairs = len(agents) == len(set(agents))
    phi = max(weights, default=0)
    uniform, friendless = binary and in_pairs and len(weights) == 1, binary and phi == 0
    table = [
        ("two_approx", 1 / 2, in_pairs),
        ("ff_ct_rsd_star", 1 / 4, uniform and phi > 1),
        ("ff_ct_rsd_star", phi / (4 * phi + 4), uniform and phi < 1),
        ("on_ca_rsd_star", 1 / (2 * phi + 2), uniform and phi > 1 and ties != "first"),
        ("on_ca_rsd_star", phi / (4 * phi + 4), uniform and phi < 1 and ties != "first"),
        ("rsd_star", 1 / 1.45, friendless and ties == "ranking"),
        ("rsd", 1 / 3, friendless and not spare and ties in ("random", "friend")),
        ("pairs_first", phi / (phi + 2), uniform and phi > 0),
        ("promise_rsd", min(1, phi) / (2 * phi + 2), uniform and phi > 0),
        ("nash_lottery", min(1, phi) / (2 * phi + 2), uniform and phi > 0),
    ]
    return {name: floor for name, floor, applies in table if applies}


@pytest.mark.parametrize("ties", TIE_RULES)
def test_every_mechanism_has_the_floor_in_the_manual_and_no_other(ties):
    friendships = [
        [],
        *([(0, 1, phi), (2, 3, phi)] for phi in (0, 0.1, 0.999, 1, 1.001, 3, 100)),
        *([(0, 1, phi), (1, 2, phi)] for phi in (0, 0.5, 2)),
        [(0, 1, 0, 0.5)],
        [(0, 1, 0.5, 0)],
        [(0, 1, 2), (2, 3, 3)],
    ]
    for binary, spare, friends in product((True, False), (0, 1), friendships):
        instance = la.Instance(np.eye(4, 4 + spare) * (1 if binary else 0.5), [(0, 1)], friends)
        floors = {name: la.bound(instance, name, ties) for name in REGISTRY}
        attached = {name: floor for name, floor in floors.items() if floor is not None}
        assert attached == pytest.approx(floors_in_the_manual(binary, spare, friends, ties))


def test_the_phi_that_was_asked_for_counts_only_where_there_is_no_friendship():
    guarantees = REGISTRY["on_ca_rsd_star"].guarantees
    assert guarantees.floor_on(la.Instance(BINARY), "random", 4) == 1 / 10
    assert guarantees.floor_on(la.Instance(BINARY, [], [(0, 1, 2)]), "random", 4) == 1 / 6


def test_a_floor_can_be_drawn_against_phi_without_an_instance():
    sloped, flat = REGISTRY["on_ca_rsd_star"].guarantees.floor, Floor(0.4)
    assert (sloped.depends_on_phi, flat.depends_on_phi) == (True, False)
    assert [sloped.at(phi) for phi in (0.5, 1, 4)] == [1 / 12, None, 1 / 10]
    assert flat.at(4) == 0.4


FRIENDS_FIRST = ["ff_ct_rsd", "ff_ct_rsd_star"]
WITH_LEADERS = ["on_ct_rsd", "on_ca_rsd", "on_ca_rsd_open_only", "on_ca_rsd_star", *FRIENDS_FIRST]
PROMISES = ["promise_rsd", "pairs_first"]
TRUTHFUL = ["on_ca_rsd", "on_ca_rsd_open_only", "on_ca_rsd_star", *PROMISES]
NEVER_ASK = ["rsd", "rsd_star", "sd_strategic", "rsd_strategic"]


@pytest.mark.parametrize(
    ("name", "n", "phi", "mechanisms", "expected"),
    [
        ("single_edge", 100, 100, ["on_ct_rsd"], 5 / 201),
        ("double_star", 12, 0.25, FRIENDS_FIRST, 1.5 / 2.5),
        ("double_star", 4, 0.25, FRIENDS_FIRST, 1),
        ("double_star", 4, 0.4, FRIENDS_FIRST, 1),
        ("double_star", 12, 0.5, [], None),
        ("double_star", 12, 0, [], None),
        ("star_truthful", 10, 0.5, WITH_LEADERS, 1.2 / 2),
        ("star_truthful", 10, 0, [], None),
        ("crowded_edge", 10, 2, [*TRUTHFUL, "on_ct_rsd"], 2.2 / 3),
        ("crowded_edge", 10, 1, TRUTHFUL, 1.2 / 2),
        ("crowded_edge", 10, 0.5, TRUTHFUL, 0.7 / 1.5),
        ("crowded_edge", 10, 0.4, [], None),
        ("one_sided_wish", 10, 2, [*NEVER_ASK, *PROMISES], 2.4 / 4),
        ("one_sided_wish", 10, 0, [], None),
        ("generated", 10, 0.25, [], None),
    ],
)
def test_a_family_has_the_ceiling_in_the_manual(name, n, phi, mechanisms, expected):
    ceilings = {key: one.guarantees.ceiling_on(name, n, phi) for key, one in REGISTRY.items()}
    attached = {key: ceiling for key, ceiling in ceilings.items() if ceiling is not None}
    assert attached == pytest.approx(dict.fromkeys(mechanisms, expected))


@pytest.mark.parametrize("name", [*WITH_LEADERS, *PROMISES, *NEVER_ASK])
def test_no_exact_ratio_passes_its_ceiling(name):
    n = 6 if name in WITH_LEADERS else 4
    for ceiling, phi in product(REGISTRY[name].guarantees.ceilings, (0.25, 0.5, 3)):
        instance = family(ceiling.family, n, phi)
        ratio = la.expectation(instance, name).welfare / la.optimum(instance).welfare
        assert ratio <= (ceiling.ratio(n, phi) or 1) + 1e-9


@pytest.mark.parametrize(
    ("values", "friends", "is_generic"),
    [
        ([[0.9, 0.1, 0.5], [0.1, 0.2, 0.9]], [], True),
        ([[0.9, 0.1, 0.5], [0.2, 0.9, 0.2]], [], False),
        ([[0.9, 0.1, 0.5], [0.3, 0.7, 0]], [(0, 1, 0.2, 0.2)], True),
        ([[0.9, 0.1, 0.6], [0.3, 0.7, 0]], [(0, 1, 0.2, 0.4)], False),  # 0.3 + 0.4 ties with 0.7
        ([[0.9, 0.1, 0.6], [0.3, 0.7, 0]], [(0, 1, 0.4, 0.2)], True),
        ([[0.9, 0.1, 0.6], [0.3, 0.7, 0]], [(0, 1, 0.5, 0.2)], False),
        ([[0.9, 0.1, 0.6], [0.3, 0.7, 0]], [(0, 1, 0.2, 0.400001)], True),
    ],
)
def test_values_are_generic_unless_two_of_an_agents_own_utilities_tie(values, friends, is_generic):
    assert GENERIC.holds(la.Instance(values, [(0, 1)], friends)) == is_generic


@pytest.mark.parametrize(
    ("name", "weights", "expected"),
    [
        ("on_ct_rsd", (1.001, 1.5), [True, True, True]),
        ("on_ct_rsd", (1.5, 1), [False, False, False]),
        ("on_ct_rsd", (1 + 1e-12, 1.5), [False, False, False]),
        ("rsd", (2, 2), [False, True, False]),
        ("ff_ct_rsd", None, [True, None, True]),
        ("optimum", (2, 2), [None, None, True]),
    ],
)
def test_a_property_is_promised_only_under_its_condition(name, weights, expected):
    friends = [(0, 1, *weights)] if weights else []
    instance = la.Instance([[0.9, 0.1], [0.3, 0.7]], [(0, 1)], friends)
    properties = REGISTRY[name].guarantees.properties()
    assert list(properties) == ["truthful about values", "truthful about friends", "Pareto optimal"]
    assert [one and one.holds(instance) for one in properties.values()] == expected


def promised(guarantee):
    return [name for name, one in REGISTRY.items() if getattr(one.guarantees, guarantee)]


def tiny_instances():
    for seed, (values, phi) in enumerate(product(("uniform", "binary"), (0.1, 0.5, 2) * 8)):
        yield la.generate(4, ("path", "star", "random")[seed % 5 % 3], values, phi=phi, seed=seed)
        if seed % 2:
            yield la.generate(4, "path", values, friend_fraction=0, seed=seed)


@pytest.mark.parametrize("name", promised("pareto_optimal"))
def test_a_promise_of_pareto_optimality_is_kept(name):
    covered = list(filter(REGISTRY[name].guarantees.pareto_optimal.holds, tiny_instances()))
    assert len(covered) >= 8
    for instance, order in product(covered, permutations(range(4))):
        assert la.find_dominating(instance, la.allocate(instance, name, order=order)) is None


@pytest.mark.parametrize(
    ("name", "about"),
    [
        pytest.param(
            name,
            about,
            marks=[pytest.mark.slow] * (about == "values" or not REGISTRY[name].has_kernel),
        )
        for about in ("friendship", "values")
        for name in promised(f"truthful_about_{about}")
    ],
)
def test_a_promise_of_truthfulness_is_kept(name, about):
    condition = getattr(REGISTRY[name].guarantees, f"truthful_about_{about}")
    covered = list(filter(condition.holds, tiny_instances()))
    assert len(covered) >= 8
    assert not any(la.find_manipulation(instance, name, about=about) for instance in covered[:24])


@pytest.mark.slow
@pytest.mark.parametrize("name", REGISTRY)
def test_what_is_not_promised_on_every_instance_has_a_counterexample(name):
    def is_wasteful(instance):
        drawn = (la.allocate(instance, name, seed) for seed in range(10))
        return any(la.find_dominating(instance, plots) for plots in drawn)

    about_friends = REGISTRY[name].guarantees.truthful_about_friendship
    confirming = {"both_confirm": about_friends in (AT_HER_TURN, WISHES_AS_MADE)}
    failures = {
        "truthful about values": lambda one: la.find_manipulation(one, name, about="values"),
        "truthful about friends": lambda one: la.find_manipulation(one, name, **confirming),
        "Pareto optimal": is_wasteful,
    }
    for claim, condition in REGISTRY[name].guarantees.properties().items():
        instances = chain(EXAMPLES.values(), (small_instance(seed, 4) for seed in range(400)))
        is_unknown = condition is None and not REGISTRY[name].guarantees.rest_is_refuted
        assert condition is ALWAYS or is_unknown or any(map(failures[claim], instances)), claim


def test_the_known_dominated_outcomes_lie_outside_the_promise():
    condition = REGISTRY["on_ca_rsd"].guarantees.pareto_optimal
    weightless = la.Instance(
        [[1, 0.5, 0], [0, 0.1, 0.9], [0, 0.9, 0.1]], [(0, 1)], [(0, 1, 0, 0.05)]
    )
    assert not condition.holds(la.Instance([[1, 1], [1, 0]]))
    assert not condition.holds(weightless)


def test_a_function_borrows_no_floor_by_its_name():
    def rsd(instance, rng):
        return range(instance.n)

    assert la.bound(la.Instance(BINARY), rsd) is None
