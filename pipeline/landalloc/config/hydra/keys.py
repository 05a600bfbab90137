"""Check the keys of a config, and spell each in one way."""

from typing import Any

from landalloc_core.errors import InputError, brief, unknown

from ..named_files import FILE_KEYS
from ..settings import CHOICES, REQUIRED, SEARCH_KEYS, STRUCTURE, Flat
from .hydra_keys import hydra_settings


def flattened(layer: dict[Any, Any], search: bool) -> Flat:
    """Turn `valuation: {p: 0.1}` into `valuation.p`. A parameter beside a name stays there."""
    flat: Flat = {}
    for given, value in layer.items():
        if given == "metric" and isinstance(value, dict):
            flat |= {f"metric.{name}": one for name, one in value.items()}
            continue
        key = checked_key(str(given), search)
        if is_hydras(key):
            flat |= hydra_settings(key, value)
        elif key == "files":
            if not isinstance(value, dict):
                raise InputError("files must hold keys and values, as in files: {map: map.geojson}")
            flat |= {checked_key(f"files.{name}", search): one for name, one in value.items()}
        elif (
            key in CHOICES and isinstance(value, dict) and (key == "cluster" or "name" not in value)
        ):
            flat |= {key if name == "name" else f"{key}.{name}": v for name, v in value.items()}
        else:
            flat[key] = value
    return flat


def is_hydras(key: str) -> bool:
    return key == "hydra" or key.startswith(("hydra.", "hydra/"))


def checked_key(key: str, search: bool) -> str:
    group, dot, name = key.partition(".")
    if key in SEARCH_KEYS:
        if not search:
            raise InputError(f"{key} belongs to landalloc worst-case, not to a sweep")
        return "instances" if key == "restarts" else key
    if group == "files":
        if search:
            raise InputError("a worst-case search makes its own instances; leave files out")
        if dot and name not in FILE_KEYS:
            raise unknown("key in files", name, FILE_KEYS)
    elif key == "experiment":
        raise InputError(
            "an experiment is not a setting; write experiment=NAME on the command line, "
            "or put it in a defaults list"
        )
    elif key in FILE_KEYS:
        also = ", or did you mean 'instances'?" if key == "instance" else ""
        raise InputError(f"unknown key {key!r}; write files.{key}{also}")
    elif key == "metric" or (group == "metrics" and dot):
        raise InputError("write metrics=NAME to choose a metric, and metric.KEY for its parameter")
    elif not is_hydras(key) and group not in (
        (*CHOICES, "metric") if dot else (*REQUIRED, *STRUCTURE)
    ):
        known = (*REQUIRED, *STRUCTURE, "experiment", *(SEARCH_KEYS if search else ()))
        if dot and group in known:
            raise InputError(f"{group} has no parameters; remove {brief(key)}")
        raise unknown("key", group, (*known, "files", "cluster.workers", "valuation.p"))
    return key
