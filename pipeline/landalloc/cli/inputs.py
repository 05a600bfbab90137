"""Files named on the command line, as the commands share them."""

import dataclasses
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

import landalloc_core as la
from landalloc_core.formats import Importer

INSTANCE_MARK = '{\n  "format_version"'


def importer_for(args: Namespace) -> Importer:
    options = (option.name for option in dataclasses.fields(Importer) if option.init)
    return Importer(**{name: getattr(args, name) for name in options if hasattr(args, name)})


def read_village(path: Path) -> la.Instance:
    if path.suffix.lower() in (
        ".csv",
        ".tsv",
        ".xlsx",
        ".shp",
        ".gpkg",
        ".soc",
        ".soi",
        ".toc",
        ".toi",
    ):
        raise la.InputError(f"{path} is not an instance file; make one with landalloc import")
    return la.read_instance(path)


def refuse_overwriting(output: Path | None, mark: str, *inputs: Path | None) -> None:
    """Only an earlier output of the same kind, known by `mark` near its start, may be replaced."""
    if output is None or not output.is_file():
        return
    if any(path and path.exists() and output.samefile(path) for path in inputs):
        raise la.InputError(f"{output} is also an input; choose another --output")
    with suppress(OSError), output.open("rb") as file:
        start = file.read(200)
        if start and mark.encode() not in start:
            raise la.InputError(
                f"{output} exists and holds something else; choose another --output, or delete it"
            )
