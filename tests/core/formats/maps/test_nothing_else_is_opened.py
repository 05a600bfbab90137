"""A map is read as the format that its name says, and opens no other file or address."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
import shapely

import landalloc_core as la
from landalloc.cli import main
from landalloc_core.formats import Importer

from .test_outlines import ROW, geojson, write_layer, zipped

# GDAL may hold the interpreter's lock while it waits for an answer, so this is a process.
SERVER = """
import socketserver, sys
class Handler(socketserver.StreamRequestHandler):
    def handle(self):
        with open(sys.argv[1], "ab") as log:
            log.write(self.rfile.readline())
        self.wfile.write(b"HTTP/1.0 404 Not Found\\r\\n\\r\\n")
server = socketserver.TCPServer(("127.0.0.1", 0), Handler)
print(server.server_address[1], flush=True)
server.serve_forever()
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "requests"
    with subprocess.Popen([sys.executable, "-Sc", SERVER, log], stdout=subprocess.PIPE) as process:
        yield f"http://127.0.0.1:{int(process.stdout.readline())}", log
        process.kill()


@pytest.fixture(params=["address", "file"])
def elsewhere(request, server, save, monkeypatch):
    """Another map for a map to point at. The test fails if the server was asked for it."""
    address, log = server
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    log.write_text("")
    other = save("other.geojson", geojson(ROW, name=["private1", "private2", "private3"]))
    features = [{"type": "Feature"} | one for one in json.loads(other.read_text())["features"]]
    other.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    yield f"{address}/other.geojson" if request.param == "address" else str(other)
    assert log.read_text() == ""


def pointing_at(target):
    """Maps by their files' names, each holding the text of a VRT file that points at the target."""
    vrt = (
        f"<OGRVRTDataSource><OGRVRTLayer name='other'><SrcDataSource>{target}</SrcDataSource>"
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    ring = list(ROW[0].exterior.coords)
    esri = {
        "geometryType": "esriGeometryPolygon",
        "fields": [{"name": "name", "alias": vrt, "type": "esriFieldTypeString"}],
        "features": [{"attributes": {"name": "own"}, "geometry": {"rings": [ring]}}],
    }
    plot = {"type": "Polygon", "arcs": [[0]], "properties": {"name": "own", "remark": vrt}}
    objects = {"plots": {"type": "GeometryCollection", "geometries": [plot]}}
    return {
        "m.gpkg": "SQLite format 3" + vrt,
        "m.json": json.dumps(esri),
        "m.topojson": json.dumps({"type": "Topology", "objects": objects, "arcs": [ring]}),
    }


@pytest.mark.parametrize("in_a_zip", [False, True])
@pytest.mark.parametrize("name", ["m.gpkg", "m.json", "m.topojson"])
def test_text_of_another_format_stays_text(save, elsewhere, name, in_a_zip):
    content = pointing_at(elsewhere)[name]
    file = save("m.zip", zipped({name: content})) if in_a_zip else save(name, content)
    if name == "m.gpkg":
        with pytest.raises(la.InputError, match="export it again"):
            Importer().map(file)
    else:
        assert Importer().map(file).plots.names == ["own"]


@pytest.mark.parametrize(
    "command",
    [
        ["import"],
        ["template", "t.xlsx"],
        pytest.param(["sweep", "--dry-run"], marks=pytest.mark.slow),
    ],
)
def test_every_command_that_takes_a_map(save, elsewhere, command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save("m.gpkg", pointing_at(elsewhere)["m.gpkg"])
    assert main([*command, "--map", "m.gpkg"]) != 0
    assert "export it again" in capsys.readouterr().err


def test_a_table_of_a_geopackage_cannot_stand_for_another_file(tmp_path, elsewhere):
    package = write_layer(tmp_path / "m.gpkg", ROW, layer="plots", SPATIAL_INDEX="NO")
    table = f"CREATE VIRTUAL TABLE plots USING VirtualOGR('{elsewhere}', 0, 'other')"
    with closing(sqlite3.connect(package)) as database, database:
        database.execute("DROP TABLE plots")
        database.execute("UPDATE gpkg_geometry_columns SET column_name = 'geometry'")
        database.execute("PRAGMA writable_schema = ON")
        database.execute(
            "INSERT INTO sqlite_master VALUES ('table', 'plots', 'plots', 0, ?)", [table]
        )
    with pytest.raises(la.InputError, match="export it again"):
        Importer().map(package)


def test_a_coordinate_system_cannot_come_from_another_file(save):
    other = save("systems", "<1> +proj=utm +zone=31 +datum=WGS84 <>\n")
    crs = {"crs": {"properties": {"name": f"+init={other}:1"}}}
    with pytest.raises(la.InputError, match="points at another file; set --crs"):
        Importer().map(save("m.json", json.dumps(json.loads(geojson(ROW)) | crs)))


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_any_path_is_only_a_path(tmp_path, suffix):
    write_layer(tmp_path / f"m{suffix}", ROW)
    (folder := tmp_path / "new! a.zip!b").mkdir()
    for part in tmp_path.glob("m.*"):
        part.rename(folder / f"plots;v2?!{part.suffix}")
    assert Importer().map(folder / f"plots;v2?!{suffix}").plots.names == list("abc")


def test_edits_to_a_geopackage_that_is_still_open_count(tmp_path):
    package = write_layer(tmp_path / "m.gpkg", ROW, layer="plots", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(package, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("UPDATE plots SET name = 'z' WHERE name = 'c'")
        assert Importer().map(package).plots.names == list("abz")


def test_an_oversized_map_is_told_its_true_size(tmp_path):
    package = write_layer(tmp_path / "m.shp", [shapely.Point(0, 0)] * 10_007, ["a"] * 10_007)
    with pytest.raises(la.InputError, match="has 10,007 features"):
        Importer().map(package)
