"""Reads and writes the instance file, which is JSON."""

import json
from typing import Any

from ..errors import InputError, brief, unknown
from ..instance import Instance
from .files import PathLike, expanded, parse_json, read_bytes, write_bytes

FORMAT_VERSION = 1
_FIELDS = ("agents", "plots", "values", "edges", "friends", "coordinates", "shapes")
_KEYS = (*_FIELDS, "format_version", "description")


def read_instance(path: PathLike) -> Instance:
    """Read an instance from a JSON file.

    Parameters
    ----------
    path : str or path-like
        A file that holds one JSON object, whose keys are the arguments of `Instance`. Only
        `values` is required. The keys `description` and `format_version` are allowed too.

    Returns
    -------
    Instance
        The instance in the file.

    Raises
    ------
    InputError
        If the file cannot be read, is not JSON, has an unknown key or holds an invalid instance.

    Examples
    --------
    >>> import landalloc_core as la
    >>> from pathlib import Path
    >>> _ = Path("tiny.json").write_text('{"values": [[1, 0], [0, 1]], "edges": [[0, 1]]}')
    >>> la.read_instance("tiny.json")
    Instance(2 agents, 2 plots, 1 edges, 0 friendships)
    """
    return instance_from_json(read_bytes(path), path)


def write_instance(instance: Instance, path: PathLike, description: str | None = None) -> None:
    """Write an instance to a JSON file that `read_instance` reads back.

    Parameters
    ----------
    instance : Instance
        The instance to write, with any names, coordinates and shapes.
    path : str or path-like
        Where to write it. Missing folders are created. An existing file is replaced, but only once
        the new one is complete.
    description : str, optional
        A note for people who open the file. `read_instance` ignores it.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.generate(6)
    >>> la.write_instance(instance, "six.json", description="Six agents in a village")
    >>> la.read_instance("six.json") == instance
    True
    """
    write_bytes(expanded(path), instance_to_json(instance, description).encode())


def instance_from_json(data: str | bytes, source: object = "the instance") -> Instance:
    found = parse_json(data, source)
    try:
        if not isinstance(found, dict):
            raise InputError("an instance is an object with the keys values, edges and friends")
        version = found.get("format_version", FORMAT_VERSION)
        if version != FORMAT_VERSION:
            raise InputError(f"format_version {brief(version)} is unknown; upgrade landalloc")
        if found.get("type") == "FeatureCollection":
            raise InputError(
                "this is a map, not an instance; join it to values with landalloc import"
            )
        for key in found:
            if key not in _KEYS:
                raise unknown("key", key, _KEYS)
        if found.get("values") is None:
            raise InputError("the key values is missing; give one row for each agent")
        return Instance(**{key: found[key] for key in _FIELDS if found.get(key) is not None})
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def instance_to_json(instance: Instance, description: str | None = None) -> str:
    """Return the instance as JSON, with a line for each row of values and for each shape."""
    values = [[int(v) if v in (0, 1) else v for v in row] for row in instance.values.tolist()]
    fields: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "description": description,
        "agents": instance.agents,
        "plots": instance.plots,
        "values": values,
        "edges": instance.edges,
        "friends": instance.friends,
        "coordinates": None if instance.coordinates is None else instance.coordinates.tolist(),
        "shapes": instance.shapes,
    }
    lines = []
    for key, value in fields.items():
        if value is not None:
            text = _dumps(value)
            if key in ("values", "shapes"):
                text = "[\n    " + ",\n    ".join(map(_dumps, value)) + "\n  ]"
            lines.append(f'  "{key}": {text}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _dumps(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
