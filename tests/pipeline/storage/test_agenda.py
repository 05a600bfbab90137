"""A run's agenda as it is stored, and as it is worked out where none was."""

from dataclasses import replace

import pytest

from landalloc.model.specs import AUTO, Component, Origin, UserCode, UserFile
from landalloc.storage.agenda import read_agenda
from landalloc.storage.inferred import blocks_of_rows
from landalloc.storage.manifest import Manifest, write_manifest
from made_up import RSD, begun, block, planned, rows_for

MAP = Component(
    "map.csv", source=UserFile("1", origin=Origin({"map": "/nowhere/map.csv"}, {"gap": 1}))
)
OWN = Component("own", '{"a": 1}', UserCode("2"))


def test_an_agenda_comes_back_as_it_was_written_with_each_block_once(tmp_path):
    blocks = [block(graph=[MAP], mechanism=[OWN, RSD])._replace(chosen=frozenset({"n"})), block()]
    agenda = read_agenda(begun(tmp_path, *blocks, blocks[0]))
    assert agenda.blocks == blocks
    assert agenda.versions == {("graph", "map.csv"): [MAP.file], ("mechanism", "own"): [OWN.code]}
    assert agenda.versions["graph", "map.csv"][0].origin == MAP.file.origin


def test_without_an_agenda_the_last_sweep_that_used_a_name_decides_its_version(tmp_path):
    def using(**digests):
        named = [{"name": name, "_source_": digest} for name, digest in digests.items()]
        return Manifest(config={"mechanism": ["rsd", *named]})

    earlier = using(a="1", b="2").history()
    write_manifest(tmp_path, replace(using(a="3"), earlier_sweeps=earlier))
    assert read_agenda(tmp_path).versions == {
        ("mechanism", "a"): [UserCode("3")],
        ("mechanism", "b"): [UserCode("2")],
    }


@pytest.mark.parametrize(
    ("axes", "chosen"),
    [
        ({"graph": [MAP], "mechanism": [OWN], "trials": [4, AUTO]}, {"n", "phi"}),
        ({"valuation": [MAP]}, {"phi"}),
        ({"friendship": [replace(MAP, params_json='{"weights": "file"}')]}, {"n"}),
    ],
)
def test_rows_tell_their_grid_and_what_their_files_did_not_decide(axes, chosen):
    rows = [{"trials": 64} | row for row in rows_for(block(**axes))]
    blocks = blocks_of_rows([*rows[::-1], rows[0] | {"n": 5}])  # Its id is not that of n = 5.
    assert set(planned(*blocks)) == set(planned(block(**axes)))
    assert all(one.chosen == chosen for one in blocks)
