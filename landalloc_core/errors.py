"""The errors that callers are meant to catch, and help with wording them."""

import difflib
import importlib
from collections.abc import Iterable
from numbers import Integral
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the cause and the fix."""


class UnsupportedError(InputError):
    """A valid instance that this mechanism or analysis cannot take, by size or by kind."""


def brief(value: object) -> str:
    """A value as it appears in a one-line message."""
    text = repr(value.item() if hasattr(value, "item") and not hasattr(value, "__len__") else value)
    text = " ".join(text.split())
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower().replace("-", "_"), names, 1, 0.6)
    if nearest:
        return InputError(f"unknown {kind} {brief(name)}; did you mean {nearest[0]!r}?")
    listed = ", ".join(names[:25]) + (", ..." if len(names) > 25 else "")
    return InputError(f"unknown {kind} {brief(name)}; choose from {listed}")


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"{name} must be a whole number from {low:,} to {high:,}, not {brief(value)}"
        )
    return int(value)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"this needs {module}, from the '{extra}' extra; "
            f"in the landalloc checkout, run: pip install '.[{extra}]'"
        ) from None
