"""Every mechanism's list of outcomes, against its expectation and against its own draws."""

from collections import Counter, defaultdict

import numpy as np
import pytest

import landalloc_core as la
from landalloc_core.mechanisms import REGISTRY, prepare
from landalloc_core.mechanisms.games import endings
from support import small_instance


def settings(name, seeds, max_plots=4):
    rules = REGISTRY[name]
    for seed in seeds:
        instance = small_instance(seed, max_plots, rules.takes_many_friends and seed % 3 == 0)
        ties = ("random", "ranking", "first", "friend")[seed % 4]
        order = tuple(np.random.default_rng(seed).permutation(instance.n).tolist())
        try:
            yield instance, rules.tie_rule(ties), order if seed % 7 < 2 else None
        except la.UnsupportedError:
            continue


@pytest.mark.parametrize("name", la.MECHANISMS)
def test_the_lottery_gives_the_expectation(name):
    for instance, ties, order in settings(name, range(16)):
        outcomes = REGISTRY[name].lottery(instance, ties, order)
        exact = la.expectation(instance, name, ties, order)
        assert len({tuple(plots) for _, plots in outcomes}) == len(outcomes)
        utilities = sum(chance * instance.utilities(plots) for chance, plots in outcomes)
        homes = sum(chance * np.eye(instance.m)[plots] for chance, plots in outcomes)
        assert utilities == pytest.approx(exact.utilities, abs=1e-12)
        assert homes == pytest.approx(exact.probabilities, abs=1e-12)


def check_courses(name, seeds, trials):
    rules = REGISTRY[name]
    for instance, ties, order in settings(name, seeds):
        courses, merged = rules.courses(instance, ties, order), defaultdict(float)
        for (plots, _), chance in courses.items():
            merged[plots] += chance
        listed = {tuple(plots): chance for chance, plots in rules.lottery(instance, ties, order)}
        assert merged == pytest.approx(listed)
        draws = prepare(instance, name, trials, 0, ties, order)(0, trials)
        seen = Counter(zip(*(map(tuple, part.tolist()) for part in draws)))
        assert seen.keys() <= courses.keys()
        for course, chance in courses.items():
            assert abs(seen[course] - chance * trials) < 5 * (chance * trials) ** 0.5 + 3


@pytest.mark.parametrize("name", la.MECHANISMS)
def test_the_courses_are_those_that_are_drawn(name):
    check_courses(name, range(4, 10), 2000 if REGISTRY[name].has_kernel else 100)


@pytest.mark.slow
@pytest.mark.parametrize("name", la.MECHANISMS)
def test_the_courses_on_many_instances(name):
    check_courses(name, range(40), 20_000 if REGISTRY[name].has_kernel else 400)


def test_a_declined_invitation_is_in_the_course():
    instance = la.Instance([[1, 0, 0], [0, 0, 1], [0, 1, 0]], [(0, 1)], [(0, 1, 0.1)])
    courses = REGISTRY["ca_bq_rsd"].courses(instance, "random", (0, 1, 2))
    assert courses == {((0, 2, 1), (0, 7, 8)): 1.0}


def test_too_many_outcomes_are_refused(monkeypatch):
    with pytest.raises(la.UnsupportedError, match="at most 12 plots"):
        REGISTRY["rsd"].lottery(la.Instance(np.ones((13, 13))), "random", None)
    monkeypatch.setattr(endings, "MAX_RECORDS", 100)
    with pytest.raises(la.UnsupportedError, match="more than 100 ways"):
        REGISTRY["rsd"].lottery(la.Instance(np.ones((5, 5))), "random", None)


@pytest.mark.parametrize("name", ["on_ca_rsd", "promise_rsd", lambda i, rng: rng.permutation(i.m)])
def test_kept_plots_are_those_of_each_trial(name):
    instance = la.generate(6, seed=3)
    played = la.simulate(instance, name, 30, seed=5, keep_plots=True)
    assert played.plots.tolist() == [
        list(la.allocate(instance, name, 5, trial=trial)) for trial in range(30)
    ]
    assert la.simulate(instance, name, 30, seed=5).plots is None


def test_kept_plots_span_batches_and_have_a_limit():
    instance = la.generate(100, seed=3)
    played = la.simulate(instance, "rsd", 1500, keep_plots=True)
    assert [instance.welfare(plots) for plots in played.plots] == pytest.approx(played.welfare)
    with pytest.raises(la.InputError, match="at most 10,000,000 trials"):
        la.simulate(instance, "rsd", 10**8, keep_plots=True)
