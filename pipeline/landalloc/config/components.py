"""From a group's name and parameter axes to concrete generators and mechanisms."""

import inspect
import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import Any

from landalloc_core.errors import InputError, brief, unknown
from landalloc_core.generators import (
    FAMILIES,
    GENERATORS,
    Parameter,
    checked_parameters,
    effective_parameters,
    parameters_of,
)
from landalloc_core.mechanisms import REGISTRY

from ..model.live_functions import MODULE
from ..model.reach import behave_alike
from ..model.specs import ANY_GRAPH, GENERATED, Component, Source, UserCode, params_json
from ..model.user_code import code_of_function, load_function, read_code
from ..model.user_generators import arguments_for, conjecture_of
from .library import Library, built_ins
from .settings import Flat, as_axis, optional

MAX_VARIANTS = 100_000
_RESERVED = ("_target_", "_bound_", "_title_")
_YIELDING = [name for name, mechanism in REGISTRY.items() if not mechanism.is_the_papers]
"""Built-in mechanisms that give way to a user's own of the same name, which may be older."""


class Catalogue:
    """Resolves names, and notices a parameter that no chosen generator has."""

    def __init__(
        self, library: Library, search: bool = False, stored: Iterable[tuple[str, Component]] = ()
    ) -> None:
        """`stored` holds the components of the run that --like names, each with its group."""
        self.library = library
        self._stored = [(group, part) for group, part in dict.fromkeys(stored) if part.source]
        self._unset = {"family": GENERATED.name} | ({"graph": ANY_GRAPH} if search else {})
        self._asked: dict[str, None] = {}
        self._offered: set[str] = set()
        self._code: dict[tuple[str, str], UserCode] = {}

    def names(self, group: str) -> list[str]:
        none = [self._unset[group]] if group in self._unset else []
        return list(dict.fromkeys([*none, *self.library.names(group)]))

    def is_built_in(self, group: str, name: object) -> bool:
        if (
            group == "mechanism"
            and name in _YIELDING
            and "_target_" in self._written(group, str(name))
        ):
            return False
        return name in built_ins(group) or self._unset.get(group) == name

    def _written(self, group: str, name: str) -> dict[str, Any]:
        """Return the option's config. A function's own defaults and attributes serve as one."""
        if function := self.library.functions.get(group, {}).get(name):
            parameters = list(inspect.signature(function).parameters.values())[2:]
            defaults = {
                one.name: one.default
                for one in parameters
                if isinstance(one.default, int | float | str | None) and one.name != "ties"
            }
            attributes = {key: getattr(function, key, None) for key in _RESERVED}
            return defaults | attributes | {"_target_": function}
        return self.library.option(group, name) if name in self.library.files(group) else {}

    def defaults(self, group: str, name: object) -> dict[str, Any]:
        if not isinstance(name, str) or name not in self.names(group):
            if isinstance(name, str) and name in FAMILIES:
                raise InputError(f"{name} is a whole instance, not a {group}; write family={name}")
            error = unknown(group, name, self.names(group))
            if "did you mean" not in str(error) and group != "family":
                error.args = (f"{error}; for your own, give the --config-dir that holds {group}/",)
            raise error
        written = self._written(group, name)
        if not self.is_built_in(group, name):
            return {key: value for key, value in written.items() if key not in _RESERVED}
        if "_target_" in written:
            own = "your function" if callable(written["_target_"]) else f"{group}/{name}.yaml"
            raise InputError(f"{own} has the name of the built-in {group} {name}; rename it")
        function = GENERATORS.get(group, {}).get(name)
        if function is None:
            return {}
        return {key: default for key, (_, default) in parameters_of(function).items()} | written

    def code(self, group: str, name: str) -> UserCode | None:
        """The user's function of this name, if there is one."""
        if self.is_built_in(group, name) or name not in self.library.names(group):
            return None
        if (group, name) not in self._code and name in self.library.functions.get(group, ()):
            written = self._written(group, name)
            self._code[group, name] = code_of_function(written["_target_"], written["_bound_"])
        if (group, name) not in self._code:
            written, path = self._written(group, name), self.library.files(group)[name]
            if group == "family":
                raise InputError(
                    f"{path}: your own code can be a mechanism, graph, valuation or friendship, "
                    "or a metric"
                )
            if "_target_" not in written:
                raise InputError(f"{path} names no function; add '_target_: module.function'")
            if group == "metric" and "_bound_" in written:
                raise InputError(f"{path}: only a mechanism has a _bound_; remove it")
            if group != "mechanism" and "_title_" in written:
                raise InputError(f"{path}: only a mechanism has a _title_; remove it")
            if not isinstance(bound := written.get("_bound_"), str):
                bound = optional(Parameter(float, "").checked)("_bound_", bound)
            self._code[group, name] = read_code(written["_target_"], path.parents[1], bound)
        return self._code[group, name]

    def used(self, group: str) -> set[str]:
        """Return the names of the user's functions that have been asked for so far."""
        return {name for at, name in self._code if at == group}

    def titles(self) -> dict[str, str]:
        """Return the `_title_`, or else the name, of each such mechanism."""
        titles = {}
        for name in sorted(self.used("mechanism")):
            title = self._written("mechanism", name).get("_title_")
            if title is not None and not (isinstance(title, str) and title.strip()):
                raise InputError(f"the _title_ of {name} must be some text, not {brief(title)}")
            titles[name] = " ".join((title or name).split())
        return titles

    def entries(self, group: str, value: Any) -> list[Flat | Component]:
        """List each option under its usual name, with any parameters written beside that name."""
        found: list[Flat | Component] = []
        for entry in as_axis(group, value):
            if isinstance(entry, Component):  # It comes from a file or from a run.
                found.append(entry)
                continue
            inline = entry if isinstance(entry, dict) else {"name": entry}
            if "name" not in inline:
                raise InputError(f"{group} {brief(entry)} needs a name; add 'name: ...' to it")
            names = as_axis(group, inline["name"])
            for name in (self.library.usual(group, name) for name in names):
                stored = [one for at, one in self._stored if (at, one.name) == (group, name)]
                found += stored or [inline | {"name": name}]
        return found

    def components(self, group: str, grid: Flat) -> list[Component]:
        """Each of the group's options in this grid, once for each combination of its parameters.

        A parameter multiplies only the generators that have it.
        """
        dotted = {
            key.partition(".")[2]: v for key, v in grid.items() if key.startswith(group + ".")
        }
        self._asked |= dict.fromkeys(f"{group}.{key}" for key in dotted)
        found = []
        for entry in self.entries(group, grid[group]):
            if isinstance(entry, Component):
                found += [entry] if entry.file else self._varied(group, entry, dotted)
                continue
            name = entry.pop("name")
            defaults = self.defaults(group, name)
            self._offered |= {f"{group}.{key}" for key in defaults}
            for key in entry.keys() - defaults.keys():
                raise InputError(f"{group} {name} has no parameter {brief(key)}; remove it")
            axes = defaults | entry | {k: v for k, v in dotted.items() if k in defaults}
            found += self._variants(group, name, axes, self.code(group, name))
        return list(dict.fromkeys(found))

    def _varied(self, group: str, part: Component, dotted: Flat) -> list[Component]:
        """Lay the overrides over a run's component. Code in --config-dir replaces the run's."""
        code = part.code
        axes: Flat = {key: [value] for key, value in part.params.items()}
        if code is None:
            if part.name in GENERATORS.get(group, ()):
                axes = self.defaults(group, part.name) | axes
        elif todays := self.code(group, part.name):
            if not (code.is_at_hand and behave_alike(code, todays)):
                code, axes = todays, self._carried_over(group, part)
        elif not code.is_at_hand:
            raise InputError(
                f"the run holds no code for the {group} {part.name}; add its --config-dir"
            )
        self._offered |= {f"{group}.{key}" for key in axes}
        changes = {key: value for key, value in dotted.items() if key in axes}
        return self._variants(group, part.name, axes | changes, code) if code or changes else [part]

    def with_source(self, group: str, part: Component, source: Source) -> list[Component]:
        """Return what an earlier component becomes with a new version of its file or code."""
        if isinstance(source, UserCode) and self.code(group, part.name):
            return self._variants(group, part.name, self._carried_over(group, part), source)
        return [replace(part, source=source)]

    def _carried_over(self, group: str, part: Component) -> Flat:
        """Return the parameters in today's config, each at its earlier value if it had one."""
        defaults = self.defaults(group, part.name)
        return defaults | {key: [value] for key, value in part.params.items() if key in defaults}

    def _variants(
        self, group: str, name: str, axes: Flat, code: UserCode | None
    ) -> list[Component]:
        values = [as_axis(f"{group}.{key}", value) for key, value in axes.items()]
        if math.prod(map(len, values)) > MAX_VARIANTS:
            raise InputError(
                f"{group} {name} has over {MAX_VARIANTS:,} parameter settings; shorten an axis"
            )
        return [
            self._component(group, name, dict(zip(axes, row)), code) for row in product(*values)
        ]

    def _component(self, group: str, name: str, params: Flat, code: UserCode | None) -> Component:
        if code:
            return _own(group, name, code, params)
        if name not in GENERATORS.get(group, {}):
            return Component(name)
        generator = GENERATORS[group][name]
        checked = checked_parameters(group, generator, params)
        return Component(name, params_json(effective_parameters(generator, checked)))

    def refuse_unused_parameters(self) -> None:
        for key in self._asked:
            if key in self._offered:
                continue
            group, _, parameter = key.partition(".")
            if parameter in _RESERVED:
                raise InputError(f"{parameter} is no axis; set it in {group}/NAME.yaml")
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


def _own(group: str, name: str, source: UserCode, params: dict[str, Any]) -> Component:
    # 2.0 and 2 must be one cell, and a function is likelier to reject the float.
    params = {
        k: int(v) if isinstance(v, float) and v.is_integer() else v for k, v in params.items()
    }
    try:
        arguments_for(group, load_function(source), params, {})
        component = Component(name, params_json(params), source)
        conjecture_of(component)
        return component
    except TypeError as error:
        fix = f"check its arguments against {group}/{name}.yaml"
        if source.target.startswith(f"{MODULE}."):
            fix = "give each of its parameters a default"
        raise InputError(f"cannot call {source.target} as a {group}: {error}; {fix}") from None
