"""One line for each mechanism, pooled like with like from the summary of each cell."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...render.names import Names
from ...render.table import setting_text
from .marks import MARKS
from .pooling import SIDES, WHO, mixes, pooled_values, side_of, widely_shared

MAX_VALUES = 3  # the most values of φ, or families, that get a panel each


class Panel(NamedTuple):
    title: str
    lines: pd.DataFrame
    pooled: str  # what the lines pool, and what they leave out


def overview(
    cells: pd.DataFrame, keys: list[str], names: Names, only_worst: bool = False
) -> list[Panel]:
    """A panel for each value of φ, or each side of φ = 1, with a line for each mechanism.

    A run with a few families gets these panels for each family. `cells` holds each cell's settings
    and summary, and `keys` tell the cells apart.

    `only_worst` is for a search, which seeks each mechanism's own worst instance. The lines then
    have no mean, and are not narrowed to the settings that the mechanisms share.
    """
    by_value = cells["phi"].nunique() <= MAX_VALUES
    by_family = 1 < cells["family"].nunique() <= MAX_VALUES
    places = cells.assign(
        kind=cells["family"] + ", " if by_family else "",
        place=cells["phi"] if by_value else side_of(cells["phi"]),
    )
    panels = []
    for (kind, place), part in places.groupby(["kind", "place"]):
        phis = part["phi"].unique()
        title = f"φ = {setting_text('phi', phis[0])}" if len(phis) == 1 else SIDES[place]
        panels.append(_panel(kind + title, part, keys, names, only_worst))
    return panels


def _panel(
    title: str, cells: pd.DataFrame, keys: list[str], names: Names, only_worst: bool
) -> Panel:
    measured = cells[cells["instances"] > 0]
    shared = measured if only_worst or measured.empty else widely_shared(measured, WHO)
    compared = set(shared["label"])
    # A mechanism that lacks the shared settings is shown on its own ones, and marked as apart.
    drawn = pd.concat([shared, measured[~measured["label"].isin(compared)]])
    lines = cells.groupby("label").agg(
        mechanism=("mechanism", "first"), **{name: (name, "sum") for name in MARKS}
    )
    lines = lines.join(_pooled(drawn)).reset_index()
    lines["apart"] = ~lines["label"].isin(compared)
    lines["title"] = [names.of_label(label) for label in lines["label"]]
    if only_worst:
        lines["mean_ratio"] = np.nan
    others = [key for key in keys if not key.startswith(("mechanism", "sources"))]
    return Panel(title, lines, pooled_values(measured, shared, others))


def _pooled(cells: pd.DataFrame) -> pd.DataFrame:
    """Each mechanism's means, worst ratio and bounds over these cells.

    Each mix of settings counts equally in a mean. Otherwise a mechanism with more replicates of one
    mix could not be compared with the others.
    """
    cells = cells.assign(mix=mixes(cells, WHO))
    figures = cells[["mean_ratio", "min_expected_utility"]].astype(float)
    by_mix, by_label = [cells["label"], cells["mix"]], cells.groupby("label")
    totals = figures.mul(cells["instances"], axis=0).groupby(by_mix).sum()
    means = totals.div(cells["instances"].groupby(by_mix).sum(), axis=0).groupby("label").mean()
    bounds = cells["bound"].astype(float)
    return means.mask(figures.isna().groupby(cells["label"]).any()).assign(
        worst_ratio=by_label["worst_ratio"].min(),
        bound_of_all=bounds.fillna(0).groupby(cells["label"]).min(),
        bound_of_some=cells["highest_bound"].astype(float).groupby(cells["label"]).max(),
    )


def pooling_sentences(panels: list[Panel]) -> list[str]:
    """Sentences that say what the panels pool. Panels that pool the same share a sentence."""
    titles: dict[str, list[str]] = {}
    for panel in panels:
        titles.setdefault(panel.pooled, []).append(panel.title)
    return [
        f"{text[0].upper()}{text[1:]}." if len(titles) == 1 else f"At {' and '.join(at)}, {text}."
        for text, at in titles.items()
        if text
    ]
