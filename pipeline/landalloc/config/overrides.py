"""Command-line overrides, read with Hydra's grammar."""

import re
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal, localcontext
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Glob, QuotedString, RangeSweep
from hydra.errors import HydraException

from landalloc_core.errors import InputError, brief

MAX_AXIS_LENGTH = 1_000_000
_VERBATIM = tuple(
    f"cluster.{key}"
    for key in (
        "address",
        "scheduler_file",
        "tls_ca",
        "tls_cert",
        "tls_key",
        "walltime",
        "python",
        "memory",
    )
)
"""Paths, addresses and SLURM's own notations, which the grammar would refuse or misread."""


def parse_overrides(overrides: Sequence[str]) -> dict[str, Any]:
    """Each key's value; a list where it is an axis."""
    parser = OverridesParser.create()
    parsed: dict[str, Any] = {}
    for text in overrides:
        key, equals, given = text.partition("=")
        if equals and not given.strip():
            raise InputError(f"{key} is empty; give it a value, as in {key}=VALUE")
        if key.endswith(_VERBATIM):
            parsed[key.lstrip("+")] = None if given == "null" else given.strip("'\"")
            continue
        if key.endswith("cluster.directives") and given.lstrip("[").startswith("-"):
            # A comma parts two options, but may also stand inside one, as in --gres=gpu:1,ssd:1.
            options = given[1:].removesuffix("]") if given.startswith("[") else given
            parsed[key.lstrip("+")] = [
                _unquoted(one) for one in re.split(r""",\s*(?=['"]?-)""", options)
            ]
            continue
        try:
            override = parser.parse_override(text)
        except (HydraException, RecursionError):
            override = None
        if override is None and key.endswith("cluster.prologue"):  # shell, such as export A=b
            parsed[key.lstrip("+")] = given
            continue
        if override is None or override.is_delete() or override.is_interval_sweep():
            raise InputError(
                f"cannot read {brief(text)}; write key=value, key=a,b,c or "
                "'key=range(start,stop,step)', and give paths with their own flags"
            )
        parsed[override.key_or_group] = _plain(key, override._value)
    return parsed


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] in "'\"" else text


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, RangeSweep):
        with localcontext(
            Context(28, ROUND_HALF_EVEN, -999_999, 999_999, traps=[])
        ):  # not the caller's precision and traps
            return _decimal_range(key, value)
    if isinstance(value, ChoiceSweep):
        value = value.list
    if isinstance(value, list):
        return [_plain(key, item) for item in value]
    if isinstance(value, dict):
        return {name: _plain(key, item) for name, item in value.items()}
    if isinstance(value, Glob):
        raise InputError(f"{key}=glob(...) is not supported; list the names with commas")
    return value.text if isinstance(value, QuotedString) else value


def _decimal_range(key: str, sweep: RangeSweep) -> list[int] | list[float]:
    """Hydra adds floats, and so yields 0.30000000000000004 and even the excluded end."""
    ends = (sweep.start, sweep.stop, sweep.step)
    start, stop, step = (Decimal(repr(end)) for end in ends)
    if not all(end.is_finite() for end in (start, stop, step)) or step == 0:
        raise InputError(f"the range for {key} needs finite ends and a step other than 0")
    count = int(((stop - start) / step).to_integral_value(ROUND_CEILING))
    if count > MAX_AXIS_LENGTH:
        raise InputError(
            f"the range for {key} has over {MAX_AXIS_LENGTH:,} values; use a larger step"
        )
    if all(isinstance(end, int) for end in ends):
        return list(range(int(start), int(stop), int(step)))
    return [float(start + index * step) for index in range(count)]
