"""Command-line overrides, read with Hydra's grammar."""

import re
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal, localcontext
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Glob, Override, QuotedString, RangeSweep
from hydra.errors import HydraException

from landalloc_core.errors import InputError, brief

from ..library import Library
from ..named_files import TEXT_KEYS
from ..settings import CHOICES
from .hydra_keys import FOLDER_KEYS

MAX_AXIS_LENGTH = 1_000_000
VERBATIM = tuple(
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


class Removal(NamedTuple):
    """The value of `~key`, or of `~key=value`, which removes the key only if it has that value."""

    only_if: Any = None


def parse_overrides(overrides: Sequence[str], library: Library) -> list[tuple[str, Any]]:
    """Each key with its value, which is a list where it is an axis."""
    return [parse_override(text, library) for text in overrides]


def parse_override(text: str, library: Library) -> tuple[str, Any]:
    key, equals, given = text.partition("=")
    key = key.lstrip("+")
    if equals and not given.strip():
        raise InputError(f"{key} is empty; give it a value, as in {key}=VALUE")
    if key.startswith("hydra/"):
        return key, given
    if key in VERBATIM:
        return key, None if given == "null" else given.strip("'\"")
    if key == "cluster.directives" and given.lstrip("[").startswith("-"):
        # A comma parts two options, but may also stand inside one, as in --gres=gpu:1,ssd:1.
        options = given[1:].removesuffix("]") if given.startswith("[") else given
        return key, [_unquoted(one) for one in re.split(r""",\s*(?=['"]?-)""", options)]
    override = _parsed(text)
    if equals and key in (
        *FOLDER_KEYS,
        *(f"files.{name}" for name in (*TEXT_KEYS, "column", "sheet", "row")),
    ):
        # A path may hold anything, so the parsed value is used only if it is text.
        value = _plain(key, override.value()) if override else given
        is_list = isinstance(value, list) and key not in FOLDER_KEYS
        is_text = all(isinstance(one, str) for one in (value if is_list else [value]))
        return key, value if is_text or value is None else given
    if override is None:
        return key, _beyond_the_grammar(key, given, text, library)
    key, value = override.key_or_group, override.value()
    if override.package not in (None, key, "_global_", f"_global_.{key}"):
        raise InputError(f"a sweep has one {key}, so leave out @{override.package}")
    if override.is_interval_sweep():
        raise InputError(
            f'a grid needs steps, not an interval; write "{key}=range(start,stop,step)"'
        )
    value = _matching(key, value, library) if isinstance(value, Glob) else _plain(key, value)
    return key, Removal(value) if override.is_delete() else value


def decoded(value: Any) -> Any:
    """Read text, as from the environment, like the value of an override."""
    override = _parsed(f"value={value}") if isinstance(value, str) and value.strip() else None
    if override is None or override.is_interval_sweep() or isinstance(override.value(), Glob):
        return value
    return _plain(value, override.value())


def uninterpolated(text: str) -> str:
    """Escape each `${`, and the backslashes before it, so that the text resolves to itself."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def _parsed(text: str) -> Override | None:
    try:
        return OverridesParser.create().parse_override(text)
    except (HydraException, RecursionError):
        return None


def _beyond_the_grammar(key: str, given: str, text: str, library: Library) -> Any:
    if key == "cluster.prologue":  # shell, such as export A=b
        return given
    if key == "mechanism":  # a title, such as RSD (strategic)
        names = [library.usual(key, name.strip()) for name in given.split(",")]
        if set(names) <= set(library.names(key)):
            return names
    if re.search(r"\s[+~]*[\w.]+=", given):
        raise InputError(f"{brief(text)} holds several settings; give each as its own argument")
    raise InputError(
        f"cannot read {brief(text)}; write key=value, key=a,b,c or "
        "'key=range(start,stop,step)', and give paths with their own flags"
    )


def _matching(key: str, glob: Glob, library: Library) -> list[str]:
    if key not in (*CHOICES, "experiment"):
        raise InputError(f"glob(...) chooses among a group's options; list {key} with commas")
    names = library.names(key)
    for pattern in (*glob.include, *glob.exclude):
        if not Glob([pattern]).filter(names):
            raise InputError(
                f"no {key} matches {brief(pattern)}; use the names in `landalloc list`"
            )
    return glob.filter(names)


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] in "'\"" else text


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, RangeSweep):
        # A context of our own keeps the caller's precision and traps from applying.
        with localcontext(Context(28, ROUND_HALF_EVEN, -999_999, 999_999, traps=[])):
            return _decimal_range(key, value)
    if isinstance(value, ChoiceSweep):
        value = value.list
    if isinstance(value, list):
        return [_plain(key, item) for item in value]
    if isinstance(value, dict):
        return {name: _plain(key, item) for name, item in value.items()}
    if isinstance(value, Glob):
        raise InputError(f'glob(...) must stand alone; write "{key}=glob([a*,b*])"')
    return value.text if isinstance(value, QuotedString) else value


def _decimal_range(key: str, sweep: RangeSweep) -> list[int] | list[float]:
    """List the values of a range, computed in decimal.

    Hydra adds floats, and so yields 0.30000000000000004 and even the excluded end.
    """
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
