"""One config with all that it includes, as flat settings that know where they were written."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from landalloc_core.errors import InputError

from ..library import Library
from ..settings import CHOICES, Flat
from .choices import Choice, Chooser
from .defaults_list import Piece, merged, pieces_of, placed
from .keys import flattened


@dataclass
class Layer:
    flat: Flat = field(default_factory=dict)
    origins: dict[str, Path | None] = field(default_factory=dict)  # in the order of writing
    resets: set[str] = field(default_factory=set)  # parameters that go back to their defaults


def root_layers(library: Library) -> list[Layer]:
    chooser = Chooser(library)
    return [read_layer(library, chooser, one, "config", False) for one in library.roots()]


def read_layer(library: Library, chooser: Chooser, folder: Path, name: str, search: bool) -> Layer:
    merger, seen = _Merger(library), set()
    pieces = pieces_of(name, library.starting_at(folder), chooser.rewrite)
    for piece in pieces:
        if choice := chooser.marks.get(piece.name):
            merger.choose(choice, next(one for one in pieces if one.name == choice.config))
        elif piece.name.partition("/")[0] not in CHOICES or piece.name not in seen:
            # A file that overrides a fragment is merged only once, in that fragment's place.
            merger.add(piece)
        seen.add(piece.name)
    return merger.layer(search)


class _Merger:
    """Merges as Hydra does, but keeps a group's options when a later file sets only parameters."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._tree: dict[str, Any] = {}
        self._options: Flat = {}
        self._layer = Layer()

    def add(self, piece: Piece) -> None:
        for key, value in _lifted(placed(piece)).items():
            if key in CHOICES:
                self._make_room(key, value, piece)
            if key not in CHOICES or _names(value):
                self._written(key, piece)
            for name in value if isinstance(value, dict) else ():
                self._written(f"{key}.{name}", piece)
        self._tree = merged(self._tree, piece)

    def choose(self, choice: Choice, holder: Piece) -> None:
        group = choice.group
        own = _names(_lifted(placed(holder)).get(group))
        if choice.is_override and own and own != choice.names:
            raise InputError(
                f"{holder.file} names the {group} both as a key and in an override; keep one"
            )
        self._options[group] = choice.names
        self._written(group, holder)
        for level in self._levels():
            if _names(level.get(group)) not in ([], choice.names):
                del level[group]
        if not choice.is_override:  # Hydra would merge the options' files here.
            for name in set(choice.names) & set(self._library.files(group)):
                for parameter in self._library.option(group, name):
                    self._reset(group, parameter)

    def layer(self, search: bool) -> Layer:
        tree = _lifted(self._tree)
        options = {key: names for key, names in self._options.items() if not _names(tree.get(key))}
        self._layer.flat = flattened(tree, search) | options
        return self._layer

    def _levels(self) -> list[dict[str, Any]]:
        nested = self._tree.get("experiment")
        return [self._tree, nested] if isinstance(nested, dict) else [self._tree]

    def _make_room(self, group: str, value: Any, piece: Piece) -> None:
        """Remove the group's earlier value if the new one cannot be merged with it.

        OmegaConf cannot merge a list and a mapping, and lets a mapping replace a name.
        """
        for level in self._levels():
            earlier = level.get(group)
            is_its_level = (level is not self._tree) == piece.package.startswith("experiment")
            if isinstance(value, dict) and isinstance(earlier, str | list):
                self._options[group] = level.pop(group)
            elif isinstance(value, list) and isinstance(earlier, dict) and is_its_level:
                del level[group]

    def _reset(self, group: str, parameter: str) -> None:
        self._layer.resets.add(f"{group}.{parameter}")
        for level in self._levels():
            level.pop(f"{group}.{parameter}", None)
            if isinstance(level.get(group), dict):
                level[group].pop(parameter, None)

    def _written(self, key: str, piece: Piece) -> None:
        self._layer.origins.pop(key, None)
        self._layer.origins[key] = piece.file


def _lifted(tree: dict[str, Any]) -> dict[str, Any]:
    """Move the keys under `experiment` to the top of the tree.

    Without `# @package _global_`, Hydra nests an experiment under that word.
    """
    nested = tree.get("experiment") or {}
    if not isinstance(nested, dict):
        return tree
    return {key: value for key, value in tree.items() if key != "experiment"} | nested


def _names(value: Any) -> list[Any]:
    """The options that a group's value names. A mapping may hold only parameters."""
    value = value.get("name") if isinstance(value, dict) else value
    return [] if value is None else value if isinstance(value, list) else [value]
