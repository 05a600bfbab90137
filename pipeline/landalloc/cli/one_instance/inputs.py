"""Files named on the command line, as the commands share them."""

import dataclasses
from argparse import Namespace
from pathlib import Path

import landalloc_core as la
from landalloc_core.formats import NEED_IMPORTING, Importer


def importer_for(args: Namespace) -> Importer:
    options = (option.name for option in dataclasses.fields(Importer) if option.init)
    return Importer(**{name: getattr(args, name) for name in options if hasattr(args, name)})


def read_village(path: Path) -> la.Instance:
    if path.suffix.lower() in NEED_IMPORTING:
        raise la.InputError(f"{path} is not an instance file; make one with landalloc import")
    return la.read_instance(path)
