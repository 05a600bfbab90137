import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import landalloc
import landalloc_core as la
from landalloc.cli import main
from support import rows_of, small_sweep

AUTO = "trials=auto precision=0.02 mechanism=rsd,on_ca_rsd_star,two_approx"


def test_each_row_stores_its_count_and_repeats_with_it(tmp_path):
    rows = rows_of(small_sweep(tmp_path, f"{AUTO} keep_trials=true"))
    assert rows.trials.nunique() > 3
    assert set(rows[rows.mechanism == "two_approx"].trials) == {1}
    kept = pd.read_parquet(tmp_path / "trials").groupby(["cell_id", "replicate"]).welfare
    assert list(kept.size()) == list(rows.trials)
    assert list(kept.mean()) == pytest.approx(list(rows.welfare_mean))
    for row in rows.itertuples():
        instance = la.generate(6, "grid", seed=1, replicate=row.replicate)
        again = la.simulate(instance, row.mechanism, row.trials, row.trial_seed)
        assert again.welfare.mean() == pytest.approx(row.welfare_mean)


def test_a_run_resumes_to_the_same_rows_and_keeps_its_goal(tmp_path):
    expected = rows_of(small_sweep(tmp_path / "whole", AUTO))
    small_sweep(tmp_path / "run", f"{AUTO} instances=1 mechanism=rsd")
    assert_frame_equal(rows_of(small_sweep(tmp_path / "run", AUTO)), expected, check_exact=True)
    for change, kept in (
        ("precision=0.01", "precision=0.02"),
        ("max_trials=99", "max_trials=100000"),
    ):
        with pytest.raises(la.InputError, match=f"keep {kept}"):
            small_sweep(tmp_path / "run", f"{AUTO} {change}")
    with pytest.raises(la.InputError, match="keep trials=auto"):
        small_sweep(tmp_path / "run")


@pytest.mark.slow
def test_tables_keep_rows_of_different_counts_together(tmp_path, capsys):
    rows = rows_of(small_sweep(tmp_path, f"{AUTO} trials=auto,30 precision=0.02,0.05"))
    summary = landalloc.load(tmp_path, table="summary")
    assert list(summary.instances) == [3] * 9
    assert summary.mean_trials.mean() == pytest.approx(rows.trials.mean())
    choice = "--table comparisons --where trials=auto --where precision=0.02 --format markdown"
    assert main(["report", str(tmp_path), *choice.split()]) == 0
    printed = capsys.readouterr().out
    assert "trials=auto, precision=0.02" in printed
    assert printed.count("| 3 |\n") == 3
    assert main(["report", str(tmp_path)]) == 0
    assert "[trials=auto precision=0.05]" in capsys.readouterr().out


def test_a_goal_without_auto_is_refused(tmp_path):
    with pytest.raises(la.InputError, match="precision has no effect without trials=auto"):
        small_sweep(tmp_path, "precision=0.01")
