"""One replicate's rows, made without a sweep."""

import json
import math
import zlib
from itertools import product
from statistics import mean, stdev
from types import SimpleNamespace

import pytest

import landalloc_core as la
from landalloc.model.instances import search_instance
from landalloc.model.optima import Solved
from landalloc.model.specs import (
    ANY_GRAPH,
    AUTO,
    EXACT,
    GENERATED,
    SEARCHED,
    Cell,
    Component,
    Options,
    Scenario,
    UserCode,
    UserFile,
    digest,
)
from landalloc.tasks import replicate, watchdog
from landalloc.tasks.replicate import Replicate
from landalloc.tasks.watchdog import Watchdog
from landalloc_core.analysis import Goal, trials_needed
from landalloc_core.formats import instance_from_json, instance_to_json
from landalloc_core.instance import fingerprint
from landalloc_core.mechanisms import REGISTRY
from landalloc_core.solver import SeriesSolver
from support import all_allocations

OPTIONS = Options(
    time_limit=None,
    cell_timeout=60,
    fail_fast=False,
    keep_trials=False,
    audit=False,
    audit_trials=10,
    claims=False,
)
NUMBER = 2
TWO_PHIS = [
    Cell(phi, Component(name), "random", 5) for phi in (0.5, 2) for name in la.MECHANISMS[:3]
]


def scenario_of(valuation="binary", friend_fraction=0.8):
    parts = map(Component, ("path", valuation, "pairs"))
    return Scenario(GENERATED, *parts, n=5, spare_plots=1, friend_fraction=friend_fraction, seed=3)


def instance_of(phi, valuation="binary"):
    return la.generate(5, "path", valuation, phi=phi, spare_plots=1, seed=3, replicate=NUMBER)


def rows(cells, scenario=None, watch=None, solved=None, **options):
    scenario, watch = scenario or scenario_of(), watch or Watchdog()
    solved = {} if solved is None else solved
    return Replicate(scenario, NUMBER, OPTIONS._replace(**options), watch, solved).rows(cells)


def own(statement):
    """A function of the user's that runs this statement."""
    text = f"def function(*arguments):\n    {statement}\n"
    return Component("mine", source=UserCode(digest(text), "mine.function", {"mine": text}, None))


def drawn_for(row, instance, trials):
    settings = row["mechanism"], row["trial_seed"], row["ties"]
    return [la.allocate(instance, *settings, trial=trial) for trial in range(trials)]


def recomputed(instance, draws):
    """The columns, from their meanings in docs/results.md."""

    def mean_of_role(role):
        found = [one.utilities[p.agent] for one in draws for p in one.picks if p.role == role]
        return mean(found) if found else None

    welfare, agents = [one.welfare for one in draws], range(instance.n)
    best = max(map(instance.welfare, all_allocations(instance)))
    utilities = [mean(one.utilities[agent] for one in draws) for agent in agents]
    paired = {agent for friendship in instance.friends for agent in friendship[:2]}
    housed = [
        friendship
        for one, friendship in product(draws, instance.friends)
        if tuple(sorted(one.plots[agent] for agent in friendship[:2])) in instance.edges
    ]
    gaps = [abs(one - other) for one, other in product(utilities, repeat=2)]
    return {
        "status": "ok",
        "trials": len(draws),
        "optimum": best,
        "optimum_upper": best,
        "optimum_proven": True,
        "instance_hash": fingerprint(instance),
        "welfare_mean": mean(welfare),
        "welfare_std": stdev(welfare),
        "welfare_min": min(welfare),
        "welfare_max": max(welfare),
        "ratio": mean(welfare) / best,
        "plot_welfare": mean(sum(instance.values[agents, one.plots]) for one in draws),
        "friend_welfare": sum(f.phi_ij + f.phi_ji for f in housed) / len(draws),
        "pairs_adjacent": len(housed) / len(draws) / len(instance.friends),
        "paired_utility": mean(utilities[agent] for agent in paired),
        "friendless_utility": mean(utilities[agent] for agent in agents if agent not in paired),
        "leader_utility": mean_of_role("leader"),
        "invited_utility": mean_of_role("invited"),
        "worst_off_utility": mean(min(one.utilities) for one in draws),
        "min_expected_utility": min(utilities),
        "gini": mean(gaps) / 2 / mean(utilities),
    }


class Diary(Watchdog):
    """Notes each step with the extra seconds that it asks for, and counts the signs of life."""

    def __init__(self):
        super().__init__()
        self.steps, self.signs = [], 0

    def begin(self, name, extra_seconds=0):
        self.steps.append((name, extra_seconds))

    def progress(self, extra_seconds=0):
        self.signs += 1


