import landalloc_core as la
from landalloc.cli import main
from support import ROOT, installed


def test_audit_explains_both_findings():
    example = ROOT / "examples/paper/choose_together.json"
    bad = " ".join(installed("audit", example, "--mechanism", "on_ct_rsd").stdout.split())
    assert "agent 0 moves from plot 0 to 1: utility 1 → 1.4" in bad
    assert "agent 0 takes plot 1 and falsely names agent 2 as her friend" in bad
    good = installed("audit", example, "--mechanism", "on_ca_rsd").stdout
    assert "No waste found" in good
    assert "No lie about friendship pays" in good


def test_audit_says_what_it_could_not_try(tmp_path, capsys):
    la.write_instance(la.generate(12), tmp_path / "v.json")
    assert (
        main(["audit", str(tmp_path / "v.json"), "--mechanism", "on_ca_rsd", "--trials", "3"]) == 0
    )
    printed = " ".join(capsys.readouterr().out.split())
    assert "3 draws with seed 0" in printed
    assert "Not checked: the search for lies under on_ca_rsd takes at most 7 plots" in printed
