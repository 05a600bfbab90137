"""Blocks and grids, against plain sets of rows."""

from itertools import product

import numpy as np
import pytest

from landalloc.model.grids import Block, axes_of, grid_of
from landalloc.model.specs import AUTO, GENERATED, Cell, Component, Scenario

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
