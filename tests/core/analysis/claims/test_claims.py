import dataclasses

import pytest

import landalloc_core as la
from landalloc_core.analysis.claims import CLAIMS, ours, theorems, welfare
from landalloc_core.analysis.claims.examples import EXAMPLES
from landalloc_core.mechanisms.picking.choices import Lead
from landalloc_core.mechanisms.picking.rules import Lottery
from landalloc_core.mechanisms.registry import REGISTRY
from support import ROOT, case_instance


class Perverse(Lottery):
    """Runs the true rules on everyone's values turned upside down."""

    def player(self, instance, *settings):
        return super().player(la.Instance(1 - instance.values), *settings)


@pytest.mark.slow
def test_the_checks_fail_for_a_bad_mechanism(monkeypatch):
    monkeypatch.setattr(theorems, "COUNT", 30)
    disguised = dataclasses.replace(REGISTRY["on_ca_rsd"], lead=Lead.TOGETHER)
    monkeypatch.setitem(REGISTRY, "on_ca_rsd", disguised)
    assert not theorems.adjacent_is_truthful(1).agrees
    monkeypatch.setitem(REGISTRY, "on_ca_rsd", Perverse("on_ca_rsd", "", ""))
    assert not theorems.adjacent_is_pareto_optimal(1).agrees
    monkeypatch.setitem(REGISTRY, "rsd", Perverse(**vars(REGISTRY["rsd"])))
    monkeypatch.setattr(welfare, "TRIALS", 200)
    assert not welfare.rsd_floor(1).agrees
    monkeypatch.setitem(REGISTRY, "ff_ct_rsd_star", Perverse(**vars(REGISTRY["rsd"])))
    assert not ours.every_draw_above_one(1).agrees
    assert not ours.in_expectation_below_one(1).agrees


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.__name__)
@pytest.mark.slow
def test_each_claim_agrees(monkeypatch, claim):
    if "fails_below" not in claim.__name__:
        monkeypatch.setattr(theorems, "COUNT", 14)
    monkeypatch.setattr(welfare, "COUNT", 14)
    monkeypatch.setattr(ours, "COUNT", 14)
    finding = claim(1)
    assert finding.agrees, finding


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_shipped_examples_equal_the_reference_instances(name):
    shipped = la.read_instance(ROOT / f"examples/paper/{name}.json")
    reference = case_instance(name.replace("together", "together_not_pareto"))
    assert shipped == EXAMPLES[name] == reference
