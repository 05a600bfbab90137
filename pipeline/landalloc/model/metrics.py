"""What can be measured on a row after it is stored: its metrics, and its audit.

Each is a component with one value for each row, and its identity is the version of those values.
"""

from landalloc_core.analysis import Scorer, built_in_scorer, own_scorer

from .specs import Component, Options, params_json
from .user_code import load_function

AUDITS = ("pareto_share", "manipulable", "manipulable_by_hiding", "manipulable_by_values")
"""The audit's columns. They count as metrics for the rows that were stored without them."""


def audit_metrics(trials: int | None) -> list[Component]:
    """Return the audit with this `audit_trials`, or nothing for None."""
    return [Component(name, params_json({"audit_trials": trials})) for name in AUDITS if trials]


def asked_for(options: Options) -> list[Component]:
    return [*options.metrics, *audit_metrics(options.audit_trials if options.audit else None)]


def make_scorer(metric: Component) -> Scorer:
    if code := metric.code:
        return own_scorer(load_function(code), metric.params)
    return built_in_scorer(metric.name)
