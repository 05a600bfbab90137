"""promise_rsd, nash_lottery and optimum in the commands for experiments."""

import pytest

from landalloc.cli import main
from support import installed, rows_of, small_sweep

OURS = "mechanism=promise_rsd,nash_lottery,optimum"


@pytest.mark.slow
def test_they_run_on_a_cluster_as_they_do_inline_and_replay(tmp_path, capsys):
    grid = f"{OURS} graph=village n=14 phi=0.5 friendship=pairs,groups instances=2 trials=30"
    installed("sweep", *grid.split(), "keep_trials=true", "--out", tmp_path / "a")
    rows = rows_of(tmp_path / "a")
    assert rows.equals(rows_of(small_sweep(tmp_path / "b", grid)))
    assert set(rows.status) == {"ok"}
    assert list(rows[rows.mechanism == "optimum"].ratio) == pytest.approx([1] * 4)
    assert "Promise-RSD" in (tmp_path / "a/report.html").read_text()
    for name, words in (("promise_rsd", "is promised"), ("nash_lottery", "as stored")):
        flags = ["--run", str(tmp_path / "a"), "--mechanism", name, "--trial", "7"]
        assert main(["replay", rows.instance_id[0], *flags]) == 0
        assert words in capsys.readouterr().out


def test_without_a_proven_optimum_those_that_need_one_are_skipped(tmp_path):
    grid = "mechanism=nash_lottery,optimum friendship=small_world n=30 instances=1 time_limit=0.01"
    assert rows_of(small_sweep(tmp_path, grid)).reason.str.contains("proven optimum").all()


@pytest.mark.slow
def test_the_audits_of_a_sweep_cover_every_kind_of_lie(tmp_path):
    grid = "mechanism=promise_rsd,rsd_star,on_ca_rsd_star n=3 graph=path instances=12 audit=true"
    shares = rows_of(small_sweep(tmp_path, f"{grid} phi=0.5")).groupby("mechanism")
    assert shares.pareto_share.min()["promise_rsd"] == 1
    assert not shares.manipulable.any().any()
    assert list(shares.manipulable_by_values.any()) == [False, False, True]
    assert shares.manipulable_by_hiding.any()["on_ca_rsd_star"]
