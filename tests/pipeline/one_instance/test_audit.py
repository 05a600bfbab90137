import re

import pytest

import landalloc_core as la
from landalloc.cli import main
from landalloc_core.analysis.lies import sampled, sampled_orders
from support import ROOT, installed


@pytest.mark.slow
def test_audit_explains_both_findings():
    example = ROOT / "examples/paper/choose_together.json"
    bad = " ".join(installed("audit", example, "--mechanism", "on_ct_rsd").stdout.split())
    assert "agent 0 moves from plot 0 to 1: utility 1 → 1.4" in bad
    assert "agent 0 takes plot 1 and falsely names agent 2 as her friend" in bad
    good = installed("audit", example, "--mechanism", "on_ca_rsd").stdout
    assert "No waste found" in good
    assert "No lie about friendship pays" in good


@pytest.mark.slow
def test_audit_says_what_it_could_not_try_and_samples_what_it_can(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sampled, "SECONDS", 0.4)
    monkeypatch.setattr(sampled_orders, "MAX_TRIES", 30)
    la.write_instance(la.generate(12, valuation="uniform", phi=0.3), tmp_path / "v.json")

    def audit(mechanism):
        words = ["audit", str(tmp_path / "v.json"), "--mechanism", mechanism, "--trials", "3"]
        assert main(words) == 0
        return " ".join(capsys.readouterr().out.split())

    printed = audit("on_ca_rsd")
    assert "3 draws with seed 0" in printed
    assert "Lies about friendship No gain found by a sampled search" in printed
    assert "Lies about values No gain found by a sampled search" in printed
    assert re.search("Lies about values Manipulable: .* confirmed on .* fresh", audit("rsd_star"))
    assert re.search("Lies about friendship Manipulable: .* takes plot", audit("on_ct_rsd"))
    printed = audit("promise_rsd")
    assert "No waste found" in printed
    assert "Lies about friendship No sure gain found by" in printed
    assert "computed without sampling" in audit("nash_lottery")


def test_the_limit_that_audit_asks_to_raise_is_one_of_its_flags(tmp_path, capsys):
    network = la.generate(35, "village", "uniform", friendship="small_world")
    la.write_instance(network, tmp_path / "v.json")
    words = ["audit", str(tmp_path / "v.json"), "--mechanism", "optimum", "--time-limit", "0.01"]
    assert main(words) == 2
    assert "none was found within the time limit; raise the limit" in capsys.readouterr().err
