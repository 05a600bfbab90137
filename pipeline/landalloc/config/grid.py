"""The frozen grid: which cells run on which scenarios, and on how many replicates."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from landalloc_core.errors import InputError, brief, unknown
from landalloc_core.generators import GENERATORS, parameters_of
from landalloc_core.instance import MAX_PLOTS
from landalloc_core.instance_checks import MAX_PHI

from ..model.grids import (
    SIZED_BY_FILES,
    Axes,
    Block,
    Grid,
    Plan,
    as_whole_instance,
    axes_of,
    grid_of,
)
from ..model.specs import AUTO, GENERATED, GROUPS, SEARCHED, Cell, Component, Scenario
from .components import Catalogue
from .file_axes import has_its_own_size, sized_by_files
from .hydra.compose import Config
from .searches import searches
from .settings import AXES, Flat, as_axis

MAX_SCENARIOS = 1_000_000
MAX_CELLS = 100_000
MAX_ROWS = 10**9
_MADE_BY_A_FAMILY = ("graph", "valuation", "friendship", "friend_fraction", "spare_plots")

Rule = dict[str, list[Any]]
"""One entry of `exclude`. A combination is left out if each key has one of the listed values."""


def build_grid(config: Config, catalogue: Catalogue) -> Grid:
    blocks = [
        (Block(axes, SIZED_BY_FILES & grid.chosen), _rules(flat, catalogue))
        for grid in config.grids
        for flat in grid.positions
        for axes in _split(_axes(flat, catalogue), flat, grid.chosen, config.search)
    ]
    catalogue.refuse_unused_parameters()
    _refuse_absurd([block.axes for block, _ in blocks])
    _refuse_idle_overrides(config, [block.axes for block, _ in blocks])
    whole = grid_of([kept for block, rules in blocks for kept in _without(block, rules)])
    if not whole.rows:
        raise InputError("exclude removes every combination; loosen it")
    if whole.rows > MAX_ROWS:
        raise InputError(
            f"the grid has {whole.rows:,} rows, and the limit is {MAX_ROWS:,}; "
            "lower instances or shorten an axis"
        )
    return whole


def with_other_inputs(
    block: Block, swap: Callable[[str, Component], list[Component]]
) -> list[Block]:
    """Return what a block becomes with other versions of its files and code.

    Code that `swap` leaves as it is does not get loaded. Raises InputError if a new file does not
    fit the block's other settings.
    """
    axes, chosen = block.axes.swapped(swap), set(block.chosen)
    edited = set(axes.components()) - set(block.axes.components())
    family = axes.family[0]
    if edited and family.name == SEARCHED:
        flat = {"budget": family.params["budget"] or 1, "start": family.params["start"]}
        return [block._replace(axes=one) for one in searches(axes, flat, set())]
    if not any(part.file or group == "friendship" for group, part in edited):
        return [block._replace(axes=axes)]

    def is_fixed(part: Component) -> bool:
        was_fixed = None in axes.friend_fraction
        if ("friendship", part) not in edited:
            return was_fixed
        if was_fixed and not has_its_own_size(part):
            raise InputError(f"friendship {part.name} now takes a size, which it did not before")
        return has_its_own_size(part)

    return [
        block._replace(axes=one)
        for family in axes.family
        for one in sized_by_files(axes._replace(family=[family]), chosen | {"instances"}, is_fixed)
    ]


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
            yield as_whole_instance(axes._replace(family=[family], spare_plots=[0]))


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


def _without(block: Block, rules: list[Rule]) -> list[Block]:
    """Return blocks with those of its combinations that no rule excludes."""
    if not rules:
        return [block]
    cells, replicates = block.axes.cells(), max(block.axes.instances)
    by_rules: dict[tuple[int, ...], Plan] = {}
    plans = {}
    for scenario in block.axes.scenarios():
        live = tuple(index for index, rule in enumerate(rules) if _matches(rule, scenario))
        if live not in by_rules:
            kept = (cell for cell in cells if not any(_matches(rules[k], cell) for k in live))
            by_rules[live] = dict.fromkeys(kept, replicates)
        if by_rules[live]:
            plans[scenario] = by_rules[live]
    return [block._replace(axes=axes) for axes in axes_of(plans)]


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
