"""Write a Python call's settings as overrides, so that the run's command can repeat them."""

import re
from collections.abc import Iterable, Mapping, Set
from itertools import islice
from numbers import Integral, Real
from os import PathLike, fspath
from typing import Any

import numpy as np
from hydra.core.override_parser.types import Quote, QuotedString

from landalloc_core.errors import InputError, brief

from ..settings import REQUIRED
from .overrides import MAX_AXIS_LENGTH, VERBATIM, decoded, uninterpolated


def as_overrides(arguments: Iterable[Any]) -> list[str]:
    """Each argument is an override, a list of overrides, or a mapping of keys to values."""
    overrides = []
    for given in arguments:
        if isinstance(given, Mapping):
            overrides += [_override(_key(key), value) for key, value in given.items()]
        elif isinstance(given, str):
            overrides.append(given)
        elif isinstance(given, list | tuple) and all(isinstance(one, str) for one in given):
            overrides += given
        else:
            raise InputError(
                'give settings as in sweep("n=20,35", "phi=2") or sweep({"n": [20, 35], "phi": 2})'
                f", not {brief(given)}; a folder goes in out=, and functions in mechanisms=[...]"
            )
    return overrides


def _key(key: Any) -> str:
    if not (isinstance(key, str) and re.fullmatch(r"\+*[\w./@]+", key)):
        raise InputError(f"a key names one setting, such as 'n' or 'valuation.p', not {brief(key)}")
    return key


def _override(key: str, value: Any) -> str:
    if key in REQUIRED and isinstance(value, str) and "," in value:
        raise InputError(
            f"in a mapping, {brief(value)} is one value; give {key} a list, or pass the override "
            f"{brief(f'{key}={value}')} beside the mapping"
        )
    if key in VERBATIM and isinstance(value, str | PathLike):
        return f"{key}={uninterpolated(fspath(value))}"
    return f"{key}={_written(key, value)}"


def _written(key: str, value: Any) -> str:
    """Write the value so that Hydra's grammar reads back the same, and of the same type."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Real):
        return repr(int(value) if isinstance(value, Integral) else float(value))
    if isinstance(value, str | PathLike):
        text = uninterpolated(fspath(value))
        is_a_word = re.fullmatch(r"[a-z_0-9]+", text) and decoded(text) == text
        return text if is_a_word else QuotedString(text, Quote.single).with_quotes()
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{_key(k)}:{_written(key, v)}" for k, v in value.items()) + "}"
    if isinstance(value, Iterable) and not isinstance(value, Set | bytes):
        values = list(islice(value, MAX_AXIS_LENGTH + 1))
        if len(values) > MAX_AXIS_LENGTH:
            raise InputError(f"{key} has over {MAX_AXIS_LENGTH:,} values; give fewer")
        return "[" + ",".join(_written(key, one) for one in values) + "]"
    if callable(value):
        raise InputError(
            f"{key} takes a function by its name, as text; pass the function itself in "
            "mechanisms=[...] or metrics=[...]"
        )
    raise InputError(f"{key} takes a number, a text or a list of them, not {brief(value)}")
