"""Spreadsheets, rankings and maps, as people save them."""

import json

import networkx as nx
import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely
import shapely.affinity

import landalloc_core as la
from landalloc_core.formats.importing import Importer
from support import ROOT

CLEAN = "buyer,7,8,B\nZoé,1,0.5,0\nElm,0.25,,1\n"
VALUES = [[1, 0.5, 0], [0.25, 0, 1]]
DATA = ROOT.parent / "shared/data"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman")
        ),
        "buyer;7;8;B\r\nZoé;1;0,5;0\r\nElm;0,25;;1\r\n",
        "sep=;\nbuyer;7;8;B\nZoé;1;0,5;0\nElm;0,25;;1\n",
        CLEAN.replace(",", "\t"),
        "Survey of May\n\n,,,\n" + CLEAN.replace("\nElm", "\n\nElm") + ",,,\n",
        ', 7.0 ,8.0,B\n Zoe\u0301\xa0,100%,"0,5",0\nElm,.25,,TRUE\nTotal,1.25,0.5,1\n',
        "plot,Zoé,Elm\n7,1,0.25\n8,0.5,\nB,0,1\n",
        "Value,Buyer,Plot\n1,Zoé,7\n.5,ZOÉ,8\n1,Elm,B\n.25,elm,7.0\n",
        "Zoé,7,1\nZoé,8,.5\nElm,B,1\nElm,7,.25\n",
        "plot,who,score\n7,Zoé,1\n8,Zoé,.5\nB,Elm,1\n007,Elm,.25\nTotal,,2.75\n",
        "plot_id,Zoé,Elm\n7E+00,1,0.25\n8,0.5,\nB,0,1\n",
        "Survey,,Date:,3 May\n,North,East,South\n" + CLEAN + "Total,1,1,1\nAvg,1,1,1\n",
        "Name,ID,7,8,B,phi,Total score\nZoé,1,1,.5,0,2,1.5\nElm,2,.25,,1,,1.25\n",
        "Timestamp,Your name,Rate [7],Rate [8],Rate [B]\n9:00,Zoé,1,.5,0\n9:05,Elm,.25,,1\n",
    ],
    ids=range(19),
)
def test_every_way_of_saving_gives_the_clean_result(save, content):
    expected = la.Instance(VALUES, agents=["Zoé", "Elm"], plots=["7", "8", "B"])
    assert Importer().instance(save("values.csv", content)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.5", "NaN"), "row 2, plot 8: 'NaN' is not a number"),
        (CLEAN.replace("0.5", "5"), "row 2, plot 8: 5 is not from 0 to 1; .*--scale"),
        (CLEAN.replace("0.5", "0,5"), "row 2: '0' has no plot name above it"),
        (CLEAN.replace("Elm", "ZOÉ"), "row 3: the buyer 'ZOÉ' appears twice"),
        (CLEAN.replace(",8,", ",7.0,"), "row 1: the plot '7' appears twice"),
        (CLEAN + "Oak,1,1,1\nYew,1,1,1\n", "row 5: 4 buyers but only 3 plots"),
        (CLEAN + "Source: a survey\n", "row 4: 'Source: a survey' has no values"),
        (CLEAN.partition("\n")[2], "row 1: these look like values"),
        ("buyer,plot,value\nElm,1,1\nElm,1,0\n", "row 3: Elm already has a value"),
        ("buyer,A,B,C\nElm,1,high,0\nOak,0,low,1\n", "row 1: the column 'B' .*\n.*B=none"),
        ("plot,value\n1,1\n2,0\n", "row 1: rows of values need the columns"),
        ("", "holds no values"),
        (CLEAN.encode() + b"Ana\xefs,1,1,1\n", "line 4: a stray byte"),
        (b"PK\x03\x04 broken", "not a readable"),
        ("Zoé,1,0\nElm,0,1\n", "row 1: these look like Zoé's values"),
        ("buyer,plot,rank\nElm,7,1\n", "row 1: these are ranks"),
        ("Name,1st choice,2nd choice\nElm,1,0\n", "row 1: these are rankings"),
    ],
    ids=range(17),
)
def test_what_is_wrong_is_named_with_its_file_and_row(save, content, message):
    with pytest.raises(la.InputError, match=f"values.csv.*{message}"):
        Importer().instance(save("values.csv", content))


