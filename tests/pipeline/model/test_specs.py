"""Identities name stored rows, so they are checked against stored runs and against SHA-256."""

import hashlib
import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from landalloc.model.specs import (
    AUTO,
    EXACT,
    GENERATED,
    GROUPS,
    SEARCHED,
    Cell,
    Component,
    Origin,
    Scenario,
    UserCode,
    UserFile,
    params_json,
)
from support import STORED_RUN

PARTS = Component("path"), Component("binary", '{"p": 0.2}'), Component("pairs")


def scenario(**changes):
    return Scenario(GENERATED, *PARTS, 4, 0, 0.5, 7)._replace(**changes)


def hashed(text):
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@pytest.mark.parametrize("run", [STORED_RUN, STORED_RUN.with_name("stored_run_with_inputs")])
def test_the_rows_of_earlier_releases_keep_their_ids(run):
    for row in pq.read_table(run / "results").to_pylist():
        digests = json.loads(row["sources"])
        for group in GROUPS:
            kind = UserCode if group == "mechanism" else UserFile
            source = kind(digests[group]) if group in digests else None
            row[group] = Component(row[group], row[f"{group}_params"], source)
        scenario_id = Scenario._make(row[key] for key in Scenario._fields).identity
        cell = Cell(row["phi"], row["mechanism"], row["ties"], row["trials"])
        assert (scenario_id, cell.identity(scenario_id)) == (row["scenario_id"], row["cell_id"])


def test_a_whole_instance_and_an_automatic_cell_have_the_ids_worked_out_by_hand():
    family, rsd = hashed('["file", "{}", "abc"]'), hashed('["rsd", "{}", null]')
    whole = scenario(family=Component("mine.json", source=UserFile("abc")))
    assert whole.identity == hashed(f'["{family}", 4, 7]')
    cell = Cell.of(2.0, Component("rsd"), "first", AUTO, 0.1, 9)
    assert cell.identity("s") == hashed(f'["s", 2.0, "{rsd}", "first", -1, 0.1, 9]')


def test_a_file_is_known_by_its_contents_and_code_by_its_name_too():
    def ids(kind):
        return {Component(name, source=kind(text)).identity for name in "ab" for text in "12"}

    assert (len(ids(UserFile)), len(ids(UserCode)), len(ids(UserFile) | ids(UserCode))) == (2, 4, 6)


@pytest.mark.parametrize("trials", [EXACT, 5])
def test_the_goals_of_automatic_trials_make_no_other_cell_differ(trials):
    settings = 2.0, Component("rsd"), "first", trials
    assert Cell.of(*settings, 0.1, 9) == Cell(*settings)
    assert Cell(*settings, 0.1, 9).identity("s") == Cell(*settings).identity("s")


def test_parameters_are_written_in_one_order_with_their_own_letters():
    text = params_json({"φ": 1, "b": [0.5], "a": None})
    assert text == '{"a": null, "b": [0.5], "φ": 1}'
    assert Component("mine", text).params == {"φ": 1, "b": [0.5], "a": None}


def test_a_source_is_the_same_whether_or_not_it_is_at_hand():
    for bare, whole in (
        (UserCode("1"), UserCode("1", "mine.f", {"mine": ""}, 0.5)),
        (UserFile("1"), UserFile("1", b"text", Origin({"map": "here"}, {}))),
    ):
        assert {bare} == {whole} and whole.is_at_hand and not bare.is_at_hand
    file, code = Component("a", source=UserFile("1")), Component("a", source=UserCode("1"))
    assert file != code
    assert (file.file, file.code, code.file, code.code) == (file.source, None, None, code.source)


def test_a_scenario_is_labelled_by_what_makes_its_instances():
    assert scenario().label == "path n=4 binary"
    assert scenario(family=Component("single_edge")).label == "single_edge n=4"
    assert scenario().components() == dict(zip(GROUPS, (GENERATED, *PARTS)))


def test_the_client_makes_no_instance_that_is_large_searched_for_or_the_users():
    assert scenario(n=1000).is_quick_to_make
    assert not scenario(n=1001).is_quick_to_make
    assert not scenario(family=Component(SEARCHED)).is_quick_to_make
    assert not scenario(graph=Component("own", source=UserCode("1"))).is_quick_to_make


def test_an_origin_is_the_files_own_path_and_then_its_partners():
    origin = Origin({"friends": "/a/friends.csv", "values": "/b/values.csv"}, {})
    assert (origin.path, origin.names) == (Path("/a/friends.csv"), ("friends.csv", "values.csv"))
