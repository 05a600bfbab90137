"""Grids: which cells run on which scenarios, and on how many replicates."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, product
from typing import Any, NamedTuple

from .specs import GENERATED, GROUPS, Cell, Component, Scenario

Plan = dict[Cell, int]
"""How many replicates each cell runs on. Scenarios with equal plans share one object."""

SIZED_BY_FILES = frozenset({"n", "spare_plots", "phi"})
"""The settings that an input file decides, unless the user has chosen them."""


class Axes(NamedTuple):
    """The values that each setting takes."""

    family: Sequence[Component]
    graph: Sequence[Component]
    valuation: Sequence[Component]
    friendship: Sequence[Component]
    mechanism: Sequence[Component]
    n: Sequence[int]
    spare_plots: Sequence[int]
    friend_fraction: Sequence[float | None]  # None for a whole instance, which fixes it
    phi: Sequence[float]
    ties: Sequence[str]
    instances: Sequence[int]
    trials: Sequence[int]
    precision: Sequence[float]
    max_trials: Sequence[int]
    seed: Sequence[int]

    @classmethod
    def joined(cls, several: Sequence["Axes"]) -> "Axes":
        """Return the axes with every value that any of these has."""
        return cls._make(list(dict.fromkeys(chain(*values))) for values in zip(*several))

    def of(self, key: str) -> Sequence[Any]:
        values: Sequence[Any] = getattr(self, key)
        return values

    def components(self) -> Iterator[tuple[str, Component]]:
        """Yield each component with its group."""
        return ((group, part) for group in GROUPS for part in self.of(group))

    def scenarios(self) -> Iterator[Scenario]:
        return map(Scenario._make, product(*map(self.of, Scenario._fields)))

    def cells(self) -> list[Cell]:
        return list(dict.fromkeys(Cell.of(*row) for row in product(*map(self.of, Cell._fields))))

    def swapped(self, swap: Callable[[str, Component], Iterable[Component]]) -> "Axes":
        """Return the axes with each component replaced by those that `swap` gives for it."""
        parts: dict[str, Any] = {
            group: list(dict.fromkeys(new for old in self.of(group) for new in swap(group, old)))
            for group in GROUPS
        }
        return self._replace(**parts)


class Block(NamedTuple):
    """A part of a grid in which every combination of the axes runs."""

    axes: Axes
    chosen: frozenset[str] = frozenset()  # those of SIZED_BY_FILES that the user set


@dataclass(frozen=True)
class Grid:
    """The union of some blocks, in which each row is planned once."""

    blocks: Sequence[Block]
    plans: dict[Scenario, Plan]
    axes: Axes  # every value that each key takes
    rows: int
    instances: int


def grid_of(blocks: Sequence[Block]) -> Grid:
    """Join blocks. Files with equal contents make the same rows, and go by the first one's name."""
    names = file_names(blocks)
    every = [_renamed(block.axes, names) for block in blocks]
    plans: dict[Scenario, Plan] = {}
    joined: dict[tuple[int, int], tuple[Plan, Plan, Plan]] = {}
    for axes in every:
        plan = dict.fromkeys(axes.cells(), max(axes.instances))
        for scenario in axes.scenarios():
            earlier = plans.setdefault(scenario, plan)
            if earlier is not plan:
                key = id(earlier), id(plan)
                if key not in joined:  # Holding both parts keeps their ids from being reused.
                    union = {c: max(earlier.get(c, 0), plan.get(c, 0)) for c in earlier | plan}
                    joined[key] = union, earlier, plan
                plans[scenario] = joined[key][0]
    sizes = {key: _size(plan) for key, plan in {id(p): p for p in plans.values()}.items()}
    rows, instances = (sum(sizes[id(plan)][k] for plan in plans.values()) for k in (0, 1))
    whole = Axes.joined(every) if every else Axes._make([] for _ in Axes._fields)
    return Grid(blocks, plans, whole, rows, instances)


def file_names(blocks: Iterable[Block]) -> dict[str, str]:
    """Return the name under which the rows of each file stand, by the digest of its contents."""
    names: dict[str, str] = {}
    for block in blocks:
        for _, part in block.axes.components():
            if part.file:
                names.setdefault(part.file.digest, part.name)
    return names


def _renamed(axes: Axes, names: dict[str, str]) -> Axes:
    axes = axes.swapped(
        lambda _, part: [replace(part, name=names[part.file.digest]) if part.file else part]
    )
    return as_whole_instance(axes) if axes.family[0].file else axes


def as_whole_instance(axes: Axes) -> Axes:
    """A block's only family is a whole instance, so it also names the parts of one."""
    named = [Component(axes.family[0].name)]
    return axes._replace(graph=named, valuation=named, friendship=named, friend_fraction=[None])


def _size(plan: Plan) -> tuple[int, int]:
    """Return the plan's numbers of rows and of instances."""
    by_phi: dict[float, int] = {}
    for cell, count in plan.items():
        by_phi[cell.phi] = max(count, by_phi.get(cell.phi, 0))
    return sum(plan.values()), sum(by_phi.values())


def axes_of(plans: dict[Scenario, Plan]) -> Iterator[Axes]:
    """Yield a few axes whose combinations are exactly these plans. Each has a single family."""
    alike: dict[Hashable, list[Scenario]] = {}
    for scenario, plan in plans.items():
        family = None if scenario.family == GENERATED else scenario.family
        alike.setdefault((family, frozenset(plan.items())), []).append(scenario)
    for scenarios in alike.values():
        cells = _as_products((*cell, count) for cell, count in plans[scenarios[0]].items())
        for of_scenarios, of_cells in product(_as_products(scenarios), cells):
            keys = (*Scenario._fields, *Cell._fields, "instances")
            yield Axes(**dict(zip(keys, (*of_scenarios, *of_cells))))


def _as_products(rows: Iterable[Sequence[Any]]) -> list[tuple[tuple[Any, ...], ...]]:
    """Gather rows into products of axes, by joining those that differ in one place only."""
    products = [tuple((value,) for value in row) for row in rows]
    for place in range(len(products[0])):
        values: dict[tuple[tuple[Any, ...], ...], list[Any]] = {}
        for one in products:
            values.setdefault(one[:place] + one[place + 1 :], []).extend(one[place])
        products = [(*rest[:place], tuple(some), *rest[place:]) for rest, some in values.items()]
    return products
