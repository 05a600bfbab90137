"""The config's keys, and the values that each may take."""

from collections.abc import Callable
from typing import Any

from landalloc_core.errors import InputError, brief, whole_number
from landalloc_core.generators import Parameter
from landalloc_core.instance import MAX_PLOTS
from landalloc_core.instance_checks import checked_phi
from landalloc_core.mechanisms import MAX_TRIALS, checked_ties
from landalloc_core.seeds import MAX_SEED

from ..model.specs import GROUPS, TRIALS_WORDS

MAX_INSTANCES = 10**8
Flat = dict[str, Any]
"""Keys such as `n` and `valuation.p`, each with a value or a list of values."""
Check = Callable[[str, Any], Any]


def whole(low: int, high: int) -> Check:
    return lambda key, value: whole_number(key, value, low, high)


def optional(check: Check) -> Check:
    return lambda key, value: None if value is None else check(key, value)


def _trials(key: str, value: Any) -> int:
    for number, word in TRIALS_WORDS.items():
        if value == word:
            return number
    return whole_number(f"{key}, unless it is 'exact' or 'auto',", value, 1, MAX_TRIALS)


seconds = Parameter(float, "seconds", 0.001, 10**7).checked
switch = Parameter(bool, "on or off").checked

AXES: dict[str, Check] = {
    "n": whole(1, MAX_PLOTS),
    "spare_plots": whole(0, MAX_PLOTS - 1),
    "friend_fraction": Parameter(float, "share").checked,
    "phi": checked_phi,
    "ties": lambda key, value: checked_ties(value),
    "instances": whole(1, MAX_INSTANCES),
    "trials": _trials,
    "precision": Parameter(float, "standard error", 1e-6, 1).checked,
    "max_trials": whole(1, MAX_TRIALS),
    "seed": whole(0, MAX_SEED),
}
RUN_WIDE: dict[str, Check] = {
    "time_limit": optional(seconds),
    "cell_timeout": seconds,
    "fail_fast": switch,
    "keep_trials": switch,
    "audit": switch,
    "audit_trials": whole(1, 10**6),
    "claims": switch,
}
SEARCH_KEYS = ("budget", "start", "restarts")
STRUCTURE = ("grids", "zip", "exclude")
CHOICES = (*GROUPS, "cluster")
"""The keys that name an option, which may have parameters."""
REQUIRED = (*CHOICES, *AXES, *RUN_WIDE, "metrics")


def is_run_wide(key: str) -> bool:
    return key in RUN_WIDE or key.partition(".")[0] in ("cluster", "hydra", "metrics", "metric")


def as_axis(key: str, value: Any) -> list[Any]:
    values = value if isinstance(value, list) else [value]
    if not values:
        raise InputError(f"{key} has no values, so the grid is empty; give it at least one")
    return values


def single(key: str, value: Any) -> Any:
    values = as_axis(key, value)
    if len(values) > 1:
        raise InputError(f"{key} holds for the whole run; give one value, not {brief(values)}")
    return values[0]
