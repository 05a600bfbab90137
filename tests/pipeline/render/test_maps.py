import pytest

import landalloc
import landalloc_core as la

ROW = la.Instance(
    [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]],
    [(0, 1), (1, 2), (2, 3)],
    [(0, 1, 0.5)],
    coordinates=[(x, 0) for x in range(4)],
)


def labels(figure):
    return {text.get_position()[0]: text.get_text() for text in figure.axes[0].texts}


def test_each_owner_is_written_on_her_plot():
    assert labels(landalloc.draw_map(ROW, [3, 0, 1])) == {3: "0", 0: "1", 1: "2"}
    assert labels(landalloc.draw_map(ROW, la.optimum(ROW))) == {0: "0", 1: "1", 2: "2"}
    assert labels(landalloc.draw_map(ROW)) == {0: "0", 1: "1", 2: "2", 3: "3"}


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
