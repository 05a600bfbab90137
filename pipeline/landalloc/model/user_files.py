"""A user's map, values, friends or whole instance as a part of a sweep, known by its content."""

import zlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from landalloc_core import InputError, Instance, read_instance
from landalloc_core.formats import (
    Importer,
    Names,
    instance_from_json,
    instance_to_json,
    read_network,
)
from landalloc_core.instance import fingerprint

from .specs import GROUPS, Component, UserFile, digest


def file_components(
    importer: Importer,
    instances: Sequence[Path],
    maps: Sequence[Path],
    values: Sequence[Path],
    friends: Sequence[Path],
) -> dict[str, list[Component]]:
    """Read the user's files, and return their components by group.

    A map or friends that come with values are joined to those values by name.
    """
    every = {*instances, *maps, *values, *friends}

    def part(group: str, path: Path, whole: Instance) -> Component:
        has_namesake = any(other != path and other.name == path.name for other in every)
        return _component(group, str(path) if has_namesake else path.name, whole)

    found = {"family": [part("family", path, read_instance(path)) for path in instances]}
    if maps and values:
        if len(maps) > 1 or len(values) > 1:
            raise InputError("with both a map and values, give one of each")
        joined = importer.instance(values[0], maps[0])
        found["graph"] = [part("graph", maps[0], joined)]
        found["valuation"] = [part("valuation", values[0], joined)]
    else:
        found["graph"] = [part("graph", path, _bare_map(importer, path)) for path in maps]
        found["valuation"] = [
            part(
                "valuation",
                path,
                read_instance(path) if path.suffix == ".json" else importer.instance(path),
            )
            for path in values
        ]
    if friends and len(values) > 1:
        raise InputError("with friends, give one file of values, whose buyers they are")
    buyers = None
    if friends and values:
        valued = contents(found["valuation"][0].source)
        buyers = Names("buyer", values[0], valued.agents or range(valued.n))
    found["friendship"] = [
        part("friendship", path, _bare_network(importer, path, buyers)) for path in friends
    ]
    return {group: components for group, components in found.items() if components}


def _bare_map(importer: Importer, path: Path) -> Instance:
    land = importer.map(path)
    values, names = np.zeros((1, len(land.plots))), land.plots.names
    return Instance(
        values, land.edges, plots=names, coordinates=land.coordinates, shapes=land.shapes
    )


def _bare_network(importer: Importer, path: Path, buyers: Names | None) -> Instance:
    people, friends = read_network(importer, path, buyers)
    return Instance(np.zeros((len(people), len(people))), (), friends, agents=people.names)


def _component(group: str, name: str, whole: Instance) -> Component:
    """Make a group's component from an instance that was read from a file.

    It keeps only what the group uses, so that a change elsewhere in the file changes no row.
    """
    part = whole
    if group == "valuation":
        part = Instance(whole.values, agents=whole.agents, plots=whole.plots)
    elif group == "graph":
        geometry = {"coordinates": whole.coordinates, "shapes": whole.shapes, "plots": whole.plots}
        part = Instance(np.zeros((1, whole.m)), whole.edges, **geometry)  # type: ignore[arg-type]
    content = zlib.compress(instance_to_json(part).encode(), 1)
    return Component(name, source=UserFile(_digest(group, part), content))


def _digest(group: str, part: Instance) -> str:
    is_placed = group == "graph" and part.coordinates is not None
    placed = np.round(np.asarray(part.coordinates), 7).tolist() if is_placed else None
    return digest(group, fingerprint(part), placed)


def is_intact(file: UserFile) -> bool:
    """Whether its content is what its digest names. Raises InputError if it is unreadable."""
    part = instance_from_json(zlib.decompress(file.content))
    return any(_digest(group, part) == file.digest for group in GROUPS)


def names_in(file: UserFile, kind: str) -> object:
    """Return the names of its agents or plots. A digest leaves them out, so this is not cached."""
    return getattr(instance_from_json(zlib.decompress(file.content)), kind)


@lru_cache(maxsize=8)
def contents(source: UserFile) -> Instance:
    if not source.is_at_hand:
        raise InputError(f"the run lacks inputs/{source.digest}.json; name that file again")
    return instance_from_json(zlib.decompress(source.content))
