"""Which of two made-up rows a merge keeps, and which runs it refuses."""

import pytest

import landalloc_core as la
from landalloc.model.specs import AUTO, Component, RunKind
from landalloc.model.user_code import code_of
from landalloc.storage.manifest import read_manifest
from landalloc.sweeps.merge import merged
from made_up import FF_CT, ON_CA, RSD, begun, block, rows_for, stock_of, store, stored

OPTIMUM = "optimum", "optimum_upper", "optimum_proven"


@pytest.fixture
def runs(tmp_path):
    return [tmp_path / name for name in "ab"]


def merge(runs, *where):
    with merged(runs, runs[0].with_name("merged"), where, ["landalloc", "merge"]) as run:
        return run


def test_an_instance_gets_the_best_optimum_and_the_tightest_bound_of_any_run(runs):
    played = {"welfare_mean": 3.0, "plot_welfare": 3.0, "welfare_std": 0.5, "welfare_max": 4.0}
    optima = [(4, 9, False), (4, 9, False)], [(3.5, 8, False), (6, 6, True)]
    limits, mechanisms = (3, 7), ([RSD, Component("optimum")], [ON_CA])
    for run, limit, some, found in zip(runs, limits, mechanisms, optima):
        rows = rows_for(block(mechanism=some), **played)
        begun(run, block(mechanism=some), config={"time_limit": limit})
        store(run, [row | dict(zip(OPTIMUM, found[row["replicate"]])) for row in rows])
    run = merge(runs)
    expected = [(0, 4, 8, False, 0.75)] * 3 + [(1, 6, 6, True, 0.5)] * 3
    assert stored(run, columns=["replicate", *OPTIMUM, "ratio"]) == expected
    intervals = stored(run, columns=["mechanism", "replicate", "ratio_low", "ratio_high"])
    assert intervals[2:4] == [("optimum", 0, 3 / 8, 3 / 4), ("optimum", 1, 0.5, 0.5)]
    assert intervals[5][2] < 0.5 < intervals[5][3]  # rsd uses chance, so its mean is unsure.
    assert read_manifest(run).config["time_limit"] == 7


def test_trials_come_from_the_fullest_copy_of_the_winner_and_a_claims_refutation_stays(runs):
    grid = block(mechanism=[FF_CT], trials=[AUTO])
    of_a = {"status": "ok", "optimum_upper": 9.0}, [(3, 1), (5, 5)], True
    of_b = {"status": "ok", "optimum_upper": 8.0}, [(3, 2), (4, 4)], False
    third = runs[0].with_name("c")
    for run, (columns, counts, agrees) in zip([*runs, third], (of_a, of_b, of_a)):
        rows = [row | {"trials": n} for row, (n, _) in zip(rows_for(grid, **columns), counts)]
        store(begun(run, grid), rows)
        trials = [row | {"trial": t} for row, (_, kept) in zip(rows, counts) for t in range(kept)]
        store(run, trials, "trials")
        store(run, [{"number": 1, "agrees": agrees}], "claims")
    run = merge([*runs, third])
    assert stored(run, columns=["replicate", "trials"]) == [(0, 3), (1, 4)]
    expected = [(0, 0), (0, 1), *((1, trial) for trial in range(4))]
    assert stored(run, "trials", ["replicate", "trial"]) == expected
    assert stored(run, "claims", ["agrees"]) == [(False,)]


def test_a_subset_lacks_the_rows_before_its_last_and_none_after(runs):
    store(begun(runs[0], block(instances=[9])), rows_for(block(instances=[9])))
    assert stock_of(merge(runs[:1], "replicate in (0, 3)")).missing == {"rsd": 2}


def test_rows_may_differ_by_one_part_in_ten_million_and_no_more(runs):
    for run, figures in zip(runs, ([1000, 1000], [1000.00009, 1000.00011])):
        rows = zip(rows_for(block()), figures)
        store(begun(run, block()), [row | {"welfare_mean": figure} for row, figure in rows])
    with pytest.raises(la.InputError, match=r"replicate 1\) disagree: welfare_mean is 1000\.0 in"):
        merge(runs)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"engine_version": 0}, "has engine_version=0"),
        ({"kind": RunKind.SEARCH}, 'has kind="search"'),
        ({"config": {"audit": True, "audit_trials": 6}}, "has audit_trials=6"),
    ],
)
def test_runs_of_another_engine_kind_or_audit_are_refused(runs, other, words):
    usual = {"config": {"audit": True, "audit_trials": 5}}
    begun(runs[0], block(), **usual)
    begun(runs[1], block(), **usual | other)
    with pytest.raises(la.InputError, match=words):
        merge(runs)


def test_searches_with_two_copies_of_a_mechanism_are_refused(runs):
    for run in runs:
        code = code_of("mine.f", {"mine": f"def f(instance, rng): ...  # {run.name}"}, None)
        grid = block(mechanism=[Component("own", source=code)])
        store(begun(run, grid, kind=RunKind.SEARCH), rows_for(grid))
    with pytest.raises(la.InputError, match="copies that drew different trials of the mechanism"):
        merge(runs)
