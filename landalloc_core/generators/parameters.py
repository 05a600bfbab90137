"""A generator is a plain function. Its keyword-only arguments are its parameters."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, get_type_hints

from ..errors import InputError, brief, unknown, whole_number


@dataclass(frozen=True)
class Parameter:
    """The kind, meaning and range of one parameter of a generator.

    It is declared as `name: Annotated[float, Parameter(float, "meaning", 0, 1)] = default`. A
    default of None means that the parameter may be left unset.
    """

    kind: type
    meaning: str
    low: float = 0
    high: float = 1
    replaces: str | None = None  # another parameter, which has no effect once this one is set

    def checked(self, name: str, value: object) -> Any:
        if self.kind is int:
            return whole_number(name, value, int(self.low), int(self.high))
        if self.kind is bool:
            if not isinstance(value, bool):
                raise InputError(f"{name} must be true or false, not {brief(value)}")
            return value
        number = isinstance(value, int | float) and not isinstance(value, bool)
        if not (number and self.low <= value <= self.high):  # type: ignore[operator]
            raise InputError(
                f"{name} must be a number from {self.low:,.15g} to {self.high:,.15g}, "
                f"not {brief(value)}"
            )
        return float(value) + 0.0  # type: ignore[arg-type]


@cache
def parameters_of(generator: Callable[..., Any]) -> dict[str, tuple[Parameter, Any]]:
    """Return the declaration and the default of each of the generator's parameters."""
    hints = get_type_hints(generator, include_extras=True)
    return {
        name: (hints[name].__metadata__[0], argument.default)
        for name, argument in inspect.signature(generator).parameters.items()
        if argument.kind is argument.KEYWORD_ONLY
    }


def checked_parameters(
    group: str, generator: Callable[..., Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Return every parameter of the generator, validated, with defaults filled in."""
    declared = parameters_of(generator)
    for name in given:
        if not declared:
            raise InputError(f"{generator.__name__} has no parameters; remove {group}.{name}")
        if name not in declared:
            raise unknown("parameter", f"{group}.{name}", (f"{group}.{key}" for key in declared))
    checked = {}
    for name, (parameter, default) in declared.items():
        value = given.get(name, default)
        unset = value is None and default is None
        checked[name] = None if unset else parameter.checked(f"{group}.{name}", value)
    return checked


def effective_parameters(
    generator: Callable[..., Any], checked: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the parameters that shape the result: those that are set and not replaced.

    The others must neither multiply a grid nor label its rows.
    """
    declared = parameters_of(generator)
    given = {name: value for name, value in checked.items() if value is not None}
    replaced = {declared[name][0].replaces for name in given}
    return {name: value for name, value in given.items() if name not in replaced}
