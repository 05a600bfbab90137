"""Small files of the kinds that people really bring, each with its right result."""

from pathlib import Path

import pytest

import landalloc_core as la
from landalloc_core.formats import Importer

FILES = Path(__file__).with_name("real_files")
RANKS, TEN, DROP = {"scale": "ranks"}, {"scale": "0-10"}, {"unvalued": "drop"}
THREE = "Brook Copse Dell"
CHOICES = {"Ilse": [0.5, 0, 1], "Joao": [0, 1, 0.5], "Kemal": [1, 0.5, 0]}
GRID = {"Ilse": [1, 0.5, 0], "Joao": [0, 1, 0.5]}
SCORES = {"Ilse": [0.9, 0.4, 0.1], "Joao": [0.2, 0.8, 0.5]}


def files_of(number):
    (folder,) = FILES.glob(f"{number:02}-*")
    values = [*folder.glob("values.*"), *folder.glob("*.cat"), None]
    kinds = (".geojson", ".gpkg", ".shp", ".zip", ".json")
    maps = [file for file in folder.iterdir() if file.suffix in kinds or file.stem == "borders"]
    return values[0], next(iter(maps), None)


@pytest.mark.parametrize(
    ("number", "options", "plots", "values", "noted"),
    [
        (4, RANKS, "1 2 3", CHOICES, []),
        (5, RANKS | {"layout": "choices"}, "1 2 3", CHOICES, ["Plot", "Rank"]),
        (7, RANKS, THREE, {f"{k.lower()}@example.org": v for k, v in GRID.items()}, ["Timestamp"]),
        (8, RANKS, THREE, CHOICES | {"Joao": [0.5, 1, 0]}, ["-", "None"]),
        (10, TEN, THREE, SCORES, ["Comments"]),
        (11, TEN, THREE, SCORES | {"Kemal": [0.6, 0.6, 1]}, ["Comments"]),
        (12, RANKS, THREE, GRID, ["ID", "Start time", "Completion time", "Email"]),
        (13, RANKS, THREE, GRID, ["Timestamp"]),
        (14, RANKS, THREE, {"Ilse": [0.5, 0, 1], "Joao": [0, 1, 0.5]}, []),
        (21, {"scale": "top-1"}, THREE, {"voter 1": [1, 1, 0], "voter 2": [0, 0, 1]}, []),
        (23, {}, THREE, SCORES, []),
    ],
)
def test_tables(number, options, plots, values, noted):
    importer = Importer(**options)
    read = importer.instance(*files_of(number))
    assert sorted(read.plots) == plots.split()
    columns = [read.plots.index(plot) for plot in plots.split()]
    assert dict(zip(read.agents, read.values[:, columns].tolist())) == values
    assert all(repr(word) in " ".join(importer.notes) for word in noted)


@pytest.mark.parametrize(
    ("number", "options", "plots", "borders"),
    [
        (1, {}, 3, "Top-Mid Mid-Cup"),
        (1, {"corners": True}, 3, "Top-Mid Mid-Cup Top-Cup"),
        (2, {}, 9, "1-2 1-6 2-3 2-6 2-7 3-4 3-7 3-8 4-5 4-8 4-9 5-9 6-7 7-8 8-9"),
        (3, DROP, 4, "1-2 2-4 4-5"),
        (3, DROP | {"id_field": "plot_no"}, 4, "1-2 2-4 4-5"),
        (6, {}, 4, "1-2 2-3 3-4"),
        (15, {"encoding": "cp1251"}, 3, "Луг-Пруд Пруд-Сад"),
        (16, DROP, 3, "1-2 2-3"),
        (17, {}, 3, "Brook-Copse Copse-Dell"),
        (18, {}, 3, "1-2 2-3"),
        (19, {}, 3, "1-2 2-3"),
        (20, {}, 3, "1-2 2-3"),
        (22, {}, 4, "1-2 2-3"),
    ],
)
def test_maps(number, options, plots, borders):
    (values, file), importer = files_of(number), Importer(**options)
    land = importer.instance(values, file) if values else importer.map(file)
    names = land.plots if values else land.plots.names
    assert len(names) == plots
    assert {f"{names[u]}-{names[v]}" for u, v in land.edges} == set(borders.split())


@pytest.mark.parametrize(
    ("number", "options", "message"),
    [
        (5, RANKS, "layout='rows'\n.*layout='choices'"),
        (9, {}, "needs map.dbf beside it"),
    ],
)
def test_refusals(number, options, message):
    with pytest.raises(la.InputError, match=message):
        Importer(**options).instance(*files_of(number))
