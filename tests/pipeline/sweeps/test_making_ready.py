"""Which sweeps a made-up run refuses, and what it holds when one may start."""

from dataclasses import replace

import pytest

import landalloc_core as la
from landalloc.model.instances import make_instances
from landalloc.model.specs import AUTO, ENGINE_VERSION, EXACT, Component, Origin, UserCode, UserFile
from landalloc.storage.agenda import read_agenda
from landalloc.storage.parts import parts
from landalloc.sweeps import resume
from landalloc.sweeps.plan import plan_sweep
from landalloc.sweeps.resume import make_ready, refuse_mixing
from landalloc_core.instance import fingerprint
from made_up import (
    ON_CA,
    PLAIN,
    RSD,
    begun,
    block,
    key_of,
    manifest_of,
    planned,
    row_for,
    rows_for,
    stock_of,
    store,
    stored,
    sweep_of,
    value_of,
)

SEARCH = plan_sweep(["n=3", "phi=2", "mechanism=rsd", "trials=5"], None, search=True)
AUTOMATIC = {"trials": [AUTO], "precision": [0.1], "max_trials": [9]}


def refusal(run, earlier, sweep):
    """What the refusal says after the run's name, or nothing."""
    try:
        refuse_mixing(run, earlier, sweep)
    except la.InputError as error:
        assert str(error).startswith(f"{run} ")
        return str(error).removeprefix(f"{run} ")
    return ""


@pytest.mark.parametrize(
    ("key", "others", "values", "words"),
    [
        ("seed", {}, [1, 2, 3, 4], ["1,2", "4"]),
        ("trials", {}, [EXACT, 5, 6, 7], ["5,exact", "7"]),
        ("trials", {}, [5, AUTO, 6, EXACT], ["5,auto", "exact"]),
        ("precision", AUTOMATIC, [0.1, 0.2, 0.3, 0.4], ["0.1,0.2", "0.4"]),
        ("max_trials", AUTOMATIC, [70, 80, 90, 100], ["70,80", "100"]),
    ],
)
def test_a_value_may_be_added_or_left_out_but_not_swapped(tmp_path, key, others, values, words):
    def having(*chosen):
        return block(**others | {key: list(chosen)})

    a, b, unfinished, new = values
    store(tmp_path, [{"trials": 64} | row for row in rows_for(having(a))])
    store(tmp_path, [{"trials": 64} | row for row in rows_for(having(b))])
    store(tmp_path, rows_for(having(new), status="failed"))
    earlier = manifest_of(sweep_of(having(a, b, unfinished)))
    for allowed in ([a], [a, b, new], [unfinished]):
        assert refusal(tmp_path, earlier, sweep_of(having(*allowed))) == ""
    assert refusal(tmp_path, earlier, sweep_of(having(a, new)))
    earlier.config.pop(key)
    assert refusal(tmp_path, earlier, sweep_of(having(new))) == (
        f"holds rows with {key}={words[0]}, which {key}={words[1]} would not match; "
        f"keep {key}={words[0]}, or choose another --out"
    )


@pytest.mark.parametrize(
    ("before", "asked", "is_proven", "words"),
    [
        ({}, {"audit": True, "audit_trials": 3}, True, ""),
        ({"audit": True}, {}, True, ""),
        ({"audit": True}, {"audit": True}, True, ""),
        ({"audit": True}, {"audit": True, "audit_trials": 3}, True, "which audit_trials=3"),
        ({"audit": True}, {"audit_trials": 3}, True, ""),
        ({"time_limit": 1}, {"time_limit": 2}, False, "time_limit=1, which time_limit=2"),
        ({"time_limit": 1}, {"time_limit": 1}, False, ""),
        ({"time_limit": 1}, {"time_limit": 2}, True, ""),
    ],
)
def test_a_setting_of_the_whole_run_stays_if_it_shaped_a_row(
    tmp_path, before, asked, is_proven, words
):
    proven, other = rows_for(block(), optimum_proven=True)
    store(tmp_path, [proven, other | {"optimum_proven": is_proven}])
    said = refusal(tmp_path, manifest_of(sweep_of(block(), **before)), sweep_of(block(), **asked))
    assert words in said if words else not said


