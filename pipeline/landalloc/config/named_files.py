"""`files`: the files that a config or a flag names, and how to read them."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from landalloc_core.errors import InputError, brief
from landalloc_core.formats import Importer, Options, Unsettled

from ..model.specs import Component, Origin, Source
from ..model.user_files import file_components
from ..render.escaping import command_line
from ..storage.urls import local_path
from .settings import Flat, as_axis, switch

GROUP_OF = {"instance": "family", "map": "graph", "values": "valuation", "friends": "friendship"}
"""The group in which each kind of file is an option."""
TEXT_KEYS = (
    *GROUP_OF,
    "scale",
    "unvalued",
    "id_field",
    "layer",
    "crs",
    "encoding",
    "layout",
    "buyer_column",
    "one_sided",
)
SWITCHES = ("corners", "mutual", "keep_last", "first_mention", "waiting_list")
LIST_KEYS = ("ignore_column", "column", "sheet", "row")
FILE_KEYS = (*TEXT_KEYS, *SWITCHES, "gap", *LIST_KEYS)


def located(key: str, value: Any, origin: Path | None) -> list[Path]:
    """The paths that a key names. A path in a config is relative to that config's file."""
    folder = origin.parent if origin else Path()
    paths = [one if isinstance(one, Path) else _text(key, one) for one in as_axis(key, value)]
    return [folder / local_path(path) for path in paths]


class FileReader:
    """Reads each set of files once, however many grids name it."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._names: dict[Source | None, str] = {}  # of the first file with each content
        self._read: dict[str, dict[str, list[Component]]] = {}

    def components(self, files: Flat) -> dict[str, list[Component]]:
        """Read the files, and return their components by group. `files` has keys from FILE_KEYS."""
        if repr(files) not in self._read:
            options = {key: _option(key, one) for key, one in files.items() if key not in GROUP_OF}
            importer = Importer(**options)
            importer.reads_friends = False  # a sweep takes only the values from that file
            paths = (files.get(key, ()) for key in GROUP_OF)
            try:
                found = file_components(importer, *paths)
            except Unsettled as error:
                raise InputError(_in_keys(error, options)) from None
            self._read[repr(files)] = {
                group: [
                    _with_origin(part, key, path, files)
                    for part, path in zip(found[group], files[key])
                ]
                for key, group in GROUP_OF.items()
                if group in found
            }
            notes = [*importer.notes, *self._notes_on_twins(found)]
            self.notes += [note for note in notes if note not in self.notes]
        return self._read[repr(files)]

    def _notes_on_twins(self, found: dict[str, list[Component]]) -> Iterator[str]:
        for part in (part for parts in found.values() for part in parts):
            if (first := self._names.setdefault(part.source, part.name)) != part.name:
                yield f"{part.name} holds the same as {first}, so the two run once, as {first}"


def _in_keys(error: Unsettled, given: Flat) -> str:
    """Word doubts about files with a sweep's keys."""

    def override(key: str, value: object) -> str:
        if isinstance(value, list):  # a key replaces a list, so it repeats what that list held
            value = given.get(key, []) + value
        return f"files.{key}={json.dumps(value, ensure_ascii=False)}"

    def spell(options: Options) -> str:
        return command_line(override(*one) for one in options.items())

    text, answers = error.worded(spell), error.first_answers
    if not answers:
        return text
    instead = ", in place of any flag of the same name" if given.keys() & answers.keys() else ""
    return f"{text}\n\n{error.advice} add{instead}:\n  {spell(answers)}"


def _with_origin(part: Component, key: str, path: Path, files: Flat) -> Component:
    """Note how to read the file again, with the files that it is joined to by name."""
    partners = {"map": ["values"], "values": ["map"], "friends": ["map", "values"]}.get(key, [])
    joined = {other: files[other][0] for other in partners if files.get(other)}
    paths = {key: path} | (joined if files.get("values") else {})
    origin = Origin(
        {name: str(one.parent.resolve() / one.name) for name, one in paths.items()},
        {name: value for name, value in files.items() if name not in GROUP_OF},
    )
    assert part.file
    return replace(part, source=replace(part.file, origin=origin))


def read_again(group: str, origin: Origin) -> Source | None:
    """Return what is now in the place that a file came from, or None if nothing is there."""
    paths = {key: [Path(path)] for key, path in origin.paths.items()}
    if not all(path.is_file() for (path,) in paths.values()):
        return None
    return FileReader().components(origin.options | paths)[group][0].source


def _option(key: str, value: Any) -> Any:
    if key in LIST_KEYS:
        return [_text(f"files.{key}", one) for one in as_axis(key, value)]
    if key in TEXT_KEYS:
        return _text(f"files.{key}", value)
    return switch(f"files.{key}", value) if key in SWITCHES else value


def _text(key: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or "\0" in str(value):
        raise InputError(f"{key} must be text, not {brief(value)}; correct it, or quote it")
    return str(value)
