"""The frozen grid: which cells run on which scenarios, and on how many replicates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from landalloc_core.errors import InputError, brief, unknown
from landalloc_core.generators import GENERATORS, parameters_of
from landalloc_core.instance import MAX_PLOTS
from landalloc_core.instance_checks import MAX_PHI

from ..model.specs import AUTO, GENERATED, GROUPS, Cell, Component, Scenario
from .axes import Axes
from .components import Catalogue
from .file_axes import sized_by_files
from .hydra.compose import Config
from .searches import searches
from .settings import AXES, Flat, as_axis

MAX_SCENARIOS = 1_000_000
MAX_CELLS = 100_000
MAX_ROWS = 10**9
_MADE_BY_A_FAMILY = ("graph", "valuation", "friendship", "friend_fraction", "spare_plots")

Plan = dict[Cell, int]
"""How many replicates each cell runs on. Scenarios with equal plans share one object."""
Rule = dict[str, list[Any]]
"""One entry of `exclude`. A combination is left out if each key has one of the listed values."""


@dataclass(frozen=True)
class Grid:
    plans: dict[Scenario, Plan]
    axes: Axes  # every value that each key takes
    rows: int
    instances: int


def build_grid(config: Config, catalogue: Catalogue) -> Grid:
    blocks = [
        (axes, _rules(flat, catalogue))
        for grid in config.grids
        for flat in grid.positions
        for axes in _split(_axes(flat, catalogue), flat, grid.chosen, config.search)
    ]
    catalogue.refuse_unused_parameters()
    _refuse_absurd([axes for axes, _ in blocks])
    _refuse_idle_overrides(config, [axes for axes, _ in blocks])
    plans: dict[Scenario, Plan] = {}
    joined: dict[tuple[int, int], tuple[Plan, Plan, Plan]] = {}
    for axes, rules in blocks:
        for scenario, plan in _block(axes, rules):
            earlier = plans.setdefault(scenario, plan)
            if earlier is not plan:
                key = id(earlier), id(plan)
                if key not in joined:  # holding both parts keeps their ids from being reused
                    union = {c: max(earlier.get(c, 0), plan.get(c, 0)) for c in earlier | plan}
                    joined[key] = union, earlier, plan
                plans[scenario] = joined[key][0]
    if not plans:
        raise InputError("exclude removes every combination; loosen it")
    sizes = {key: _size(plan) for key, plan in {id(p): p for p in plans.values()}.items()}
    rows, instances = (sum(sizes[id(plan)][k] for plan in plans.values()) for k in (0, 1))
    if rows > MAX_ROWS:
        raise InputError(
            f"the grid has {rows:,} rows, and the limit is {MAX_ROWS:,}; "
            "lower instances or shorten an axis"
        )
    return Grid(plans, Axes.joined([axes for axes, _ in blocks]), rows, instances)


def _size(plan: Plan) -> tuple[int, int]:
    """Count the plan's rows and its instances."""
    by_phi: dict[float, int] = {}
    for cell, count in plan.items():
        by_phi[cell.phi] = max(count, by_phi.get(cell.phi, 0))
    return sum(plan.values()), sum(by_phi.values())


def _axes(flat: Flat, catalogue: Catalogue) -> Axes:
    values: dict[str, list[Any]] = {group: catalogue.components(group, flat) for group in GROUPS}
    for key, check in AXES.items():
        values[key] = list(dict.fromkeys(check(key, value) for value in as_axis(key, flat[key])))
    axes = Axes(**values)
    plots = max(axes.n) + max(axes.spare_plots)
    if plots > MAX_PLOTS:
        raise InputError(f"n + spare_plots is {plots:,}; the limit is {MAX_PLOTS:,} plots")
    asymmetry = max(
        0 if part.source else part.params.get("asymmetry", 0) for part in axes.friendship
    )
    if max(axes.phi) * (1 + asymmetry) > MAX_PHI:
        raise InputError(f"phi × (1 + asymmetry) may not pass {MAX_PHI:,.0f}; lower phi")
    return axes


def _split(axes: Axes, flat: Flat, chosen: set[str], search: bool) -> Iterator[Axes]:
    """Split the axes into blocks, within each of which every combination makes sense."""
    if search:
        return searches(axes, flat, chosen)
    return (block for whole in _by_family(axes) for block in sized_by_files(whole, chosen))


def _by_family(axes: Axes) -> Iterator[Axes]:
    """Yield a block for each family.

    A family is a whole instance, so the generators' axes do not multiply it.
    """
    for family in axes.family:
        if family == GENERATED:
            yield axes._replace(family=[family])
        else:
            named = [Component(family.name)]
            yield axes._replace(
                family=[family],
                graph=named,
                valuation=named,
                friendship=named,
                spare_plots=[0],
                friend_fraction=[None],
            )