def test_another_engine_or_kind_is_refused_once_a_row_is_finished(tmp_path):
    others = {
        "drew differently": manifest_of(PLAIN, engine_version=ENGINE_VERSION - 1),
        "a landalloc that": manifest_of(PLAIN, engine_version=ENGINE_VERSION + 1),
        "both a sweep and a search": manifest_of(SEARCH),
    }
    store(tmp_path, rows_for(block(), status="failed"))
    assert not any(refusal(tmp_path, earlier, PLAIN) for earlier in others.values())
    store(tmp_path, rows_for(block(n=[5]), status="skipped"))
    assert all(words in refusal(tmp_path, earlier, PLAIN) for words, earlier in others.items())


def test_a_search_may_swap_its_trials(tmp_path):
    store(tmp_path, rows_for(block(trials=[77])))
    assert refusal(tmp_path, replace(manifest_of(SEARCH), config={"audit": False}), SEARCH) == ""


def test_a_run_is_left_with_each_row_once_and_without_the_failures_to_retry(tmp_path):
    earlier, asked = block(mechanism=[RSD, ON_CA], instances=[3]), block(n=[4, 5])
    (rsd, on_ca), copied = (rows_for(earlier)[k : k + 3] for k in (0, 3)), block(n=[6])
    failed = [row | {"status": "failed"} for row in (rsd[1], rsd[2], on_ca[0])]
    store(begun(tmp_path, earlier), [rsd[0], *failed, rsd[0], *rows_for(copied)])
    store(tmp_path, on_ca[1:]).write_bytes(b"PAR1")
    said = []
    whole, ledger = make_ready(tmp_path, sweep_of(asked), said.append)
    left = [rsd[0], rsd[2], on_ca[0], *rows_for(copied)]
    assert stored(tmp_path, columns=["cell_id", "replicate", "gini"]) == sorted(
        (*key_of(row), None) for row in left
    )
    assert "is damaged" in said[0] and said[1].startswith("some rows were stored twice; moved 1 ")
    assert ledger.repeated_cells() == set()
    assert sum(done.sum() for cells in ledger.done.values() for done in cells.values()) == 3
    for blocks in (whole.blocks, read_agenda(tmp_path).blocks):
        assert set(planned(*blocks)) == set(planned(asked, earlier, copied))


def test_rows_that_readers_passed_over_count_again_when_the_edit_is_taken_back(tmp_path):
    old, new = (block(mechanism=[Component("own", source=UserCode(text))]) for text in "12")
    store(begun(tmp_path, new), rows_for(old))
    assert stock_of(tmp_path).ledger.rows == 0
    whole, ledger = make_ready(tmp_path, sweep_of(old), pytest.fail)
    assert (planned(*whole.blocks), ledger.rows) == (planned(old), 2)
    assert stored(tmp_path, columns=["gini"]) == [(None,)] * 2  # The part has gained that column.


def test_the_user_hears_of_grids_that_are_forgotten_and_of_files_that_are_gone(tmp_path):
    gone = UserFile("1", origin=Origin({"map": str(tmp_path / "map.csv")}, {}))
    with_a_file = begun(tmp_path / "a", block(graph=[Component("map.csv", source=gone)]))
    without_an_agenda = begun(tmp_path / "b", rows_outside_grid=9)
    (without_an_agenda / "inputs/grids.json").unlink()
    said = []
    for run in (with_a_file, without_an_agenda):
        make_ready(run, PLAIN, said.append)
    assert "map.csv is not there" in said[0] and "does not list its grids" in said[1]


