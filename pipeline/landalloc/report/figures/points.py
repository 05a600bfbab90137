"""The numbers behind a figure of curves: which settings it shows, and a mean for each point."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from landalloc_core import InputError

from ...model.specs import GROUPS
from ...render.names import Names, swept_name, value_text
from ...render.table import setting_text
from ...storage.views import Connection
from ..statistics.means import means
from ..statistics.pooling import keeping_mechanisms_apart
from ..statistics.summary import kinds_of_bound, mean_ratios

RATIOS = ("ratio", "worst_ratio")
"""What can be drawn against the bounds. The second is the least ratio of a point's instances."""


class Roles(NamedTuple):
    """The settings that a figure shows on its x axis, as series, and as panels."""

    x: list[str]
    series: list[str]
    panels: list[str]

    @property
    def keys(self) -> list[str]:
        return [key for role in self for key in role]


def roles_of(cells: pd.DataFrame, x: str, series: Sequence[str], panels: Sequence[str]) -> Roles:
    """Give the settings these roles, and add any that are needed to keep mechanisms apart."""
    roles = Roles([x], list(series), list(panels))
    for key in roles.keys:
        if roles.keys.count(key) > 1:
            raise InputError(
                f"{swept_name(key)} is named twice; a setting has one role in a figure"
            )
    home = next((role for role in roles if "mechanism" in role), roles.series)
    home += keeping_mechanisms_apart(cells, roles.keys)
    home.sort(key=lambda key: (key != "mechanism", not key.startswith("mechanism")))
    return roles


def points_of(db: Connection, roles: Roles, y: str, rows: str = "results") -> pd.DataFrame:
    """For each point, its settings and its `mean`, from `low` to `high`, over `instances`.

    `missing` counts the finished rows that have no value. `bound` is the lowest floor of a point's
    instances, if each has one, and `bound_is` tells whose that is.
    """
    keys = list(dict.fromkeys([*roles.keys, "mechanism"]))
    if y not in RATIOS:
        points = means(db, keys, y, rows).assign(bound=None, conjectured=0, our_bounds=0)
    else:
        floor = "if(count(bound) filter (status = 'ok') = count(ratio), min(bound), null)"
        points = mean_ratios(db, keys, rows, floor=floor, worst="min(ratio)").assign(missing=0)
        names = {"mean_ratio": "mean", "mean_low": "low", "mean_high": "high", "floor": "bound"}
        points = points.drop(columns="bound").rename(columns=names)
        if y == "worst_ratio":
            points = points.assign(mean=points["worst"], low=None, high=None)
    figures = dict.fromkeys(("mean", "low", "high", "bound"), float)
    points = points[points["instances"] > 0].astype(figures)
    points = points.assign(bound_is=kinds_of_bound(points).where(points["bound"].notna()))
    return points[[*keys, *figures, "bound_is", "instances", "missing"]]


def split(
    points: pd.DataFrame, keys: Sequence[str], names: Names
) -> list[tuple[str, pd.DataFrame]]:
    """The points of each value of the keys, in order, with a label for it."""
    if not keys:
        return [("", points)]
    numbers = points.groupby(list(keys), dropna=False).ngroup()
    parts = (part for _, part in points.groupby(numbers))
    return [(_label(part.iloc[0], keys, names), part) for part in parts]


def _label(point: pd.Series, keys: Sequence[str], names: Names) -> str:
    """A label such as "hopeful (hope = 1), village, φ = 2"."""
    words: dict[str, str] = {}
    parameters = defaultdict(list)
    for key in keys:
        value, (group, _, name) = point[key], swept_name(key).rpartition(".")
        if group in keys:
            # A generator's parameter was asked for, so it is named even if it is always the same.
            is_asked_for = pd.notna(value) and group != "mechanism"
            if is_asked_for or names.varies(group, point[group], name, if_unknown=pd.notna(value)):
                parameters[group].append(
                    f"{name} = {value_text(None if pd.isna(value) else value)}"
                )
        elif key in (*GROUPS, "run"):
            words[key] = names.title(value) if key == "mechanism" else setting_text(key, value)
        elif pd.notna(value):
            name = "φ" if key == "phi" else name if group == "mechanism" else swept_name(key)
            words[key] = f"{name} = {setting_text(key, value)}"
    for group, some in parameters.items():
        words[group] += f" ({', '.join(some)})"
    return ", ".join(words.values()) or f"no {swept_name(keys[0])}"
