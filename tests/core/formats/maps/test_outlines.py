"""Maps of outlines: what counts as a border, and the containers that they come in."""

import io
import json
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
import shapely.affinity

import landalloc_core as la
from landalloc_core.formats import Importer

ROW = [shapely.box(20 * k, 0, 20 * k + 20, 30) for k in range(3)]
PER_DEGREE = np.array([55_800, 111_412])  # metres, at 60° north


def geojson(shapes, **fields):
    records = [dict(zip(fields, values)) for values in zip(*fields.values())] or [{}] * len(shapes)
    features = [
        {"properties": record, "geometry": shapely.geometry.mapping(shape)}
        for record, shape in zip(records, shapes)
    ]
    return json.dumps({"features": features})


def write_layer(path, shapes, names=("a", "b", "c"), **options):
    moved = shapely.to_wkb(shapely.transform(shapes, lambda xy: np.add(xy, (5e5, 5e6))))
    layer = {"crs": "EPSG:32631", "geometry_type": shapes[0].geom_type} | options
    pyogrio.raw.write(path, moved, [np.array(names, object)], ["name"], **layer)
    return path


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.mark.parametrize("decimals", [None, 7, 6])
def test_rounding_neither_makes_nor_breaks_a_border(save, decimals):
    for seed in range(8):
        village, rng = (
            la.generate(30, ("village", "grid")[seed % 2], seed=seed),
            np.random.default_rng(seed),
        )
        shapes, angle = [shapely.geometry.shape(one) for one in village.shapes], rng.uniform(0, 90)
        metres = 15 / np.sqrt(np.median(shapely.area(shapes)))
        shapes = [shapely.affinity.rotate(one, angle, (0, 0)) for one in shapes]
        shapes = shapely.transform(shapes, lambda xy, metres=metres: xy * metres)
        if decimals:
            shapes = shapely.transform(
                shapes, lambda xy: ((10, 60) + xy / PER_DEGREE).round(decimals)
            )
        else:
            shapes = shapely.transform(shapes, lambda xy: (xy + 5e5).round(2))
        assert set(Importer().map(save("m.json", geojson(shapes))).edges) == set(village.edges)


@pytest.mark.parametrize(
    ("other", "is_a_border", "is_noted"),
    [
        (shapely.Polygon([(0, 0), (30, -1), (30, -20), (0, -20)]), False, False),  # a wedge between
        (shapely.Polygon([(0, 0), (30, -0.06), (30, -20), (0, -20)]), True, False),  # drawn askew
        (shapely.box(0, -20, 30, 0.3), True, False),  # overlapping
        (shapely.box(0, -20, 30, -0.1), False, True),
        (shapely.box(29.99, -20, 50, 0.01), False, False),  # a corner, rounded
        (shapely.Polygon([(0, 0), (15, -9), (30, 0), (30, -20), (0, -20)]), False, False),
    ],
)
def test_a_border_is_a_shared_length(save, other, is_a_border, is_noted):
    importer = Importer(crs="metres")
    land = importer.map(save("m.json", geojson([shapely.box(0, 0, 30, 20), other])))
    assert bool(land.edges) == is_a_border
    assert any("1 pair(s) of plots face each other" in note for note in importer.notes) == is_noted


def test_kml_kmz_and_topojson(save):
    def placemark(name, shape):
        points = (10, 60) + np.array(shape.exterior.coords) / PER_DEGREE
        ring = "<LinearRing><coordinates>{}</coordinates></LinearRing>".format(
            " ".join(f"{x:.7f},{y:.7f},0" for x, y in points)
        )
        outline = f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"
        return f"<Folder><Placemark><name>{name}</name>{outline}</Placemark></Folder>"

    pin = "<Placemark><name>Tap</name><Point><coordinates>10,60</coordinates></Point></Placemark>"
    placemarks = "".join(map(placemark, "abc", ROW)) + pin
    kml = f'<kml xmlns="urn:kml"><Document>{placemarks}</Document></kml>'
    topology = {
        "type": "Topology",
        "arcs": [list(shape.exterior.coords) for shape in ROW],
        "objects": {
            "plots": {
                "type": "GeometryCollection",
                "geometries": [
                    {"type": "Polygon", "arcs": [[k]], "properties": {"name": name}}
                    for k, name in enumerate("abc")
                ],
            }
        },
    }
    files = {"m.kml": kml, "m.kmz": zipped({"doc.kml": kml}), "m.topojson": json.dumps(topology)}
    for name, content in files.items():
        land = Importer().map(save(name, content))
        assert (land.plots.names, sorted(land.edges)) == (list("abc"), [(0, 1), (1, 2)])


