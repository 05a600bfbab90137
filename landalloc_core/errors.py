"""The errors that callers are meant to catch, and help with wording them."""

import difflib
import importlib
from collections.abc import Iterable
from numbers import Integral
from types import ModuleType


class InputError(ValueError):
    """An argument or a file is not valid. The message names the cause and the fix.

    It is a ValueError, and its message is meant to be shown to the user as it is.

    Examples
    --------
    >>> import landalloc_core as la
    >>> try:
    ...     la.Instance([[1], [1]])
    ... except la.InputError as error:
    ...     print(error)
    there are 2 agents but only 1 plots; add plots or remove agents
    """


class UnsupportedError(InputError):
    """The instance is valid, but too large or of the wrong kind for what was asked of it.

    It is an InputError, so catch it first to tell the two apart.

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.generate(6, friendship="groups")
    >>> try:
    ...     la.allocate(instance, "on_ca_rsd")
    ... except la.UnsupportedError as error:
    ...     print(str(error).split(",")[0])
    on_ca_rsd needs at most one friend each
    """


def brief(value: object) -> str:
    """Show a value for an error message, on one line of at most 60 characters."""
    text = repr(value.item() if hasattr(value, "item") and not hasattr(value, "__len__") else value)
    text = " ".join(text.split())
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Build the error for a name that does not exist, suggesting the nearest one that does."""
    names = list(known)
    typed = str(name).lower().replace("-", "_").replace("*", "_star")
    # A mechanism without its star is another mechanism, however alike the two are spelled.
    starred = [other for other in names if "_star" in typed and "_star" in other]
    spelled = {other.lower(): other for other in starred or names}
    nearest = [spelled[one] for one in difflib.get_close_matches(typed, spelled, 1, 0.6)]
    if nearest:
        return InputError(f"unknown {kind} {brief(name)}; did you mean {nearest[0]!r}?")
    listed = ", ".join(names[:25]) + (", ..." if len(names) > 25 else "")
    return InputError(f"unknown {kind} {brief(name)}; choose from {listed}")


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int from `low` to `high`, or raise an InputError that names it."""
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
            f'in the landalloc checkout, run: pip install ".[{extra}]"'
        ) from None