@pytest.mark.parametrize(
    ("scale", "expected"),
    [("1-5", [0, 0.5, 0.25, 0]), ("ranks", [1, 1 / 3, 2 / 3, 0]), ("top-2", [1, 0, 1, 0])],
)
def test_scales_and_the_count_of_empty_cells(save, scale, expected):
    importer = Importer(scale=scale)
    instance = importer.instance(save("v.csv", "buyer,a,b,c,d\nElm,1,3,2,\n"))
    assert (list(instance.values[0]), importer.empty_cells) == (pytest.approx(expected), 1)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("Friends\nbuyer;friend;phi\nelm;zoé;0,5\nZoé;Elm;2\n", {}, (2, 0.5)),
        ("Zoé,Elm,2,0.5\n", {}, (2, 0.5)),
        ("buyer 1,buyer 2\nZoé,Elm\n", {"phi": 3}, (3, 3)),
        ("Zoé,Elm,2\n", {"mutual": True}, (2, 2)),
        ("buyer,friend,phi\nZoé,Elm,2\nElm,,\n", {}, "row 2: Zoé lists Elm, but Elm does not"),
        ("buyer,friend,phi\nZoé,Elm,2\nElm,none,\n", {"one_sided": "keep"}, (2, 0)),
        ("buyer,friend,phi\nElm,Zoé,2\n", {"one_sided": "keep"}, (0, 2)),
        ("Zoé,Elms,2\n", {}, "row 1: .* no buyer 'Elms'; did you mean 'Elm'"),
        ("Zoé,Elm\nElm,Zoé\n", {}, "row 1: .* no weight.*\n.*phi="),
        ("Zoé,Elm,2\nElm,Zoé,-1\n", {}, "row 2: the weight must be"),
        ("Zoé;Elm;2;1\nElm;Zoé;5\n", {}, "other weights"),
        ("Zoé,Elm,0,5\n", {}, "two weights or one with a decimal comma"),
        ("name,friend 1,friend 2\nZoé,,Elm\nElm,Zoé,\n", {"phi": 3}, (3, 3)),
        ("buyer,friend,phi (0-2)\nZoé,Elm,2\n", {"mutual": True, "phi": 1}, (2, 2)),
        ("buyer,friend,how much\nZoé,Elm,2\n", {"phi": 1}, "'how much' holds the weights"),
        ("Zoéy,Elms\nZoé,Elm\n", {"phi": 1, "mutual": True}, "row 1: .* no buyer 'Zoéy'"),
    ],
)
def test_friendships(save, content, options, expected):
    files = save("v.csv", CLEAN), None, save("f.csv", content)
    if isinstance(expected, str):
        with pytest.raises(la.InputError, match=expected):
            Importer(**options).instance(*files)
    else:
        assert Importer(**options).instance(*files).friends == ((0, 1, *expected),)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,from,to\n7,8,B\n", [(1, 2)]),
        ("plot,neighbour,neighbour\n7,8,B\n", [(0, 1), (0, 2)]),
        ("plot,north,south\nPlot 7,,B\n8,7,\n", [(0, 1), (0, 2)]),
        ('plot,neighbours\nB,"7, 8"\n', [(0, 2), (1, 2)]),
        ("plot,neighbour,adjacent\n7,8,yes\n7,B,no\n", [(0, 1)]),
        ("plot,neighbour,length (m)\n7,8,12.5\n7,B,0\n", [(0, 1)]),
        ("plot,neighbour\n7,8\nB,none\n", [(0, 1)]),
        ("plot,neighbour\n7,8\nB\n", [(0, 1)]),
        ("OBJECTID,src_LOT,nbr_LOT,LENGTH,NODE_COUNT\n1,7,8,20,0\n2,8,B,0,1\n", [(0, 1)]),
        (",7,8,B\n7,0,1,0\n8,1,0,1\nB,0,1,0\n", [(0, 1), (1, 2)]),
        ("Borders\nplot,7,8,B\nB,x,,\n7,,,x\n8,,,\n", [(0, 2)]),
        (",7,8,B\n7,0,1,0\n8,0.5,0,0.5\nB,0,1,0\n", [(0, 1), (1, 2)]),
        (",7,8,B\n7,1,0,1\n8,,1,0\nB,,,1\n", [(0, 2)]),
        ("B,7,8\n0,1,0\n1,0,0\n0,0,0\n", [(0, 2)]),
        ("0,1,0\n1,0,1\n0,1,0\n", [(0, 1), (1, 2)]),
        (",7,8,B\n7,0,1,1\n8,1,0,0\nB,0,0,0\n", "7 borders B, but not the other way"),
        (",7,8,B\n7,0,0,35\n8,0,0,12\nB,35,12,0\n", "a length or a distance"),
        ("from,to,weight\n7,8,1\n8,7,0\n", "row 3: this and row 2 disagree"),
        ("from,to,distance\n7,8,0\n", "what the column 'distance' means"),
        ("plot,neighbour,also\n7,8,B\n", "what the column 'also' means"),
    ],
)
def test_borders(save, content, expected):
    files = save("v.csv", CLEAN), save("b.csv", content)
    if isinstance(expected, str):
        with pytest.raises(la.InputError, match=expected):
            Importer().instance(*files)
    else:
        assert list(Importer().instance(*files).edges) == expected