@pytest.mark.parametrize(
    ("encoding", "given"), [("UTF-8", None), ("CP1251", None), ("CP866", "cp866")]
)
@pytest.mark.parametrize("declared", [False, True])
def test_a_dbf_in_any_encoding(tmp_path, encoding, given, declared):
    names = ["Иванов", "Петров", "Сидорова"]
    path = write_layer(tmp_path / "m.shp", ROW, names, encoding=encoding)
    if not declared:
        path.with_suffix(".cpg").unlink()
    assert Importer(encoding=given).map(path).plots.names == names


def test_an_archive_with_several_maps_asks_for_one_and_unpacks_nowhere_else(tmp_path, save):
    for stem in ("plots", "roads"):
        write_layer(tmp_path / f"{stem}.shp", ROW, [f"{stem}{k}" for k in range(3)])
    files = {f"../up/{file.name}": file.read_bytes() for file in tmp_path.iterdir()}
    archive = save("m.zip", zipped(files | {"__MACOSX/._plots.shp": ""}))
    with pytest.raises(la.InputError, match="choose one with --layer"):
        Importer().map(archive)
    assert Importer(layer="plots").map(archive).plots.names[0] == "plots0"
    assert not (tmp_path.parent / "up").exists()


def test_what_holds_no_outlines_is_named(tmp_path, save):
    files = {
        "holds points": write_layer(tmp_path / "a.shp", shapely.centroid(ROW)),
        "holds lines that are not closed": write_layer(
            tmp_path / "b.shp", [shapely.LineString([(0, k), (9, k)]) for k in range(3)]
        ),
        "holds no shapefile": save("c.zip", zipped({"read me.txt": ""})),
        "not a readable zip": save("d.zip", "PK"),
        "not readable KML": save("e.kml", "<kml>"),
    }
    for message, file in files.items():
        with pytest.raises(la.InputError, match=message):
            Importer().map(file)
    with pytest.raises(la.InputError, match=r"PrefLib wmd file.*soc, soi, toc, toi and cat"):
        la.import_instance(save("kidney.wmd", "1,2,1.0\n"))


def test_position_names_the_plots_only_if_no_field_could(save, tmp_path):
    values = save("v.csv", "buyer,1,2,3\nElm,0,0,1\n")

    def first_plot(**fields):
        return Importer().instance(values, save("m.json", geojson(ROW, **fields))).plots[0]

    assert first_plot() == first_plot(use=["garden"] * 3, area=[600, 601, 602]) == "1"
    assert first_plot(id=[None] * 3, Nummer=[3, 2, 1]) == "3"
    with pytest.raises(la.InputError, match=r"choose one of label \(x\) with --id-field"):
        first_plot(label=list("xyz"))
    with pytest.raises(la.InputError, match="name, fid could each name the plots"):
        first_plot(fid=[1, 2, 3], name=["Garden 3", "Garden 1", "Garden 2"])
    package = write_layer(tmp_path / "m.gpkg", ROW)
    with pytest.raises(la.InputError, match=r"name \(a\), fid with --id-field"):
        Importer().instance(values, package)
    assert Importer(id_field="fid").instance(values, package).m == 3
    repeated = save("m.json", geojson(ROW, name=["Plot"] * 3, ref=list("xyz")))
    assert Importer().map(repeated).plots.names == list("xyz")
