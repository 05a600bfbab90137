"""The ledger of seeded random parts, against plain sets of rows."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pytest

from landalloc.model.optima import KnownOptima, Solved
from landalloc.storage.ledger import Ledger
from made_up import store

STATUSES = "ok", "skipped", "failed"


def random_row(rng):
    """A row of one of 3 scenarios, 2 values of φ, 2 mechanisms and 6 replicates."""
    scenario, phi, mechanism, replicate, status = rng.integers([3, 2, 2, 6, 3]).tolist()
    instance = 100 * scenario + 10 * phi + replicate
    solved = Solved(instance + 0.25, instance + 0.5, replicate % 2 == 0, f"{instance:016}")
    return {
        "scenario_id": f"s{scenario}",
        "cell_id": f"s{scenario} {phi} {mechanism}",
        "phi": phi + 0.5,
        "replicate": replicate,
        "status": STATUSES[status],
        "trials": 1 + instance + mechanism,
        **(solved._asdict() if rng.random() < 0.8 else dict.fromkeys(Solved._fields)),
    }


@pytest.fixture(params=range(3))
def drawn(request, tmp_path):
    rng = np.random.default_rng(request.param)
    groups = [[random_row(rng) for _ in range(size)] for size in (12, 1, 30)]
    paths = [store(tmp_path, rows) for rows in groups]
    return Ledger(paths), [row for rows in groups for row in rows]


def keys(rows, statuses=STATUSES):
    return [
        (r["scenario_id"], r["cell_id"], r["replicate"]) for r in rows if r["status"] in statuses
    ]


def marked(marks):
    arrays = {(s, cell): one for s, cells in marks.items() for cell, one in cells.items()}
    assert all(one.dtype == bool and one[-1] for one in arrays.values())
    return {(*key, k) for key, one in arrays.items() for k in np.flatnonzero(one)}


def test_every_stored_row_is_held_and_all_but_the_failures_are_done(drawn):
    ledger, rows = drawn
    assert marked(ledger.held) == set(keys(rows))
    assert marked(ledger.done) == set(keys(rows, ["ok", "skipped"]))
    assert ledger.rows == len(set(keys(rows)))
    assert ledger.copies == Counter(row["cell_id"] for row in rows)
    assert ledger.repeated_cells() == {key[1] for key, n in Counter(keys(rows)).items() if n > 1}


def test_any_rows_can_be_looked_up_among_those_that_are_done(drawn):
    ledger, rows = drawn
    asked = [*rows, rows[0] | {"cell_id": "unknown"}, rows[0] | {"replicate": 9}]
    done = keys(rows, ["ok", "skipped"])
    found = ledger.has_done(pa.Table.from_pylist(asked))
    assert found.tolist() == [key in done for key in keys(asked)] and found.dtype == bool


def test_a_forgotten_cell_is_neither_held_nor_done(drawn):
    ledger, rows = drawn
    unwanted = {row["cell_id"] for row in rows[:4]}
    ledger.forget({*unwanted, "unknown"})
    left = [row for row in rows if row["cell_id"] not in unwanted]
    assert marked(ledger.held) == set(keys(left))
    assert marked(ledger.done) == set(keys(left, ["ok", "skipped"]))


def test_each_optimum_belongs_to_its_scenario_phi_and_replicate_and_to_no_failure(drawn):
    ledger, rows = drawn
    found = {
        (*key, k): solved
        for key, array in ledger.optima({"s0", "s2"}).items()
        for k in range(len(array))
        for solved in KnownOptima({key[1]: array}).of(k).values()
    }
    assert found == {
        (row["scenario_id"], row["phi"], row["replicate"]): tuple(map(row.get, Solved._fields))
        for row in rows
        if row["scenario_id"] != "s1" and row["status"] != "failed" and row["optimum"]
    }
    assert ledger.optima([]) == {}


def test_only_rows_that_were_played_have_trials(drawn):
    ledger, rows = drawn
    counts = ledger.trial_counts().items()
    assert {(cell, k): n for cell, array in counts for k, n in enumerate(array) if n} == {
        (row["cell_id"], row["replicate"]): row["trials"] for row in rows if row["status"] == "ok"
    }


def test_an_empty_or_damaged_part_holds_nothing(tmp_path):
    empty, damaged = store(tmp_path, []), store(tmp_path, [])
    damaged.write_bytes(b"PAR1")
    ledger = Ledger([empty, damaged])
    assert (ledger.rows, ledger.done, ledger.optima(["s"]), ledger.trial_counts()) == (
        0,
        {},
        {},
        {},
    )
