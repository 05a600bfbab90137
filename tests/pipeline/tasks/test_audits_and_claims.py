"""Exact sweeps, families, audits and claims, through the command."""

import pandas as pd
import pytest

import landalloc_core as la
from landalloc.cli import main
from landalloc.sweeps import missing as missing_claims
from landalloc.tasks import claims
from landalloc_core.analysis.claims import Finding, examples
from landalloc_core.mechanisms.picking.choices import Lead
from landalloc_core.mechanisms.picking.rules import Lottery
from landalloc_core.mechanisms.registry import REGISTRY
from support import rows_of


def sweep(run, overrides):
    return main(["sweep", "cluster=inline", "--out", str(run), *overrides.split()])


@pytest.mark.slow
def test_an_exact_sweep_meets_a_familys_ceiling_and_skips_what_is_too_large(tmp_path, capsys):
    grid = "family=single_edge n=5,8 phi=100 mechanism=on_ct_rsd,ca_bp_rsd trials=exact instances=1"
    assert sweep(tmp_path, grid) == 0
    rows = rows_of(tmp_path).set_index(["mechanism", "n"])
    for n in (5, 8):
        row = rows.loc["on_ct_rsd", n]
        assert row.welfare_mean == pytest.approx(1 + 400 / n)
        assert row.ratio_low == row.ratio == row.ratio_high == pytest.approx(row.ceiling)
    assert list(rows.loc["ca_bp_rsd"].sort_index().status) == ["ok", "skipped"]
    assert "ceiling" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.slow
def test_a_rare_event_is_not_a_violation(tmp_path):
    grid = "family=single_edge n=150 phi=100 mechanism=on_ca_rsd_star trials=20 instances=40"
    assert sweep(tmp_path, grid) == 0
    rows = rows_of(tmp_path)
    assert (rows.welfare_max == 1).any()
    assert "violated" not in set(rows.verdict)


class Perverse(Lottery):
    """Takes friendship reports as On-CT-RSD does, and hands out the plots that nobody wants."""

    def player(self, instance, *settings):
        return super().player(la.Instance(1 - instance.values), *settings)


@pytest.mark.slow
def test_a_bad_mechanism_comes_out_violated_dominated_and_manipulable(
    tmp_path, monkeypatch, capsys
):
    good = REGISTRY["on_ca_rsd_star"]
    bad = Perverse(**vars(good) | {"lead": Lead.TOGETHER})
    grid = (
        "graph=random graph.degree=1 n=5 phi=0.9 mechanism=on_ca_rsd_star instances=40 audit=true"
    )
    assert sweep(tmp_path / "good", grid) == 0
    monkeypatch.setitem(REGISTRY, good.name, bad)
    assert sweep(tmp_path / "bad", grid) == 0
    honest, broken = rows_of(tmp_path / "good"), rows_of(tmp_path / "bad")
    assert set(honest.verdict) == {"holds"}
    assert not honest.manipulable.any()
    assert "violated" in set(broken.verdict)
    assert broken.manipulable.any()
    assert broken.pareto_share.mean() < 0.3 < honest.pareto_share.mean()
    assert "violated" in capsys.readouterr().out


@pytest.mark.slow
def test_the_paper_experiment_ends_with_its_claims(tmp_path, monkeypatch, capsys):
    def refuted(seed):
        return Finding("two and two make five", str(2 + 2), 1, 2 + 2 == 5)

    for module in (claims, missing_claims):
        monkeypatch.setattr(module, "CLAIMS", [examples.back_to_pool, refuted])
    assert sweep(tmp_path, "experiment=paper n=6 trials=100") == 0
    assert list(pd.read_csv(tmp_path / "claims.csv").agrees) == ["yes", "NO"]
    printed = capsys.readouterr().out
    assert "truth 1.0333, lie 1.1" in printed
    assert "1 of 2 claims agree" in printed