@pytest.fixture
def clock(monkeypatch):
    """Time passes only for the instances (6 s), an optimum (12 s) and a cell's trials (5 s)."""

    def slow_down(owner, name, seconds):
        def slowly(*arguments):
            clock.now += seconds
            return function(*arguments)

        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, slowly)

    clock = SimpleNamespace(now=1000)
    for module in (replicate, watchdog):
        monkeypatch.setattr(module, "awake_seconds", lambda: clock.now)
    slow_down(replicate, "make_instances", 6)
    slow_down(SeriesSolver, "optimum", 12)
    slow_down(replicate, "measure_by_trials", 5)
    return clock


@pytest.mark.parametrize("valuation", ["binary", "uniform"])
@pytest.mark.parametrize(
    ("name", "ties"),
    [
        ("rsd", "first"),
        ("on_ca_rsd_star", "ranking"),
        ("on_ca_rsd_open_only", "random"),
        ("ff_ct_rsd_star", "friend"),
        ("two_approx", "random"),
    ],
)
def test_a_row_is_what_plain_arithmetic_makes_of_its_trials(valuation, name, ties):
    made = rows([Cell(phi, Component(name), ties, 25) for phi in (0.25, 2)], scenario_of(valuation))
    assert [(row["phi"], row["replicate"]) for row in made] == [(0.25, NUMBER), (2, NUMBER)]
    for row in made:
        instance = instance_of(row["phi"], valuation)
        expected = recomputed(instance, drawn_for(row, instance, 25))
        assert {column: row[column] for column in expected} == pytest.approx(expected)
        assert row["bound"] == la.bound(instance, name, ties)
        assert row["ratio_low"] <= row["ratio"] <= row["ratio_high"]
        assert (row["ratio_low"] == row["ratio_high"]) == (name == "two_approx")
        assert not row.keys() & {"pareto_share", "instance_json", "pilot_trials", "reason"}


def test_a_leader_whose_friend_declines_still_counts_as_a_leader():
    instance = la.Instance([[1, 0, 0.5], [0.5, 0, 1], [0, 0.5, 0]], [(0, 1), (1, 2)], [(0, 1, 0.1)])
    file = UserFile(fingerprint(instance), zlib.compress(instance_to_json(instance).encode()))
    scenario = scenario_of()._replace(family=Component("file", source=file), n=3)
    (row,) = rows([Cell(0.1, Component("ca_bp_rsd"), "random", 25)], scenario)
    draws = drawn_for(row, instance, 25)
    assert "declined" in {pick.role for one in draws for pick in one.picks}
    expected = recomputed(instance, draws)
    assert {column: row[column] for column in expected} == pytest.approx(expected)


@pytest.mark.parametrize("ties", ["random", "first"])
def test_an_exact_row_holds_the_expectation(ties):
    (row,) = rows([Cell(2, Component("rsd"), ties, EXACT)])
    assert row["welfare_mean"] == pytest.approx(la.expectation(instance_of(2), "rsd", ties).welfare)
    assert (row["trials"], row["ratio_low"]) == (0, row["ratio_high"])


def test_without_friendships_the_floor_is_that_of_the_cells_phi():
    cell = Cell(4, Component("on_ca_rsd_star"), "random", 100)
    (row,) = rows([cell], scenario_of(friend_fraction=0))
    assert (row["bound"], row["verdict"]) == (1 / 10, "holds")


def test_an_automatic_count_is_for_the_rows_own_goal_and_is_the_count_that_is_played():
    instance, rules = instance_of(2), REGISTRY["ff_ct_rsd_star"]
    best = la.optimum(instance).welfare
    for upper, precision in ((best, 0.01), (3 * best, 0.1)):
        solved = {2: Solved(best, upper, upper == best, fingerprint(instance))}
        (row,) = rows(
            [Cell(2, Component(rules.name), "first", AUTO, precision, 900)], solved=solved
        )
        seed, goal = row["trial_seed"], Goal(precision, 900, best, upper, 1 / 4)
        expected = trials_needed(instance, rules, "first", seed, goal)
        assert (row["trials"], row["pilot_trials"]) == expected
        played = la.simulate(instance, rules.name, row["trials"], seed, "first")
        assert row["welfare_mean"] == pytest.approx(played.welfare.mean())