def _rules(flat: Flat, catalogue: Catalogue) -> list[Rule]:
    rules = flat.get("exclude") or []
    rules = [rules] if isinstance(rules, dict) else rules
    if not isinstance(rules, list) or not all(isinstance(rule, dict) and rule for rule in rules):
        raise InputError(f"exclude must list rules like {{graph: star, n: 35}}, not {brief(rules)}")
    return [
        {key: _excluded(str(key), as_axis(key, value), catalogue) for key, value in rule.items()}
        for rule in rules
    ]


def _excluded(key: str, values: list[Any], catalogue: Catalogue) -> list[Any]:
    group, dot, _ = key.partition(".")
    if key in AXES and key != "instances":
        return [AXES[key](key, value) for value in values]
    if group not in GROUPS:
        raise unknown("key in exclude", key, (*Scenario._fields, *Cell._fields))
    if dot:
        names = catalogue.names(group)
        known = [f"{group}.{p}" for name in names for p in catalogue.defaults(group, name)]
        if key not in known:
            raise unknown("key in exclude", key, known or [group])
    else:
        values = [catalogue.library.usual(group, name) for name in values]
        for name in values:
            catalogue.defaults(group, name)
    return values


def _matches(rule: Rule, spec: Scenario | Cell) -> bool:
    """Whether the rule's conditions on the fields of this scenario or cell all hold."""
    for key, values in rule.items():
        field, _, parameter = key.partition(".")
        if field in spec._fields:
            value = getattr(spec, field)
            if isinstance(value, Component):
                value = value.params.get(parameter) if parameter else value.name
            if value not in values:
                return False
    return True


def _block(axes: Axes, rules: list[Rule]) -> Iterator[tuple[Scenario, Plan]]:
    cells = list(
        dict.fromkeys(Cell.of(*row) for row in product(*(axes.of(key) for key in Cell._fields)))
    )
    plans: dict[tuple[int, ...], Plan] = {}
    for scenario in map(Scenario._make, product(*(axes.of(key) for key in Scenario._fields))):
        live = tuple(index for index, rule in enumerate(rules) if _matches(rule, scenario))
        if live not in plans:
            kept = (cell for cell in cells if not any(_matches(rules[k], cell) for k in live))
            plans[live] = dict.fromkeys(kept, max(axes.instances))
        if plans[live]:
            yield scenario, plans[live]


def _refuse_idle_overrides(config: Config, blocks: list[Axes]) -> None:
    if not config.search and not any(GENERATED in axes.family for axes in blocks):
        for key in sorted(config.overridden):
            if key.partition(".")[0] in _MADE_BY_A_FAMILY:
                raise InputError(
                    f"{key} has no effect on {blocks[0].family[0].name}, which is a whole "
                    "instance; leave it out, or add family=generated"
                )
    fractions = {fraction for axes in blocks for fraction in axes.friend_fraction}
    if not config.search and "friend_fraction" in config.overridden and fractions == {None}:
        raise InputError(
            f"friend_fraction has no effect on {blocks[0].friendship[0].name}, which is a "
            "network of its own size; leave it out"
        )
    if not config.search and not any(AUTO in axes.trials for axes in blocks):
        for key in sorted(config.overridden & {"precision", "max_trials"}):
            raise InputError(f"{key} has no effect without trials=auto; add that, or leave it out")
    for key in sorted(config.overridden):
        group, _, name = key.partition(".")
        if name and group in GENERATORS:
            _refuse_if_replaced(group, name, [part for axes in blocks for part in axes.of(group)])


def _refuse_if_replaced(group: str, name: str, chosen: list[Component]) -> None:
    """Refuse a parameter that has no effect anywhere, because another takes its place."""
    if any(name in part.params for part in chosen):
        return
    for part in chosen:
        generator = None if part.source else GENERATORS[group].get(part.name)
        for other, (parameter, _) in parameters_of(generator).items() if generator else ():
            if parameter.replaces == name and other in part.params:
                raise InputError(
                    f"{group}.{other} takes the place of {group}.{name}; keep one of them"
                )


def _refuse_absurd(blocks: list[Axes]) -> None:
    for fields, limit in ((Scenario._fields, MAX_SCENARIOS), (Cell._fields, MAX_CELLS)):
        count = sum(math.prod(len(axes.of(key)) for key in fields) for axes in blocks)
        if count > limit:
            varied = [key for key in fields if any(len(axes.of(key)) > 1 for axes in blocks)]
            raise InputError(
                f"{' × '.join(varied)} make {count:,} combinations, and the limit is {limit:,}; "
                "shorten an axis"
            )
