"""`make mutants` runs outside CI, so this keeps its lists in step with the source."""

import tomllib

import pytest

from support import ROOT


def in_the_checkout(installed):
    return ROOT / ("pipeline" if installed.startswith("landalloc/") else "") / installed


@pytest.mark.parametrize("path", sorted(ROOT.glob("scripts/mutants/*.toml")), ids=lambda p: p.stem)
def test_an_area_names_files_that_exist_and_faults_that_still_apply(path):
    area = tomllib.loads(path.read_text("utf-8"))
    assert all(in_the_checkout(name).is_file() for name in area["mutate"])
    assert all((ROOT / name.partition("::")[0]).exists() for name in area["tests"])
    for fault in area["faults"]:
        assert in_the_checkout(fault["file"]).read_text("utf-8").count(fault["old"]) == 1, fault
