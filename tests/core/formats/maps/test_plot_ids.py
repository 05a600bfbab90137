"""Which features are plots, and which field names them: the right ground, or a refusal."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import shapely

import landalloc_core as la
from landalloc.cli import main
from landalloc_core.formats import Importer

from .test_outlines import ROW, geojson

FILES = Path(__file__).parents[1] / "real_files"


def borders_of(pairs):
    return set(map(frozenset, pairs))


def named_borders(instance):
    return borders_of((instance.plots[u], instance.plots[v]) for u, v in instance.edges)


def case(number, **options):
    (folder,) = FILES.glob(f"{number}-*")
    importer = Importer(scale="0-10", **options)
    read = importer.instance(folder / "values.csv", folder / "map.geojson")
    return read, json.loads((folder / "right.json").read_text()), " ".join(importer.notes)


def test_a_slip_does_not_hand_the_plots_to_the_row_counter():
    with pytest.raises(la.InputError, match="Name has '4a' where the values have '4'") as refusal:
        case(26)
    assert refusal.value.first_answers == {"id_field": "Name"}
    assert case(26, id_field="OBJECTID")[0].plots == tuple("1234")


@pytest.mark.parametrize(("number", "options"), [(33, {"unvalued": "zero"}), (33, {}), (34, {})])
def test_slivers_are_no_plots_and_hairlines_no_borders(number, options):
    read, right, notes = case(number, **options)
    assert sorted(read.plots) == right["plots"]
    assert named_borders(read) == borders_of(right["borders"])
    assert ("such as 3, are left out" in notes) == (number == 33)


def test_a_sliver_with_values_stays_and_so_does_a_small_plot(save):
    shapes = [*ROW, shapely.box(60, 0, 60.5, 0.5), shapely.box(60, 9, 61.5, 10.5)]
    file, importer = save("m.json", geojson(shapes, plot=list("abcde"))), Importer(crs="metres")
    assert importer.map(file).plots.names == list("abce")
    assert importer.instance(save("v.csv", "buyer,a,b,c,d,e\nElm,1,0,0,0,0\n"), file).m == 5
    assert "such as d, stay" in importer.notes[-1]


def test_a_template_is_sorted_and_meets_a_doubt_before_the_survey(save, tmp_path, capsys):
    shapes = [shapely.box(k, 0, k + 1, 1) for k in range(7)]
    file = save("m.json", geojson(shapes, plot=["45", "b2", "9", "B10", "44a", "a", "44"]))
    assert main(["template", str(tmp_path / "t.xlsx"), "--map", str(file)]) == 0
    headings = next(openpyxl.load_workbook(tmp_path / "t.xlsx")["values"].values)
    assert headings == ("buyer", "9", "44", "44a", "45", "a", "b2", "B10")
    file = save("m.json", geojson(ROW, OBJECTID=[1, 2, 3], Name=[3, 1, 1]))
    assert main(["template", str(tmp_path / "u.xlsx"), "--map", str(file)]) != 0
    assert "Name has '1' more than once" in capsys.readouterr().err


@pytest.mark.parametrize("has_a_slip", [False, True])
def test_a_map_that_means_the_same_gives_the_same_instance_or_is_refused(save, has_a_slip):
    shapes = np.array([shapely.box(k % 3, k // 3, k % 3 + 1, k // 3 + 1) for k in range(6)])
    values, outcomes = save("v.csv", "buyer,1,2,3,4,5,6\nElm,.1,.2,.3,.4,.5,.6\n"), []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        names, order = list(map(str, rng.permutation(6) + 1)), rng.permutation(6)
        cells = [rng.choice(["", "Plot ", "00"]) + name for name in names]
        if has_a_slip:
            cells[0] = rng.choice([names[0] + "a", names[1], "", "77"])
        decoys = {
            rng.choice(["OBJECTID", "fid", "Zeile", "ID"]): range(1, 7),
            rng.choice(["FID", "index"]): range(6),
            rng.choice(["gid", "old", "plot rank"]): rng.permutation(6) + 1,
            rng.choice(["block", "plot type"]): rng.integers(1, 3, 6),
            "area": rng.uniform(1, 6, 6),
            "owner": list("uvwxyz"),
        }
        fields = [(name, list(map(str, column))) for name, column in decoys.items()]
        fields = [field for field in fields if rng.random() < 0.4]
        own = rng.choice(["plot", "Lot_No", "Name", "id", "Nummer", "número"])
        fields.insert(rng.integers(len(fields) + 1), (own, [cells[k] for k in order]))
        try:
            read = Importer().instance(
                values, save("m.json", geojson(shapes[order], **dict(fields)))
            )
        except la.InputError:
            outcomes.append(False)
            continue
        outcomes.append(True)
        ground = dict(zip(read.values[0].tolist(), read.coordinates.tolist()))
        assert ground == {int(names[k]) / 10: [k % 3 + 0.5, k // 3 + 0.5] for k in range(6)}, seed
    assert has_a_slip or sum(outcomes) > 20