@pytest.mark.parametrize(("trials", "audited"), [(7, 7), (50, 19), (EXACT, 19)])
def test_the_audit_looks_at_the_rows_own_first_trials(trials, audited):
    scenario, watch = scenario_of()._replace(n=4, spare_plots=0), Diary()
    instance = la.generate(4, "path", phi=2, seed=3, replicate=NUMBER)
    cell = Cell(2, Component("rsd"), "first", trials)
    (row,) = rows([cell], scenario, watch, audit=True, audit_trials=19)
    draws = drawn_for(row, instance, audited)
    share = mean(la.find_dominating(instance, one) is None for one in draws)
    assert 0 < row["pareto_share"] == pytest.approx(share)
    assert row["pareto_share"] < 1
    assert (row["status"], row["trials"]) == ("ok", trials)
    assert watch.signs > len({one.plots for one in draws})


def test_a_search_stores_the_instance_that_its_restart_found():
    family = Component(SEARCHED, json.dumps({"budget": 10, "start": "random"}))
    scenario = scenario_of()._replace(family=family, graph=Component(ANY_GRAPH), n=3)
    cell, watch = Cell(2, Component("on_ca_rsd"), "random", EXACT), Diary()
    (row,) = rows([cell], scenario, watch)
    found = instance_from_json(row["instance_json"])
    assert found == search_instance(scenario, NUMBER, cell, lambda: None)
    assert row["welfare_mean"] == pytest.approx(la.expectation(found, "on_ca_rsd").welfare)
    assert watch.signs


def test_an_optimum_is_solved_once_and_stored_to_14_digits():
    solved, watch = {}, Diary()
    first = rows(TWO_PHIS, scenario_of("uniform"), solved=solved)
    assert list(solved) == [0.5, 2]
    for phi, stored in solved.items():
        best = la.optimum(instance_of(phi, "uniform")).welfare
        assert stored.optimum == stored.optimum_upper == float(f"{best:.13e}") != best
    again = rows(TWO_PHIS, scenario_of("uniform"), watch, solved)
    assert [row["ratio"] for row in again] == [row["ratio"] for row in first]
    assert not any("optimum" in step for step, _ in watch.steps)


def untimed(row):
    return {column: value for column, value in row.items() if not column.endswith("_seconds")}


@pytest.mark.parametrize(
    "refusing",
    [
        Cell(2, Component("on_ca_rsd_star"), "random", 5),
        Cell(2, Component("on_ca_rsd_star"), "random", AUTO, 0.1, 100),
        Cell(2, Component("rsd"), "ranking", EXACT),
        Cell(2, Component("sd_strategic"), "random", AUTO, 0.1, 100),
        Cell(2, own("raise __import__('landalloc_core').UnsupportedError('no')"), "random", 5),
    ],
)
def test_a_skipped_row_costs_no_optimum_and_is_the_same_beside_a_row_that_has_one(refusing):
    scenario, solved = scenario_of()._replace(friendship=Component("groups"), n=8), {}
    (alone,) = rows([refusing], scenario, solved=solved)
    assert (alone["status"], solved, "optimum" in alone) == ("skipped", {}, False)
    other = Cell(2, Component("rsd"), "random", 5)
    (sound,) = rows([other], scenario)
    for _ in range(2):  # The second time, the optimum is a stored one.
        made = rows([refusing, other, refusing], scenario, solved=solved)
        assert list(map(untimed, made)) == list(map(untimed, (alone, sound, alone)))


def test_an_optimum_that_crashed_fails_all_the_rows_that_need_it_at_once():
    watch = Watchdog(blamed={"0 2 optimum 2": "its process died"})
    cells = [*TWO_PHIS[3:5], Cell(2, Component("ca_bp_rsd"), "friend", 5)]
    assert [row["status"] for row in rows(cells, watch=watch)] == ["failed", "failed", "skipped"]


def test_a_stored_optimum_of_another_instance_is_refused():
    made = rows(TWO_PHIS, solved={0.5: Solved(99, 99, True, fingerprint(instance_of(2)))})
    assert [row["status"] for row in made] == ["failed"] * 3 + ["ok"] * 3
    assert "differs from the stored one" in made[0]["reason"]
    assert [row["mechanism"] for row in made] == [cell.mechanism.name for cell in TWO_PHIS]
    assert "ratio" not in made[0]


def test_a_mechanism_that_needs_the_optimum_is_skipped_unless_that_is_proven():
    cells = [Cell(2, Component(name), "random", 5) for name in ("optimum", "rsd")]
    assert rows(cells)[0]["ratio"] == pytest.approx(1)
    skipped, other = rows(cells, solved={2: Solved(50, 99, False, fingerprint(instance_of(2)))})
    assert (skipped["status"], skipped["optimum"], other["status"]) == ("skipped", 50, "ok")
    assert "needs a proven optimum" in skipped["reason"]