def test_lists_of_choices_are_ranks(save):
    file = save("v.csv", "Name,First choice,2nd choice\nElm,c,a\nOak,b,\n")
    read = la.import_instance(file, scale="ranks")
    assert (read.plots, read.values.tolist()) == (("c", "a", "b"), [[1, 0.5, 0], [0, 0, 1]])


def test_a_workbooks_percentages_are_read_as_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["buyer", "a"])
    book.active.append(["Elm", 0.6])
    book.active["B2"].number_format = "0%"
    book.save(tmp_path / "v.xlsx")
    for scale in (None, "0-100"):
        assert la.import_instance(tmp_path / "v.xlsx", scale=scale).values.tolist() == [[0.6]]


def test_one_workbook_holds_everything_and_an_uncomputed_formula_is_no_empty_cell(tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "Values": [["buyer", 7, 8.0, "B"], ["Zoé", *VALUES[0]], ["Elm", *VALUES[1]]],
        "Friends": [["buyer", "friend", "phi", "phi back"], ["Zoé", "Elm", 2, 1]],
        "Borders": [["plot", "neighbour"], [7, "b"]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "v.xlsx")
    read = la.import_instance(tmp_path / "v.xlsx")
    assert (read.values.tolist(), read.edges, read.friends) == (VALUES, ((0, 2),), ((0, 1, 2, 1),))
    book["Values"]["B2"] = "=1/2"
    book.save(tmp_path / "v.xlsx")
    with pytest.raises(la.InputError, match="row 2: a formula"):
        la.import_instance(tmp_path / "v.xlsx")


def test_preflib_with_ties_and_repeated_voters(save):
    text = "# NUMBER ALTERNATIVES: 5\n# NUMBER VOTERS: 3\n2: 3, {1, 2}\n1: 5\n"
    borda = la.import_instance(save("a.toi", text), scale="borda").values
    assert borda.tolist() == [[0.625, 0.625, 1, 0, 0]] * 2 + [[0, 0, 0, 0, 1]]
    assert list(la.import_instance(save("a.toi", text), scale="top-2").values[0]) == [1, 1, 1, 0, 0]
    with pytest.raises(la.InputError, match="line 4: alternative 6"):
        la.import_instance(save("a.toi", text.replace("1: 5", "1: 6")), scale="borda")


def test_graphs_are_joined_to_values_by_name(save, tmp_path):
    values, graph = save("v.csv", CLEAN), nx.Graph({"b": [7], 8: []})
    nx.write_graphml(graph, tmp_path / "g.graphml")
    gal = save("g.gal", "3\nB 1\n7\n8 0\n\n7 1\nB\n")
    for source in (graph, tmp_path / "g.graphml", gal, save("g.csv", "from,to\n7,B\n")):
        read = la.import_instance(values, source)
        assert [read.plots[plot].upper() for plot in read.edges[0]] in (["B", "7"], ["7", "B"])
        assert read.values[0, read.plots.index("8")] == 0.5
    graph.add_edge(8, "common")
    with pytest.raises(la.InputError, match="unvalued='drop'"):
        la.import_instance(values, graph)
    assert [la.import_instance(values, graph, unvalued=u).m for u in ("drop", "zero")] == [3, 4]


# In metres: 0 has 1 in its hole and borders 2 off any shared vertex; 3 meets 2 at a corner, and
# its other part faces 0 across a road of 5 m; 4 is far away.
PARCELS = [
    shapely.box(0, 0, 30, 30) - shapely.box(10, 10, 20, 20),
    shapely.box(10, 10, 20, 20),
    shapely.box(30, 7, 50, 23),
    shapely.box(50, 23, 70, 43) | shapely.box(0, 35, 20, 55),
    shapely.box(200, 0, 220, 20),
]


@pytest.mark.parametrize("kind", ["geojson", "shp", "gpkg"])
@pytest.mark.parametrize(
    ("options", "more"),
    [({}, []), ({"corners": True}, [(2, 3)]), ({"gap": 4}, []), ({"gap": 6}, [(0, 3)])],
)
def test_polygons_are_adjacent_where_they_share_a_border(tmp_path, kind, options, more):
    path = tmp_path / f"map.{kind}"
    if kind == "geojson":
        per_degree = np.array([55_800, 111_412])  # metres, at 60° north
        turned = (shapely.affinity.rotate(parcel, 30, (0, 0)) for parcel in PARCELS)
        shapes = (shapely.transform(p, lambda xy: (10, 60) + xy / per_degree) for p in turned)
        features = [
            {"properties": {"Lot": float(k)}, "geometry": shapely.geometry.mapping(shape)}
            for k, shape in enumerate(shapes)
        ]
        path.write_text(json.dumps({"features": features}))
    else:
        shapes = shapely.to_wkb(shapely.transform(PARCELS, lambda xy: np.add(xy, (5e5, 5e6))))
        layer = {"crs": "EPSG:32631", "geometry_type": "MultiPolygon", "promote_to_multi": True}
        pyogrio.raw.write(path, shapes, [np.arange(5)], ["Lot"], **layer)
    land = Importer(**options).map(path)
    assert land.plots.names == list("01234")
    assert sorted(land.edges) == sorted([(0, 1), (0, 2), *more])
    assert np.abs(land.coordinates).max() < 90


def test_a_row_counter_never_stands_in_for_the_plots_names(save):
    def read(names, shapes=(), **options):
        shapes = [*(shapely.box(20 * k, 0, 20 * k + 18, 30) for k in range(3)), *shapes]
        features = [
            {"properties": {"fid": k, "LOT_NUM": name}, "geometry": shapely.geometry.mapping(shape)}
            for k, (name, shape) in enumerate(zip(names, shapes), 1)
        ]
        importer, land = Importer(**options), save("m.json", json.dumps({"features": features}))
        return importer.instance(save("v.csv", "buyer,1,2,3\nElm,0,0,1\n"), land), importer.notes

    assert read([3, 1, 2])[0].values.tolist() == [[1, 0, 0]]
    road = shapely.LineString([(0, 0), (60, 0)])
    assert len(read([3, 1, 2, None], [road], unvalued="drop", gap=3, crs="metres")[0].edges) == 2
    assert "overlap" in read([3, 1, 2, 4], [shapely.box(0, 0, 60, 30)], unvalued="zero")[1][-1]
    for names, options, message in (
        ([3, 1, 1], {}, "feature 3: the plot '1' appears twice"),
        ([3, 1, "2a"], {}, "has no plot '2'"),
        ([3, 1, 2], {"gap": 3}, "metres or degrees"),
    ):
        with pytest.raises(la.InputError, match=message):
            read(names, **options)


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the outside data")
def test_published_contiguity():
    def borders(name, **options):
        land = Importer(**options).map(DATA / name)
        return {frozenset(land.plots.names[plot] for plot in edge) for edge in land.edges}

    for name in ("columbus.json", "columbus.shp"):
        assert borders(name, corners=True) == borders("columbus.gal")
        assert len(borders(name)) == 100
    assert la.import_instance(DATA / "00038-00000001.soi", scale="top-3").values.shape == (35, 61)
