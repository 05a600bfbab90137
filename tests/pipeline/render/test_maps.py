from pathlib import Path

import numpy as np
import pytest
import shapely
import shapely.affinity

import landalloc
import landalloc_core as la

ROW = la.Instance(
    [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]],
    [(0, 1), (1, 2), (2, 3)],
    [(0, 1, 0.5)],
    coordinates=[(x, 0) for x in range(4)],
)
CASE = Path(__file__).parents[2] / "core/formats/real_files/38-picture-numbers-buyers-not-plots"


def labels(figure):
    found = {}
    for text in figure.axes[0].texts:
        found.setdefault(tuple(text.xy), []).extend(text.get_text().split("\n"))
    return found


def test_each_plot_has_its_own_name_and_then_its_owners():
    drawn = labels(landalloc.draw_map(ROW, [3, 0, 1]))
    assert [drawn[x, 0] for x in range(4)] == [
        ["0", "agent 1"],
        ["1", "agent 2"],
        ["2"],
        ["3", "agent 0"],
    ]
    assert labels(landalloc.draw_map(ROW, la.optimum(ROW)))[0, 0] == ["0", "agent 0"]
    assert labels(landalloc.draw_map(ROW)) == {(x, 0): [str(x)] for x in range(4)}


def test_long_names_do_not_put_row_numbers_on_the_plots():
    with pytest.warns(UserWarning, match="named by plot"):
        village = la.import_instance(CASE / "values.csv", CASE / "map.geojson", scale="0-10")
    west_to_east = sorted(labels(landalloc.draw_map(village, la.optimum(village))).items())
    assert [lines for _, lines in west_to_east] == [
        ["1", "Joao Luz"],
        ["2", "Kemal Ay"],
        ["3", "Ilse Vandermolen"],
    ]


@pytest.mark.parametrize("agent", ["{}", "Plot {}", "{} " + "Vandermolen" * 9])
@pytest.mark.parametrize("plot", ["{}", "91216000AP00{:02}", "{} on the long meadow"])
def test_no_label_can_pass_for_another_plots(agent, plot):
    # Each plot is a hook, whose middle lies on the next plot.
    hook = shapely.Polygon([(0, 0), (9, 0), (9, 1), (1, 1), (1, 9), (0, 9)])
    shapes = [shapely.affinity.translate(hook, k, k) for k in range(12)]
    agents, plots = ([form.format(k + 1) for k in range(12)] for form in (agent, plot))
    village = la.Instance(
        np.eye(12), agents=agents, plots=plots, shapes=list(map(shapely.geometry.mapping, shapes))
    )
    figure = landalloc.draw_map(village, list(range(12))[::-1])
    key = "\n".join(text.get_text() for text in figure.texts)
    assert len(labels(figure)) == 12
    for point, (name, *owner) in labels(figure).items():
        (ground,) = np.flatnonzero(shapely.contains_xy(shapes, *point))
        assert name in (plots[ground], f"…{ground + 1:02}")
        hers = agents[11 - ground]
        assert owner == [f"buyer {hers}"] or (not owner and f"\n{name}: {hers[:30]}" in key)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ((ROW, [0, 0, 1]), "to two agents"),
        ((ROW, "rsd"), "one plot index for each of the 3 agents"),
        (("village.json",), "read_instance"),
    ],
)
def test_a_map_refuses_what_it_cannot_draw(arguments, advice):
    with pytest.raises(la.InputError, match=advice):
        landalloc.draw_map(*arguments)
