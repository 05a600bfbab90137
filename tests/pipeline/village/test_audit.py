from support import ROOT, installed


def test_audit_explains_both_findings():
    example = ROOT / "examples/paper/choose_together.json"
    bad = " ".join(installed("audit", example, "--mechanism", "on_ct_rsd").stdout.split())
    assert "agent 0 moves from plot 0 to 1: utility 1 → 1.4" in bad
    assert "agent 0 takes plot 1 and falsely names agent 2 as her friend" in bad
    good = installed("audit", example, "--mechanism", "on_ca_rsd").stdout
    assert "No waste found" in good
    assert "No lie about friendship pays" in good
