"""From a group's name and parameter axes to concrete generators and mechanisms."""

import math
from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

from landalloc_core.errors import InputError, brief, unknown
from landalloc_core.generators import FRIENDSHIPS, GRAPHS, VALUATIONS
from landalloc_core.generators.families import FAMILIES
from landalloc_core.generators.parameters import checked_parameters, parameters_of
from landalloc_core.mechanisms.registry import REGISTRY

from ..specs import GENERATED, Component, params_json
from .compose import Flat
from .library import Library
from .settings import as_axis

MAX_VARIANTS = 100_000
GENERATORS: dict[str, Mapping[str, Callable[..., Any]]] = {
    "family": FAMILIES,
    "graph": GRAPHS,
    "valuation": VALUATIONS,
    "friendship": FRIENDSHIPS,
}


class Catalogue:
    """Resolves names, and notices a parameter that no chosen generator has."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self._asked: dict[str, None] = {}
        self._offered: set[str] = set()

    def names(self, group: str) -> list[str]:
        built_in = REGISTRY if group == "mechanism" else GENERATORS[group]
        none = [GENERATED.name] if group == "family" else []
        return list(dict.fromkeys([*none, *built_in, *self.library.files(group)]))

    def defaults(self, group: str, name: object) -> dict[str, Any]:
        if not isinstance(name, str) or name not in self.names(group):
            if isinstance(name, str) and name in FAMILIES:
                raise InputError(f"{name} is a whole instance, not a {group}; write family={name}")
            raise unknown(group, name, self.names(group))
        written = self.library.option(group, name) if name in self.library.files(group) else {}
        if group == "mechanism" or name == GENERATED.name:
            return {}
        declared = parameters_of(GENERATORS[group][name])
        return {key: default for key, (_, default) in declared.items()} | written

    def components(self, group: str, grid: Flat) -> list[Component]:
        """A parameter multiplies only the generators that have it."""
        dotted = {
            key.partition(".")[2]: v for key, v in grid.items() if key.startswith(group + ".")
        }
        self._asked |= dict.fromkeys(f"{group}.{key}" for key in dotted)
        found = []
        for entry in as_axis(group, grid[group]):
            inline = dict(entry) if isinstance(entry, dict) else {"name": entry}
            if "name" not in inline:
                raise InputError(f"{group} {brief(entry)} needs a name; add 'name: ...' to it")
            for name in as_axis(group, inline.pop("name")):
                defaults = self.defaults(group, name)
                self._offered |= {f"{group}.{key}" for key in defaults}
                for key in inline.keys() - defaults.keys():
                    raise InputError(f"{group} {name} has no parameter {brief(key)}; remove it")
                axes = defaults | inline | {k: v for k, v in dotted.items() if k in defaults}
                found += self._variants(group, name, axes)
        return list(dict.fromkeys(found))

    def _variants(self, group: str, name: str, axes: dict[str, Any]) -> list[Component]:
        values = [as_axis(f"{group}.{key}", value) for key, value in axes.items()]
        if math.prod(map(len, values)) > MAX_VARIANTS:
            raise InputError(
                f"{group} {name} has over {MAX_VARIANTS:,} parameter settings; shorten an axis"
            )
        return [self._component(group, name, dict(zip(axes, row))) for row in product(*values)]

    def _component(self, group: str, name: str, params: dict[str, Any]) -> Component:
        if group == "mechanism" or name == GENERATED.name:
            return Component(name)
        params = checked_parameters(group, GENERATORS[group][name], params)
        if params.get("k") is not None:
            params.pop("p", None)  # k takes its place, so p must neither multiply nor label rows
        return Component(name, params_json({k: v for k, v in params.items() if v is not None}))

    def refuse_unused_parameters(self) -> None:
        for key in self._asked:
            if key in self._offered:
                continue
            group, _, parameter = key.partition(".")
            known = {name: self.defaults(group, name) for name in self.names(group)}
            owners = [name for name, defaults in known.items() if parameter in defaults]
            if owners:
                raise InputError(
                    f"{key} belongs to {group}={','.join(owners)}, which this sweep does not use; "
                    "add it or remove the parameter"
                )
            keys = sorted({f"{group}.{name}" for defaults in known.values() for name in defaults})
            if not keys:
                raise InputError(f"no {group} has parameters; remove {key}")
            raise unknown("parameter", key, keys)
