"""What a made-up run has and lacks, against plain sets of rows."""

from collections import Counter

import numpy as np
import pytest

from landalloc.model.specs import AUTO, Component, UserCode, UserFile
from landalloc.storage.agenda import Agenda, write_agenda
from landalloc.storage.parts import read_part
from landalloc.storage.stock import cautions
from made_up import ON_CA, RSD, begun, block, planned, row_for, rows_for, stock_of, store, value_of

BLOCKS = [
    block(n=[3, 4, 5, 6, 7], phi=[0.5, 2.0], mechanism=[RSD, ON_CA], instances=[2]),
    block(n=[4, 7, 8], instances=[4]),
]
WIDER = block(n=[3, 4, 9], phi=[0.5, 2.0], mechanism=[RSD, ON_CA], trials=[4, AUTO], instances=[5])


def own(digest, name="own"):
    return Component(name, source=UserCode(digest))


@pytest.mark.parametrize("seed", range(3))
def test_a_run_lacks_the_planned_rows_that_it_does_not_hold_and_plans_all_that_it_does(
    tmp_path, seed
):
    rng = np.random.default_rng(seed)
    held = [specs for specs in planned(WIDER) if rng.random() < 0.3]
    rows = [row_for(*specs, status=rng.choice(["ok", "skipped", "failed"])) for specs in held]
    for part in (0, 1):
        store(tmp_path, rows[part::2])
    stock = stock_of(begun(tmp_path, *BLOCKS))
    lacking = set(planned(*BLOCKS)) - set(held)
    assert stock.missing == Counter(cell.mechanism.name for _, cell, _ in lacking)
    up_to_the_last = {(s, cell, k) for s, cell, last in held for k in range(last + 1)}
    assert set(planned(*stock.whole_agenda().blocks)) == set(planned(*BLOCKS)) | up_to_the_last


def test_a_finished_run_lacks_nothing_and_its_agenda_is_whole(tmp_path):
    store(tmp_path, rows_for(*BLOCKS))
    stock = stock_of(begun(tmp_path, *BLOCKS, planned_rows=999))
    assert (stock.missing, stock.shortfall(), cautions([stock])) == ({}, [], [])
    assert stock.whole_agenda() == stock.agenda


def test_outdated_and_repeated_rows_are_no_progress(tmp_path):
    begun(tmp_path, block(mechanism=[own("2"), RSD]))
    store(tmp_path, rows_for(block(mechanism=[own("1")])) + rows_for(block(instances=[1])) * 2)
    stock = stock_of(tmp_path)
    assert stock.shortfall() == [
        f"{tmp_path} is not finished: it has 1 of 4 rows. It lacks 2 of own, 1 of rsd."
    ]
    assert stock.sieve.repeated_rows("results") == 1
    assert planned(*stock.whole_agenda().blocks) == planned(*stock.agenda.blocks)


@pytest.mark.parametrize(("kinds", "ending"), [(5, "1,000 of m1."), (6, "2,000 of m2, others.")])
def test_the_five_mechanisms_that_lack_most_are_named(tmp_path, kinds, ending):
    blocks = [
        block(mechanism=[own("1", f"m{k + 1}")], instances=[1000 * (k + 1)]) for k in range(6)
    ]
    (sentence,) = stock_of(begun(tmp_path, *blocks[:kinds])).shortfall("It")
    assert sentence.startswith(
        f"It is not finished: it has 0 of {500 * kinds * (kinds + 1):,} rows"
    )
    assert sentence.endswith(ending) and sentence.count("000 of m") == 5


def test_a_run_without_an_agenda_lacks_what_its_manifest_expected(tmp_path):
    begun(tmp_path, planned_rows=3, rows_outside_grid=4)
    (tmp_path / "inputs/grids.json").unlink()
    store(tmp_path, rows_for(block()))
    assert cautions([stock_of(tmp_path)]) == [f"{tmp_path} is not finished: it has 2 of 7 rows."]


def test_rows_that_were_copied_in_are_planned_under_the_runs_names_and_versions(tmp_path):
    ours, hers = (Component(name, source=UserFile("1")) for name in ("ours.csv", "hers.csv"))
    ways = Component("ours.csv", source=UserFile("2"))
    begun(tmp_path, block(graph=[ours, ways]))
    store(tmp_path, rows_for(block(graph=[hers], mechanism=[own("3")])))
    agenda = stock_of(tmp_path).whole_agenda()
    assert planned(agenda.blocks[1]) == planned(block(graph=[ours], mechanism=[own("3")]))
    assert agenda.versions == {
        ("graph", "ours.csv"): [UserFile("1"), UserFile("2")],
        ("mechanism", "own"): [UserCode("3")],
    }


def test_runs_overlap_in_the_rows_that_more_than_one_of_them_holds(tmp_path):
    grids = {
        "a": block(n=[3, 4], instances=[3]),
        "b": block(n=[4, 5], instances=[5]),
        "c": block(n=[4, 5], instances=[1]),
        "d": block(n=[6]),
    }
    for name, one in grids.items():
        store(begun(tmp_path / name, one), rows_for(one))
    a, b, c, d = (stock_of(tmp_path / name) for name in grids)
    assert cautions([a, d]) == []
    for stocks, rows in (([a, c], "1 row"), ([a, b], "3 rows"), ([a, b, c, d], "4 rows")):
        (sentence,) = cautions(stocks)
        assert sentence.startswith(f"these runs overlap in {rows}, and")


def test_an_unfinished_run_without_an_agenda_plans_its_last_grid_or_says_that_it_cannot(tmp_path):
    store(tmp_path, rows_for(block(instances=[1])))
    for outside, sentences in ((0, 0), (1, 1)):
        begun(tmp_path, planned_rows=2, rows_outside_grid=outside, command="landalloc sweep")
        (tmp_path / "inputs/grids.json").unlink()
        stock = stock_of(tmp_path)
        whole = stock.whole_agenda()
        assert planned(*whole.blocks) == planned(block())
        assert len(said := stock.forgotten_in(whole)) == sentences
    assert said[0].startswith(f"{tmp_path} is unfinished") and said[0].endswith("landalloc sweep")


def test_only_todays_version_of_a_metric_counts_and_a_value_beats_a_failure(tmp_path):
    old, new, built_in = own("1"), own("2"), Component("envy")
    write_agenda(begun(tmp_path), Agenda([block()], {}, [new]))
    row, _ = rows_for(block())
    values = [
        value_of(row, new, status="failed"),
        *(value_of(row, m) for m in (old, new, built_in)),
    ]
    path, other = store(tmp_path, values, "metrics"), store(tmp_path, values[1:2], "metrics")
    stock = stock_of(tmp_path)
    assert stock.whole_agenda().metrics == [new, built_in]
    assert stock.sieve.sift(read_part(path, list(values[0])), path)[0].to_pylist() == values[2:]
    assert stock.sieve.changes(other)
    assert "the values of another version of metric own are left out" in stock.sieve.remarks()
