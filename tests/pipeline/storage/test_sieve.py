"""Which stored rows count, on made-up parts."""

import json

import numpy as np
import pytest

from landalloc.model.specs import GROUPS, Origin, UserCode, UserFile
from landalloc.storage.parts import read_part
from landalloc.storage.schema import STRETCH
from landalloc.storage.sieve import Sieve, find_repeats, sieve_by_versions
from made_up import store

BEST_FIRST = [
    ("ok", True, 5.0, 5.0),
    ("ok", False, 6.0, 8.0),
    ("ok", False, 6.0, 9.0),
    ("ok", False, 4.0, 7.0),
    ("skipped", True, 7.0, 7.0),
    ("failed", True, 8.0, 8.0),
]
STANDING = "status", "optimum_proven", "optimum", "optimum_upper"


def positions(repeats):
    return {part: sorted(found.tolist()) for part, found in repeats.items()}


def test_of_the_results_with_one_key_the_best_and_then_the_first_counts(tmp_path):
    rng = np.random.default_rng(0)
    drawn = rng.integers([3, 25, len(BEST_FIRST)], size=(3, 80, 3)).tolist()
    run = tmp_path / "cell_id=x [1]"  # DuckDB could take this for a column, and for a pattern.
    paths = [
        store(
            run,
            [
                {"cell_id": "abc"[cell], "replicate": k} | dict(zip(STANDING, BEST_FIRST[rank]))
                for cell, k, rank in rows
            ],
        )
        for rows in drawn
    ]
    seen, expected = set(), {}
    for _, part, place, key in sorted(
        (rank, f"results/{path.name}", place, (cell, k))
        for path, rows in zip(paths, drawn)
        for place, (cell, k, rank) in enumerate(rows)
    ):
        if key in seen and key[0] != 2:
            expected[part] = sorted([*expected.get(part, []), place])
        seen.add(key)
    assert positions(find_repeats({"results": paths}, ["a", "b"])) == expected
    assert find_repeats({"results": paths, "trials": [], "claims": []}, []) == {}


def test_a_stretch_of_trials_or_a_claim_that_is_stored_twice_counts_once(tmp_path):
    def trials(*stretches):
        keys = [(cell, k, first + step) for cell, k, first in stretches for step in (0, 1)]
        rows = [dict(zip(("cell_id", "replicate", "trial"), key)) for key in keys]
        return store(tmp_path, rows, "trials")

    parts = {
        "trials": [
            trials(("a", 0, 0), ("a", 0, STRETCH), ("b", 0, 0), ("c", 0, 0)),
            trials(("a", 1, 0), ("a", 0, STRETCH), ("c", 1, 0), ("b", 0, 0)),
        ],
        "claims": [
            store(tmp_path, [{"number": 1}, {"number": 2}], "claims"),
            store(tmp_path, [{"number": 3}, {"number": 1, "agrees": True}], "claims"),
        ],
    }
    sieve = Sieve(repeats=find_repeats(parts, []))
    assert positions(sieve.repeats) == {
        "trials/part-002.parquet": [2, 3, 6, 7],
        "claims/part-002.parquet": [1],
    }
    assert list(sieve.remarks()) == [
        "trials/ repeats 4 rows; each is counted once",
        "claims/ repeats 1 row; each is counted once",
    ]
    sieve.outdated["a"] = 0
    first, second = parts["claims"]
    assert (sieve.changes(first), sieve.changes(second)) == (False, True)
    kept, left_out = sieve.sift(read_part(second), second)
    assert (kept["number"].to_pylist(), left_out["number"].to_pylist()) == ([3], [1])


