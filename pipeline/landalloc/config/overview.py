"""Every name, parameter and default that a sweep accepts, as text."""

import inspect
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from landalloc_core.analysis import built_in_metrics
from landalloc_core.generators import GENERATORS, parameters_of
from landalloc_core.mechanisms import REGISTRY, Mechanism

from ..model.specs import GROUPS
from ..storage.secrets import hidden_settings
from .components import Catalogue
from .hydra.includes import root_layers
from .library import Library
from .settings import AXES, RUN_WIDE


def overview_lines(config_dir: Path | None) -> Iterator[str]:
    library = Library(config_dir)
    catalogue = Catalogue(library)
    for group in sorted((*GROUPS, "metric"), key=lambda group: group != "mechanism"):
        yield "metrics=" if group == "metric" else f"{group}="
        for name in catalogue.names(group):
            function = GENERATORS.get(group, {}).get(name)
            if function:
                yield _line(name, (inspect.getdoc(function) or "").splitlines()[0])
            elif group == "mechanism" and catalogue.is_built_in(group, name):
                yield _line(name, REGISTRY[name].summary)
                yield from (_line("", f"- {words}") for words in _proven(REGISTRY[name]))
            elif group == "metric" and catalogue.is_built_in(group, name):
                yield _line(name, built_in_metrics()[name])
            elif group == "family":
                yield _line(name, "None: use graph, valuation and friendship.")
            else:
                yield _line(name, library.description(group, name))
            declared = parameters_of(function) if function else {}
            for key, default in catalogue.defaults(group, name).items():
                meaning = f"  {declared[key][0].meaning}" if key in declared else ""
                yield _line("", f"{group}.{key}={_written(default)}{meaning}")
    for group in ("experiment", "cluster"):
        yield f"{group}="
        for name in library.files(group):
            yield _line(name, library.description(group, name))
            if group == "cluster" and (params := library.option(group, name)):
                shown = hidden_settings(params)
                if "_target_" in shown:  # Its file explains the class's own arguments.
                    shown = {key: shown.get(key) for key in ("_target_", "max_workers")}
                yield _line("", " ".join(f"cluster.{k}={_written(v)}" for k, v in shown.items()))
    defaults = {key: value for root in root_layers(library) for key, value in root.flat.items()}
    yield "defaults"
    for key in (*GROUPS, *AXES, "cluster", *RUN_WIDE, "metrics"):
        yield _line(key, _written(defaults.get(key)))


def _proven(mechanism: Mechanism) -> Iterator[str]:
    yield "from the paper" if mechanism.is_the_papers else "not in the paper; added by landalloc"
    if floor := mechanism.guarantees.floor:
        yield f"{'floor' if mechanism.is_the_papers else 'our floor'} on the ratio: {floor.words}"
    for name, condition in mechanism.guarantees.properties().items():
        if condition:
            yield f"{name} {condition.words}"
        elif mechanism.guarantees.rest_is_refuted:
            yield f"not {name}"
        else:
            yield f"not known whether it is {name}"


def _line(name: str, text: str) -> str:
    return textwrap.fill(f"  {name:20} {text}", 80, subsequent_indent=" " * 23)


def _written(value: Any) -> str:
    """Write the value as it is typed on the command line."""
    if isinstance(value, list):
        return ",".join(map(_written, value)) or "[]"
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else str(value)