def test_an_edited_files_rows_stay_as_far_as_its_twin_plans_them(tmp_path):
    def instance(name, seed, **axes):
        path = tmp_path / name
        la.write_instance(la.generate(4, "path", "uniform", seed=seed), path)
        (one,) = plan_sweep([f"files.instance={path}", "mechanism=rsd"], None).grid.blocks
        return one._replace(axes=one.axes._replace(**axes))

    run, said = tmp_path / "run", []
    others = block(graph=[Component("map.csv", source=UserFile("0"))])
    twin = instance("twin.json", 0, instances=[2])
    edited = instance("edited.json", 0, instances=[3], mechanism=[RSD, ON_CA])
    alone = instance("alone.json", 1, instances=[1])
    store(begun(run, edited, twin, alone, others), rows_for(edited, twin, alone, others))
    asked = instance("edited.json", 2, instances=[1]), instance("alone.json", 3, instances=[1])
    _, ledger = make_ready(run, sweep_of(*asked), said.append)
    columns = ["cell_id", "replicate", "family"]
    expected = sorted(tuple(map(row.get, columns)) for row in rows_for(twin, others))
    assert (stored(run, columns=columns), ledger.rows) == (expected, 4)
    (sentence,) = said
    assert sentence.startswith("family alone.json, family edited.json changed; moved 5 rows")


def with_hashes(*blocks):
    return [
        row_for(s, cell, k, instance_hash=fingerprint(*make_instances(s, k, [cell.phi])))
        for s, cell, k in planned(*blocks)
    ]


def test_a_run_is_refused_if_any_generator_now_gives_other_instances(tmp_path):
    path, star = block(n=[4, 5]), block(graph=[Component("star")])
    unasked, unsolved = rows_for(block(n=[6]), instance_hash="x"), rows_for(star, status="failed")
    store(begun(tmp_path, path, star), unasked)
    good = store(tmp_path, [unsolved[0], *with_hashes(path, star)[1::2]])
    make_ready(tmp_path, sweep_of(path, star), pytest.fail)
    good.unlink()
    store(tmp_path, [*with_hashes(path), unsolved[0], *rows_for(star, instance_hash="x")[1:]])
    before = {part: part.read_bytes() for part in parts(tmp_path / "results")}
    with pytest.raises(la.InputError, match="instance_hash differs"):
        make_ready(tmp_path, sweep_of(path, star), pytest.fail)
    assert {part: part.read_bytes() for part in parts(tmp_path / "results")} == before


def test_only_a_few_small_instances_are_made_again_and_one_of_each_kind(tmp_path, monkeypatch):
    def noting(scenario, *others):
        made.append((scenario.graph.name, scenario.n))
        return make_instances(scenario, *others)

    made, small = [], block(graph=[*map(Component, ("path", "star", "cycle"))], n=[4, 5])
    large = block(n=[1001])
    store(begun(tmp_path, small), rows_for(large, instance_hash="x") + with_hashes(small))
    monkeypatch.setattr(resume, "make_instances", noting)
    monkeypatch.setattr(resume, "_INSTANCES_CHECKED", 2)
    make_ready(tmp_path, sweep_of(large, small), pytest.fail)
    assert len(made) == len(dict(made)) == 2 and all(n < 6 for _, n in made)


def test_values_go_with_their_rows_and_their_versions_or_to_be_tried_again(tmp_path):
    old, new = (Component("own", source=UserCode(text)) for text in "12")
    rows = rows_for(block(n=[5], instances=[1]), block(instances=[4]))
    store(begun(tmp_path, block(instances=[4])), rows[:4])
    values = [value_of(row, new, status="failed") for row in rows]
    store(tmp_path, [value_of(rows[0], old), *values], "metrics")
    said = []
    make_ready(tmp_path, sweep_of(block(), metrics=(new,)), said.append)
    assert stored(tmp_path, "metrics", ["replicate", "version"]) == [
        (k, new.identity) for k in (0, 2)
    ]
    assert said == [f"metric own changed; moved the earlier values to {tmp_path / 'superseded'}"]


def test_a_row_that_only_an_earlier_release_had_to_skip_is_asked_for_again(tmp_path):
    reasons = ["own is a plain function, so it can only be sampled", "too large"] * 2
    rows = rows_for(block(instances=[4]), status="skipped")
    begun(tmp_path, block(instances=[4]))
    store(tmp_path, [row | {"reason": reason} for row, reason in zip(rows, reasons)])
    _, ledger = make_ready(tmp_path, PLAIN, pytest.fail)
    assert (stored(tmp_path, columns=["replicate"]), ledger.rows) == ([(1,), (2,), (3,)], 3)
