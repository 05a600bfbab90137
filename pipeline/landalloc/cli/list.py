"""landalloc list"""

import inspect
import textwrap
from argparse import Namespace
from typing import Any

from landalloc_core.generators import parameters_of
from landalloc_core.mechanisms import REGISTRY

from ..config.components import GENERATORS, Catalogue
from ..config.library import Library
from ..config.settings import AXES, GROUPS, RUN_WIDE


def run(args: Namespace) -> int:
    library = Library(args.config_dir)
    catalogue = Catalogue(library)
    for group in sorted(GROUPS, key=lambda group: group != "mechanism"):
        print(f"{group}=")
        for name in catalogue.names(group):
            function = GENERATORS.get(group, {}).get(name)
            if function:
                _line(name, (inspect.getdoc(function) or "").splitlines()[0])
            elif group == "mechanism" and name in REGISTRY:
                _line(name, REGISTRY[name].summary)
            elif group == "family":
                _line(name, "None: use graph, valuation and friendship.")
            else:
                _line(name, library.description(group, name))
            declared = parameters_of(function) if function else {}
            for key, default in catalogue.defaults(group, name).items():
                meaning = f"  {declared[key][0].meaning}" if key in declared else ""
                _line("", f"{group}.{key}={_written(default)}{meaning}")
    for group in ("experiment", "cluster"):
        print(f"{group}=")
        for name in library.files(group):
            _line(name, library.description(group, name))
            if group == "cluster" and (params := library.option(group, name)):
                _line("", " ".join(f"cluster.{k}={_written(v)}" for k, v in params.items()))
    defaults = {key: value for root in library.roots() for key, value in root.items()}
    print("defaults")
    for key in (*GROUPS, *AXES, "cluster", *RUN_WIDE):
        _line(key, _written(defaults.get(key)))
    return 0


def _line(name: str, text: str) -> None:
    print(textwrap.fill(f"  {name:20} {text}", 80, subsequent_indent=" " * 23))


def _written(value: Any) -> str:
    """As it is typed on the command line."""
    if isinstance(value, list):
        return ",".join(map(_written, value)) or "[]"
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else str(value)
