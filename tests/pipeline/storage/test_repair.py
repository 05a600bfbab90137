"""What is moved, mended or dropped before a sweep resumes, on made-up parts."""

import numpy as np
import pyarrow.parquet as pq
import pytest

from landalloc.storage import repair
from landalloc.storage.ledger import Ledger
from landalloc.storage.parts import parts
from landalloc.storage.schema import SCHEMAS
from landalloc.storage.sieve import Sieve
from made_up import store, stored


def rows(cells, replicates=2, **columns):
    return [{"cell_id": c, "replicate": k, **columns} for c in cells for k in range(replicates)]


def names(folder):
    return [path.stem for path in parts(folder)]


def test_damaged_parts_are_moved_aside_and_never_over_an_earlier_one(tmp_path):
    def damage(table):
        path = store(tmp_path, rows("a"), table)
        path.write_bytes(path.read_bytes()[:-9])
        return path

    sound, said = store(tmp_path, rows("a")), []
    first, _ = damage("results"), damage("trials")
    content = first.read_bytes()
    repair.set_aside_damaged(tmp_path, said.append)
    assert (parts(tmp_path / "results"), parts(tmp_path / "trials")) == ([sound], [])
    assert names(tmp_path / "damaged") == ["results-0000", "trials-0001"]
    moved = tmp_path / "damaged/results-0000.parquet"
    assert said[0].startswith(f"{first} is damaged; moved it to {moved},") and len(said) == 2
    assert moved.read_bytes() == content
    moved.rename(moved.with_stem("looked-at"))
    damage("trials")
    repair.set_aside_damaged(tmp_path, said.append)
    assert names(tmp_path / "damaged") == ["looked-at", "trials-0001", "trials-0002"]


def test_an_older_part_gains_todays_columns_once(tmp_path):
    path = store(tmp_path, rows("a"), "trials")
    repair.add_new_columns(tmp_path)
    assert pq.read_schema(path).names == SCHEMAS["trials"].names
    assert stored(tmp_path, "trials") == [("a", 0), ("a", 1)]
    file = path.stat().st_ino
    repair.add_new_columns(tmp_path)
    assert path.stat().st_ino == file


def test_sifting_in_place_loses_no_row_and_moves_the_trials_first(tmp_path):
    untouched, mixed, _ = (store(tmp_path, rows(cells)) for cells in ("a", "bc", "d"))
    store(tmp_path, rows("ad"), "trials")
    before, said = untouched.read_bytes(), []
    sieve = Sieve(
        outdated={"b": 1, "d": 0},
        repeats={f"results/{mixed.name}": np.array([2])},
        edited={"mechanism own", "graph map.csv"},
    )
    assert repair.sift_in_place(tmp_path, sieve, said.append)
    assert stored(tmp_path) == [("a", 0), ("a", 1), ("b", 0), ("c", 1)]
    assert stored(tmp_path, "trials") == [("a", 0), ("a", 1)]
    assert stored(tmp_path, "superseded") == [("b", 1), ("c", 0), *[("d", 0)] * 2, *[("d", 1)] * 2]
    assert names(tmp_path / "superseded") == ["results-0001", "results-0002", "trials-0000"]
    assert (parts(tmp_path / "results"), untouched.read_bytes()) == ([untouched, mixed], before)
    assert said == [
        "graph map.csv, mechanism own changed and some rows were stored twice; "
        f"moved 4 rows to {tmp_path / 'superseded'}"
    ]


def test_a_new_name_is_a_change_but_moves_no_row(tmp_path):
    store(tmp_path, rows("a", 1, graph="old"))
    assert not repair.sift_in_place(tmp_path, Sieve(outdated={"b": 0}), pytest.fail)
    assert repair.sift_in_place(tmp_path, Sieve(renamed={"a": {"graph": "new"}}), pytest.fail)
    assert stored(tmp_path, columns=["graph"]) == [("new",)]
    assert not (tmp_path / "superseded").exists()


def test_only_the_failures_that_the_sweep_asks_for_again_are_dropped(tmp_path):
    asked = {"a": 2, "b": 0, "c": 9, "d": 9, "e": 9}
    store(tmp_path, rows("d", status="ok") + rows("ab", 3, status="failed"))
    store(tmp_path, rows("c", status="failed"))
    untouched = store(tmp_path, rows("e", 1, status="skipped") + rows("f", 1, status="failed"))
    before = untouched.read_bytes()
    repair.drop_failures(tmp_path, lambda cell: asked.get(cell, 0))
    assert " ".join(f"{cell}{k}" for cell, k in stored(tmp_path)) == "a2 b0 b1 b2 d0 d1 e0 f0"
    assert (len(parts(tmp_path / "results")), untouched.read_bytes()) == (2, before)


def test_a_value_is_dropped_if_its_row_is_gone_or_it_failed_and_is_asked_for_again(tmp_path):
    ledger = Ledger([store(tmp_path, rows("ab", scenario_id="s", status="ok"))])
    untouched = store(tmp_path, rows("a", name="other", status="failed"), "metrics")
    before = untouched.read_bytes()
    values = rows("a", 3, name="asked", status="ok") + rows("b", name="asked", status="failed")
    store(tmp_path, values, "metrics")
    repair.drop_values(tmp_path, ledger, {"asked"}, {"a": 2, "b": 1}.get)
    assert " ".join(f"{c}{k}" for c, k in stored(tmp_path, "metrics")) == "a0 a0 a1 a1 b1"
    assert untouched.read_bytes() == before