@pytest.mark.parametrize("seed", range(3))
def test_sifting_splits_a_part_and_renames_only_the_rows_that_stay(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rows = [
        {"cell_id": cell, "replicate": k, "graph": "g", "valuation": "v"}
        for cell, k in zip(rng.choice(list("abcd"), 40).tolist(), rng.integers(4, size=40).tolist())
    ]
    path, repeats = store(tmp_path, rows), rng.choice(40, 6)
    sieve = Sieve(
        outdated={"a": 0, "b": 2},
        renamed={"b": {"graph": "G"}, "c": {"valuation": "V"}},
        repeats={f"results/{path.name}": repeats, f"trials/{path.name}": np.arange(40)},
    )
    kept, left_out = [], []
    for place, row in enumerate(rows):
        if place in repeats or row["replicate"] >= sieve.outdated.get(row["cell_id"], 99):
            left_out.append(row)
        else:
            kept.append(row | sieve.renamed.get(row["cell_id"], {}))
    sifted = sieve.sift(read_part(path, list(rows[0])), path)
    assert [table.to_pylist() for table in sifted] == [kept, left_out]


def test_a_part_changes_only_if_the_sieve_names_one_of_its_cells(tmp_path):
    for table in ("results", "trials"):
        path = store(tmp_path, [{"cell_id": "a", "replicate": 0}], table)
        assert Sieve(outdated={"a": 0}).changes(path)
        assert Sieve(outdated={"b": 0}, renamed={"a": {"graph": "g"}}).changes(path)
        assert not Sieve(outdated={"b": 0}, renamed={"c": {"graph": "g"}}).changes(path)
        assert not Sieve().changes(path)


def made_with(cell, **inputs):
    """A row with the name and the digest of each of these inputs."""
    names = dict.fromkeys(GROUPS, "built_in") | {group: one[0] for group, one in inputs.items()}
    sources = json.dumps({group: one[1] for group, one in inputs.items()})
    return {"cell_id": cell, "sources": sources, **names}


def test_a_cell_is_outdated_if_a_name_in_it_stands_for_another_version_today(tmp_path):
    versions = {
        ("mechanism", "own"): [UserCode("new")],
        ("mechanism", "other"): [UserCode("old")],
        ("graph", "map.csv"): [UserFile(one, origin=Origin({}, {})) for one in ("m1", "m2")],
    }
    rows = [
        made_with("plain"),
        made_with("current", mechanism=("own", "new"), graph=("map.csv", "m2")),
        made_with("old code", graph=("map.csv", "m1"), mechanism=("own", "old")),
        made_with("old map", graph=("map.csv", "m0"), mechanism=("other", "old")),
        made_with("first reading", graph=("map.csv", "m1")),
        made_with("her first", valuation=("own", "older")),
        made_with("unknown name", mechanism=("hers", "new"), valuation=("own", "old")),
    ]
    sieve = sieve_by_versions([store(tmp_path, rows[:1]), store(tmp_path, rows)], versions)
    assert (sieve.outdated, sieve.renamed) == ({"old code": 0, "old map": 0}, {})
    assert list(sieve.remarks()) == [
        "the rows made with another version of graph map.csv, mechanism own are left out",
        "the rows of several versions of valuation own are counted together; sweep the run with "
        "the right one",
    ]


def test_every_edited_input_of_a_cell_is_named(tmp_path):
    path = store(tmp_path, [made_with("a", graph=("g", "old"), mechanism=("m", "old"))])
    versions = {key: [UserCode("new")] for key in (("graph", "g"), ("mechanism", "m"))}
    assert sieve_by_versions([path], versions).edited == {"graph g", "mechanism m"}


def test_rows_take_the_first_name_that_their_files_contents_have_today(tmp_path):
    files = {
        ("graph", "a"): "map",
        ("graph", "b"): "map",
        ("graph", "c"): "edited map",
        ("valuation", "v"): "values",
        ("family", "i"): "instance",
    }
    rows = [
        made_with("first", graph=("a", "map")),
        made_with("twin", graph=("b", "map"), valuation=("w", "values")),
        made_with("edited since", graph=("c", "map")),
        made_with("whole", family=("j", "instance")),
    ]
    versions = {key: [UserFile(digest)] for key, digest in files.items()}
    sieve = sieve_by_versions([store(tmp_path, rows)], versions)
    assert (sieve.outdated, list(sieve.remarks())) == ({}, [])
    assert sieve.renamed == {
        "twin": {"graph": "a", "valuation": "v"},
        "edited since": {"graph": "a"},
        "whole": {"family": "i", "graph": "i", "valuation": "i", "friendship": "i"},
    }


def test_a_stretch_of_a_single_trial_can_be_a_repeat(tmp_path):
    path = store(tmp_path, [{"cell_id": "a", "replicate": 0, "trial": STRETCH}] * 2, "trials")
    assert positions(find_repeats({"trials": [path]}, [])) == {f"trials/{path.name}": [1]}
