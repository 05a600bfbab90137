"""Blocks and grids, against plain sets of rows."""

from itertools import product

import numpy as np
import pytest

from landalloc.model.grids import Axes, Block, axes_of, file_names, grid_of
from landalloc.model.specs import AUTO, GENERATED, Cell, Component, Scenario, UserCode, UserFile

PARTS = [Component("a"), Component("a", '{"p": 1}'), Component("b")]


def rows_in(plans):
    return {
        (scenario, cell, number)
        for scenario, plan in plans.items()
        for cell, count in plan.items()
        for number in range(count)
    }


@pytest.mark.parametrize("seed", range(6))
def test_any_plans_come_back_from_their_axes_and_are_counted(seed):
    rng = np.random.default_rng(seed)
    scenarios = product([GENERATED, PARTS[2]], PARTS, PARTS[:1], PARTS[:2], [3, 4], [0], [0.5], [1])
    cells = [Cell.of(*one, 0.1, 9) for one in product([1.0, 2.0], PARTS, ["first"], [5, AUTO])]
    choices = [
        {cell: int(rng.integers(1, 3)) for cell in cells if rng.random() < 0.7} for _ in "ab"
    ]
    plans = {Scenario(*one): choices[rng.integers(2)] for one in scenarios if rng.random() < 0.8}
    blocks = [Block(axes) for axes in axes_of(plans)]
    grid, rows = grid_of(blocks + blocks[:3]), rows_in(plans)
    assert rows_in(grid.plans) == rows
    assert (grid.rows, grid.instances) == (len(rows), len({(s, c.phi, k) for s, c, k in rows}))
    assert all(len(block.axes.family) == 1 for block in blocks)
    assert sum(grid_of([block]).rows for block in blocks) == len(rows)


def test_a_whole_product_is_one_block():
    scenarios = product([GENERATED], PARTS, PARTS, PARTS, [3, 4], [0, 1], [0.5], [1, 2])
    plan = {Cell(*one): 7 for one in product([1.0, 2.0], PARTS, ["first", "random"], [5])}
    (axes,) = axes_of({Scenario(*one): plan for one in scenarios})
    assert (list(axes.n), list(axes.instances)) == ([3, 4], [7])


def block(**axes):
    usual = [GENERATED], *[PARTS[:1]] * 4, [3], [0], [0.5], [1.0], ["first"], [2], [5], [0.1], [9]
    return Block(Axes(*usual, seed=[1])._replace(**axes))


@pytest.mark.parametrize("seed", range(4))
def test_overlapping_blocks_plan_each_row_that_any_of_them_has(seed):
    rng = np.random.default_rng(seed)
    values = {"n": [3, 4, 5], "phi": [1.0, 2.0], "mechanism": PARTS, "instances": [1, 2, 3, 4]}
    drawn = [
        {key: [some[k] for k in rng.integers(len(some), size=2)] for key, some in values.items()}
        for _ in range(5)
    ]
    blocks = [block(**axes) for axes in drawn]
    grid = grid_of(blocks)
    rows = {(*row, k) for a in drawn for *row, count in product(*a.values()) for k in range(count)}
    assert {(s.n, c.phi, c.mechanism, k) for s, c, k in rows_in(grid.plans)} == rows
    assert (grid.rows, grid.instances) == (len(rows), len({(n, phi, k) for n, phi, _, k in rows}))
    assert grid.blocks == blocks
    for key in values:
        assert grid.axes.of(key) == list(dict.fromkeys(one for a in drawn for one in a[key]))


def test_each_family_gets_axes_of_its_own():
    plans = grid_of([block(family=PARTS[:2]), block(instances=[3])]).plans
    assert [list(axes.family) for axes in axes_of(plans)] == [PARTS[:1], PARTS[1:2], [GENERATED]]


def test_a_component_is_swapped_only_within_its_group():
    axes = block().axes
    swapped = axes.swapped(lambda group, part: PARTS if group == "graph" else [part])
    assert swapped == axes._replace(graph=PARTS)


def test_a_grid_without_blocks_is_empty():
    grid = grid_of([])
    assert (grid.plans, grid.rows, grid.instances) == ({}, 0, 0)
    assert list(grid.axes) == [[]] * len(Axes._fields)


def test_goals_multiply_only_the_cells_with_automatic_trials():
    cells = block(trials=[5, AUTO], precision=[0.1, 0.2]).axes.cells()
    assert [cell[3:] for cell in cells] == [(5, None, None), (AUTO, 0.1, 9), (AUTO, 0.2, 9)]


def test_files_with_equal_contents_run_once_under_the_first_name():
    a, b, c = (Component(name, source=UserFile(text)) for name, text in ("a1", "b1", "c2"))
    code = [Component(name, source=UserCode("3")) for name in "de"]
    blocks = [block(graph=[a], mechanism=code), block(graph=[c, b], mechanism=code, instances=[3])]
    assert file_names(blocks) == {"1": "a", "2": "c"}
    grid = grid_of(blocks)
    assert ([one.graph for one in grid.plans], grid.rows) == ([a, c], 2 * 2 * 3)
    (whole,) = grid_of([block(family=[b], graph=[c]), block(family=[a])]).plans
    assert whole == Scenario(b, *[Component("b")] * 3, 3, 0, None, 1)


def test_every_setting_of_a_row_is_in_its_identity():
    scenario = Scenario(GENERATED, *PARTS, 3, 0, 0.5, 1)
    cell = Cell(1.0, PARTS[0], "first", AUTO, 0.1, 9)

    def varied(spec):
        for key, value in spec._asdict().items():
            yield spec._replace(
                **{key: Component("z") if isinstance(value, Component) else value * 2 or 1}
            )

    ids = [cell.identity(one.identity) for one in (scenario, *varied(scenario))]
    ids += [one.identity(scenario.identity) for one in varied(cell)]
    assert len(set(ids)) == 15
    whole = [
        scenario._replace(family=PARTS[0], n=n, seed=s).identity for n in (3, 4) for s in (1, 2)
    ]
    assert len(set(whole)) == 4
