"""What a mechanism gets by saying nothing of itself. Its draws advance a clock of their own."""

from dataclasses import dataclass
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

import landalloc_core as la
from landalloc.cli import main
from landalloc_core.analysis import sample_lies
from landalloc_core.mechanisms import REGISTRY, Mechanism, cost_of, prepare, timing
from landalloc_core.mechanisms.results import Draws
from landalloc_core.waits import signs_of_life_to
from support import ROOT, small_sweep

VILLAGE = ROOT / "examples/paper/choose_together.json"
INSTANCE = la.generate(8, phi=2)


@dataclass(frozen=True)
class Shuffle(Mechanism):
    clock: SimpleNamespace
    each: float
    setting_up: float = 0

    def player(self, instance, ties, seed, order, trials):
        self.clock.now += self.setting_up + self.clock.loading
        self.clock.loading = 0

        def play(first, count):
            draws = Draws.blank(count, instance.n)
            for row in range(count):
                draws.plots[row] = np.random.default_rng([seed, first + row]).permutation(
                    instance.n
                )
                self.clock.now += self.each
            return draws

        return play


@pytest.fixture
def shuffle(monkeypatch):
    clock = SimpleNamespace(now=0.0, loading=0)
    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=lambda: clock.now))

    def make(*seconds):
        monkeypatch.setitem(REGISTRY, "shuffle", Shuffle("shuffle", "", "", clock, *seconds))
        return REGISTRY["shuffle"]

    return make


def test_it_is_listed_with_no_origin_or_verdict_that_is_not_its_own(shuffle, capsys):
    shuffle(0)
    main(["list"])
    others, _, own = capsys.readouterr().out.split("family=")[0].partition("shuffle")
    assert "not in the paper" in own and "- not truthful" not in own
    assert own.count("not known whether it is") == 3
    assert others.count("- from the paper") == 14
    assert "- not truthful about values" in others.split("nash_lottery")[1]
    assert "not known" not in others.split("  optimum  ")[0]


@pytest.mark.slow
def test_ties_for_friends_are_refused_followed_or_replaced_with_a_word(shuffle, tmp_path, capsys):
    with pytest.raises(la.UnsupportedError, match="no rule for ties=friend; use ties=random"):
        la.allocate(INSTANCE, shuffle(0), ties="friend")
    note = "note: promise_rsd has no rule for ties=friend, and follows ties=random\n"
    small_sweep(tmp_path / "run", "mechanism=rsd,promise_rsd,two_approx,shuffle ties=friend,first")
    assert capsys.readouterr().err.split("Computing")[0] == note
    main(["allocate", str(VILLAGE), "--mechanism", "promise_rsd", "--ties", "friend"])
    assert note in capsys.readouterr().err


@pytest.mark.parametrize("seconds", [(1e-5, 0), (0.02, 3), (7, 0.5)])
def test_its_cost_is_measured_without_the_first_loading(shuffle, seconds):
    mechanism = shuffle(*seconds)
    mechanism.clock.loading = 40
    assert cost_of(mechanism, INSTANCE, "random") == pytest.approx(seconds[::-1])
    assert mechanism.clock.now < 40 + 1 + 3 * sum(seconds)


def test_a_mechanism_with_an_estimate_is_not_timed():
    assert cost_of(REGISTRY["rsd"], INSTANCE, "random") == pytest.approx((2e-4, 8 * 4.5e-8))


@pytest.mark.slow
def test_compare_and_audit_make_as_many_draws_as_its_real_cost_allows(shuffle, capsys):
    mechanism = shuffle(0.02)
    main(["compare", str(VILLAGE)])
    assert "200 for shuffle" in " ".join(capsys.readouterr().out.split())
    started = mechanism.clock.now
    assert sample_lies(INSTANCE, mechanism, "random", "values", 0).lies > 1
    assert mechanism.clock.now - started < 15


@pytest.mark.parametrize("each", [1e-6, 1e-3, 0.04, 30])
def test_signs_of_life_come_often_however_slow_it_is_and_change_no_draw(shuffle, each):
    mechanism, signs = shuffle(each), [0.0]
    with signs_of_life_to(lambda: signs.append(mechanism.clock.now)):
        drawn = prepare(INSTANCE, mechanism, 700, 5, "random")(3, 700)
    assert max(b - a for a, b in pairwise(signs)) <= max(1.01 * each, 0.1)
    assert len(signs) < 15 or each > 1e-6
    assert (drawn.plots == mechanism.player(INSTANCE, "random", 5, None, 700)(3, 700).plots).all()
