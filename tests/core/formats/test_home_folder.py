from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import shapely

import landalloc_core as la


@pytest.fixture
def home(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "home"


@pytest.mark.parametrize("kind", [str, Path])
def test_an_instance_is_written_and_read_under_the_home_folder(home, kind):
    instance = la.generate(4)
    la.write_instance(instance, kind("~/new/a.json"))
    assert la.read_instance(home / "new/a.json") == instance
    assert la.read_instance(kind("~/new/a.json")) == instance


def test_a_name_that_only_begins_with_a_tilde_is_kept(home):
    la.write_instance(la.generate(4), "~$draft.json")
    assert (home.parent / "~$draft.json").is_file()


@pytest.mark.parametrize("land", ["~/borders.csv", "~/map.gpkg"])
@pytest.mark.filterwarnings("ignore:.*plots are named by")
def test_every_imported_file_may_be_under_the_home_folder(home, land):
    (home / "values.csv").write_text("buyer,N,S\nAda,1,0\nBen,0,1\n")
    (home / "friends.csv").write_text("buyer,friend\nAda,Ben\nBen,Ada\n")
    (home / "borders.csv").write_text("plot,neighbour\nN,S\n")
    shapes = shapely.to_wkb([shapely.box(5e5 + x, 5e6, 5e5 + x + 9, 5e6 + 9) for x in (0, 9)])
    layer = {"crs": "EPSG:32631", "geometry_type": "Polygon"}
    pyogrio.raw.write(home / "map.gpkg", shapes, [np.array(["N", "S"], object)], ["Lot"], **layer)
    instance = la.import_instance("~/values.csv", land, "~/friends.csv", phi=1)
    assert (instance.edges, len(instance.friends)) == (((0, 1),), 1)