@pytest.mark.parametrize(
    ("proven", "sleeps", "attempts"), [(False, 0, 1), (False, 2, 3), (False, 9, 4), (True, 9, 1)]
)
def test_the_solver_starts_again_if_a_sleep_used_up_its_time(monkeypatch, proven, sleeps, attempts):
    def solver(time_limit):
        assert time_limit == 7
        return SimpleNamespace(optimum=optimum)

    def optimum(instance):
        tried.append(instance)
        return la.Optimum((), 50 + len(tried), 99, proven)

    tried = []
    monkeypatch.setattr(replicate, "SeriesSolver", solver)
    monkeypatch.setattr(replicate, "sleeps_so_far", lambda: min(len(tried), sleeps))
    (row,) = rows(TWO_PHIS[:1], time_limit=7)
    assert (row["optimum"], row["optimum_upper"]) == (50 + attempts, 99)
    assert row["optimum_proven"] is proven


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        (r"raise ValueError('two\n  lines')", "ValueError: two lines"),
        ("raise SystemExit(3)", "SystemExit: 3"),
        ("raise OSError('x' * 999)", "OSError: ".ljust(500, "x")),
    ],
    ids=["lines", "exit", "long"],
)
def test_an_error_fails_only_the_rows_that_depend_on_it(statement, reason):
    cells = [Cell(2, own(statement), "random", 5), TWO_PHIS[-1]]
    failed, sound = rows(cells)
    assert (failed["status"], failed["reason"], sound["status"]) == ("failed", reason, "ok")
    assert "optimum" not in failed and failed["instance_hash"] == sound["instance_hash"]
    made = rows(TWO_PHIS, scenario_of()._replace(valuation=own(statement)))
    assert [(row["phi"], row["reason"]) for row in made] == [(c.phi, reason) for c in TWO_PHIS]


def test_debugging_lets_an_error_through_but_not_a_refusal():
    with pytest.raises(ZeroDivisionError):
        rows([Cell(2, own("1 / 0"), "random", 5)], watch=Watchdog(debugging=True))
    (row,) = rows([Cell(2, Component("ca_bp_rsd"), "friend", 5)], watch=Watchdog(debugging=True))
    assert row["status"] == "skipped"


@pytest.mark.parametrize(("limit", "extra"), [(None, math.inf), (600, 600)])
def test_each_step_is_announced_and_only_the_solver_asks_for_more_time(limit, extra):
    rows(TWO_PHIS[2:5], watch=(watch := Diary()), time_limit=limit)
    assert watch.steps == [
        ("2 instance", 0),
        ("2 cell 0", 0),
        ("2 optimum 0.5", extra),
        ("2 cell 0", 0),
        ("2 cell 1", 0),
        ("2 optimum 2", extra),
        ("2 cell 1", 0),
        ("2 cell 2", 0),
    ]


@pytest.mark.parametrize(
    ("step", "sound", "failed"), [("instance", 0, 6), ("optimum 0.5", 0, 3), ("cell 4", 4, 1)]
)
def test_a_step_that_hung_before_is_recorded_and_the_rest_is_handed_back(step, sound, failed):
    made = rows(TWO_PHIS, watch=Watchdog(blamed={f"0 {NUMBER} {step}": "it hung"}))
    assert [row.get("reason") for row in made] == [None] * sound + ["it hung"] * failed


def test_shared_time_is_split_evenly_among_the_rows(clock):
    made = rows(TWO_PHIS[1:])
    assert [row["generate_seconds"] for row in made] == [6 / 5] * 5
    assert [row["optimum_seconds"] for row in made] == [6, 6, 4, 4, 4]
    assert [row["mechanism_seconds"] for row in made] == [5] * 5


@pytest.mark.parametrize(
    ("seconds", "made"), [(22, 1), (27, 2), (32, 3), (33, 4), (54, 5), (99, 6)]
)
def test_the_first_rows_are_returned_when_the_time_is_up(clock, seconds, made):
    """The rows are ready after 23, 28, 33, 50, 55 and 60 seconds."""
    cells = [(row["phi"], row["mechanism"]) for row in rows(TWO_PHIS, watch=Watchdog(seconds))]
    assert cells == [(cell.phi, cell.mechanism.name) for cell in TWO_PHIS[:made]]


@pytest.mark.parametrize("first", [0, 1, 2])
def test_a_task_goes_on_for_three_times_as_long_as_its_instance_took_to_make(clock, first):
    """With the optima known, the rows are ready after 11, 16 and 21 seconds."""
    rows(TWO_PHIS, solved=(solved := {}))
    assert len(rows(TWO_PHIS[first:], watch=Watchdog(0), solved=solved)) == 3
