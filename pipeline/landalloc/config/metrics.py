"""From `metrics=` and `metric.KEY=` to the run's metrics, each with one value of each parameter."""

from collections.abc import Callable
from typing import Any

from landalloc_core.errors import InputError, brief

from ..model.specs import Component
from ..storage.schema import METRIC_NAME, RESERVED_NAMES
from .components import Catalogue
from .settings import Flat


def chosen_metrics(
    catalogue: Catalogue, flat: Flat, settled: Callable[[str, Any], Any]
) -> tuple[Component, ...]:
    """`settled` resolves any `${...}` in the value of a key."""
    written = settled("metrics", flat["metrics"])
    dotted = {key: settled(key, one) for key, one in flat.items() if key.startswith("metric.")}
    found: dict[str, Component] = {}
    for entry in catalogue.entries("metric", written) if written else ():
        if isinstance(entry, dict):
            params = catalogue.defaults("metric", entry["name"]) | entry
            entry = {
                key: one if f"metric.{key}" in dotted else settled(f"metric.{key}", one)
                for key, one in params.items()
            }
        for metric in catalogue.components("metric", {"metric": entry} | dotted):
            _check_name(name := metric.name)
            if (known := found.setdefault(name.lower(), metric)).name != name:
                raise InputError(
                    f"the metrics {known.name} and {name} differ only in case; rename one"
                )
            if known != metric:
                raise InputError(
                    f"the metric {name} is one column, so it takes one value of each parameter; "
                    f"for another, copy metric/{name}.yaml under a new name"
                )
    taken = {f"metric.{key}" for metric in found.values() for key in metric.params}
    for key in sorted(dotted.keys() - taken):
        raise InputError(f"no chosen metric takes {key}; add one to metrics=, or remove it")
    return tuple(found.values())


def _check_name(name: str) -> None:
    if not METRIC_NAME.fullmatch(name):
        raise InputError(
            f"the metric {brief(name)} becomes a column, so its name must be a letter followed by "
            "letters, digits or _; rename it"
        )
    if name.lower() in RESERVED_NAMES:
        raise InputError(f"the metric {name} has the name of one of our columns; rename it")
