"""What a released landalloc stored must open whole."""

import json
import shutil

import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import landalloc
import landalloc_core as la
from landalloc.cli import main
from landalloc.model.specs import digest
from landalloc.storage import writer
from landalloc.storage.manifest import read_manifest
from landalloc.storage.parts import parts
from landalloc.sweeps.plan import plan_sweep
from support import STORED_RUN, rows_of, small_sweep


def test_a_run_stored_in_format_1_opens_and_its_rows_are_still_what_a_sweep_makes(tmp_path):
    stored = shutil.copytree(STORED_RUN, tmp_path / "stored")
    before = rows_of(stored)
    assert (len(landalloc.load(stored)), len(landalloc.load(stored, table="trials"))) == (8, 40)
    grid = (
        "graph=village n=14 mechanism=on_ca_rsd_star,ff_ct_rsd_star phi=0.5,2 instances=2 trials=5"
    )
    for run in (stored, tmp_path / "fresh"):
        assert_frame_equal(rows_of(small_sweep(run, grid))[list(before)], before)


@pytest.mark.slow
def test_a_run_that_lacks_newer_columns_reads_reports_and_extends(tmp_path, monkeypatch):
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "results", 3)
    run, newer = small_sweep(tmp_path), ["gini", "valuation_k", "optimum_seconds"]
    for part in parts(run / "results"):
        pq.write_table(pq.read_table(part).drop_columns(newer), part)
    for frame in (landalloc.load(run), landalloc.load_dask(run).compute()):
        assert len(frame) == 3
        assert frame[newer].isna().all(axis=None)
    assert main(["report", str(run), "--table", "gains"]) == 0
    rows = rows_of(small_sweep(run, "valuation.k=2"))  # pandas goes by the first file's columns
    assert rows.groupby(rows.valuation_k.fillna(0)).gini.count().to_dict() == {0: 0, 2: 3}


@pytest.mark.parametrize(("extra", "kind"), [({}, "sweep"), ({"budget": [9]}, "search")])
def test_the_kind_of_a_run_is_inferred_where_the_manifest_has_none(tmp_path, extra, kind):
    stored = json.loads((STORED_RUN / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(
        json.dumps(stored | {"config": stored["config"] | extra})
    )
    assert read_manifest(tmp_path).kind == kind


@pytest.mark.parametrize("damage", [{"config": []}, {"planned_rows": "8"}, {"kind": "picnic"}])
def test_a_damaged_manifest_is_named(tmp_path, damage):
    stored = json.loads((STORED_RUN / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps(stored | damage))
    with pytest.raises(la.InputError, match="is damaged"):
        read_manifest(tmp_path)


RELEASED = (
    "family=generated,single_edge,double_star,star_truthful,forced_neighbour,crowded_half,"
    "subgraph_isomorphism,rainbow_matching graph=path,cycle,star,grid,village,voronoi,random "
    "valuation=binary,uniform,correlated,correlated_binary,spatial,spatial_binary "
    "friendship=pairs,groups n=10"
)


def test_the_released_generators_keep_their_identities():
    """If this fails, stored rows would be computed twice. A new parameter must default to None."""
    grid = plan_sweep(RELEASED.split(), None).grid
    assert digest(sorted(scenario.identity for scenario in grid.plans)) == "4d20bbb9ee93e702"
