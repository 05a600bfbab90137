"""A user's conjectured bound: the test on many rows, and how it is shown."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import landalloc
import landalloc_core as la
from histories import command, read, sweep
from landalloc.report.statistics import conjectures
from landalloc.report.statistics.summary import summarise
from landalloc.storage.schema import table_of
from processes import write_config


def rows_with(means, trials, bound=0.6, groups=None, cells=1, **columns):
    """A row for each mean, the same in each of `cells` cells that share their random numbers."""
    groups = np.zeros(len(means), int) if groups is None else groups
    usual = {"optimum": 2.0, "optimum_upper": 2.0, "optimum_proven": True, "status": "ok"}
    usual |= {"sources": '{"mechanism": "0"}', "verdict": "inconclusive", "seed": 1}
    rows = [
        usual
        | {"n": int(group), "scenario_id": f"{group}", "cell_id": f"{group} {cell}", "phi": cell}
        | {"replicate": number, "welfare_mean": 2 * mean, "ratio": mean, "trials": trials}
        | {"bound": bound, **columns}
        for number, (mean, group) in enumerate(zip(means, groups))
        for cell in range(cells)
    ]
    db = duckdb.connect()
    db.from_arrow(table_of(rows, "results")).to_table("results")
    return db


def verdicts(db, keys=("n",)):
    return list(summarise(db, keys).verdict)


def test_a_mean_refutes_what_no_single_row_can():
    assert verdicts(rows_with([0.467] * 50, 20)) == ["violated"]
    assert verdicts(rows_with([0.467] * 5, 20)) == ["inconclusive"]
    assert verdicts(rows_with([0.467] * 50, 20, sources="{}")) == ["inconclusive"]
    assert verdicts(rows_with([0.0] * 50, 20, bound=1.0)) == ["violated"]
    assert verdicts(rows_with([1.0] * 50, 20, bound=1.0)) == ["inconclusive"]


def test_one_bad_instance_among_good_ones_refutes_it_too():
    assert verdicts(rows_with([0.9] * 49 + [0.467], 400)) == ["violated"]
    assert verdicts(rows_with([0.9] * 49 + [0.467], 350)) == ["inconclusive"]


def test_an_unproven_optimum_counts_as_the_best_welfare_found():
    unproven = {"optimum_upper": 4.0, "optimum_proven": False}
    assert verdicts(rows_with([0.6] * 50, 10**6, **unproven)) == ["inconclusive"]
    assert verdicts(rows_with([0.59] * 50, 10**6, **unproven)) == ["violated"]


def test_rows_that_share_random_numbers_are_not_more_evidence():
    assert verdicts(rows_with([0.467] * 5, 20, cells=30)) == ["inconclusive"]


def test_a_group_is_refuted_by_its_scenarios_together_or_by_one_of_its_cells():
    spread = rows_with([0.467] * 50, 20, groups=np.arange(50) // 5)
    assert (set(verdicts(spread)), verdicts(spread, ["seed"])) == ({"inconclusive"}, ["violated"])
    hidden = rows_with([0.467] * 50 + [0.9] * 50, 20, groups=np.arange(100) // 50)
    assert verdicts(hidden) == ["violated", "inconclusive"]
    assert verdicts(hidden, ["seed"]) == ["violated"]


@pytest.mark.parametrize(("bound", "trials"), [(0.6, 30), (0.02, 1000), (0.99, 7)])
def test_a_tight_true_bound_is_refuted_no_more_often_than_the_level(bound, trials):
    """Trials that are all or nothing are the worst case, and their chances are known exactly."""
    wins = np.arange(trials + 1)
    refuted = np.array(verdicts(rows_with(wins / trials, trials, bound, wins))) == "violated"
    assert 1e-7 < binom.pmf(wins[refuted], trials, bound).sum() <= conjectures.LEVEL == 1e-4


@pytest.mark.slow
def test_a_bound_may_be_a_function_and_is_called_conjectured_everywhere(tmp_path, capsys):
    code = (
        "def lot(instance, rng, hope): return rng.permutation(instance.m)\n"
        "def floor(instance, hope): return hope if instance.n > 4 else None\n"
    )
    mine = write_config(tmp_path / "mine", code, lot="_bound_: mine.floor\nhope: 0.7")
    grid = "mechanism=lot,two_approx n=4,8 valuation=uniform instances=20 trials=20"
    rows = read(run := sweep(tmp_path / "run", grid, mine)).query("mechanism == 'lot'")
    assert rows.groupby("n").bound.first().fillna(0).to_dict() == {4: 0, 8: 0.7}
    assert "violated" not in set(rows.verdict)
    command("merge", run, "--where", "n=8", "--out", tmp_path / "bounded")
    (legend,) = landalloc.plot(tmp_path / "bounded").legends
    assert [text.get_text() for text in legend.get_texts()][-2:] == [
        "proven bound",
        "conjectured bound",
    ]
    capsys.readouterr()
    command("report", run)
    worst = rows.query("n == 8").sort_values("ratio").instance_id.iloc[0]
    page, screen = (run / "report.html").read_text(), capsys.readouterr().out
    for text in (" ".join(screen.split()), page, (run / "ratios.md").read_text()):
        assert "is violated (level 0.01%)" in text and f"worst instance is {worst}" in text
    assert "c 0.700" in screen
    assert "never violated" not in page and "The proven bound holds for all 40" in page
    table = pd.read_csv(run / "ratios.csv", keep_default_na=False)
    assert list(zip(table.bound_is, table.verdict)) == [
        ("", "no_bound"),
        ("conjectured", "violated"),
        *[("proven", "holds")] * 2,
    ]
    assert "violated" in set(landalloc.load(run, table="summary").verdict)
    (mine / "mine.py").write_text(code.replace("hope if", "hope / 70 if"))
    assert read(sweep(run, grid, mine)).query("mechanism == 'lot'").bound.max() == pytest.approx(
        0.01
    )


@pytest.mark.parametrize(
    ("bound", "message"),
    [
        ("mine.flor", "did you mean 'floor'"),
        ("mine.lot", "cannot call mine.lot as a bound"),
        ("math.sqrt", "in the file of mine.lot or one beside it"),
        ("high", "must be a number, or module.function"),
    ],
)
def test_a_bound_that_cannot_be_called_is_refused_before_any_work(tmp_path, bound, message):
    code = "def lot(instance, rng): ...\ndef floor(instance): ..."
    with pytest.raises(la.InputError, match=message):
        sweep(
            tmp_path / "run", "mechanism=lot", write_config(tmp_path, code, lot=f"_bound_: {bound}")
        )


def test_a_bound_out_of_range_fails_its_rows_by_name(tmp_path):
    code = "def lot(instance, rng): return range(4)\ndef floor(instance): return 2"
    mine = write_config(tmp_path / "mine", code, lot="_bound_: mine.floor")
    (reason,) = set(read(sweep(tmp_path / "run", "mechanism=lot", mine)).reason)
    assert "mine.floor must return a bound from 0 to 1, or None, not 2" in reason


@pytest.mark.parametrize(
    ("body", "reason"),
    [("instance.n > 9 and 0.5", "or None, not False"), ("1 / 0", "the bound mine.floor raises")],
)
def test_a_bound_that_gives_no_number_fails_its_rows_by_name(body, reason, tmp_path):
    code = f"def lot(instance, rng): return range(4)\ndef floor(instance): return {body}"
    mine = write_config(tmp_path / "mine", code, lot="_bound_: mine.floor")
    rows = read(sweep(tmp_path / "run", "mechanism=lot", mine))
    assert set(rows.status) == {"failed"} and reason in rows.reason[0]
