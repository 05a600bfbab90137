"""The chart that opens the page: measured ratios against the bounds.

The page draws it from these values, so that it fits any screen and its text stays text.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ...render.mechanism_styles import Style
from ...render.narration import listed
from ...render.text import figure_text
from ..statistics.marks import key_to_marks, marks_of
from ..statistics.overview import Panel, pooling_sentences

MAX_MECHANISMS, _BARS_IN_ONE_COLUMN, _PANELS_ABREAST = 20, 12, 3


class Bar(NamedTuple):
    title: str
    colour: str
    mean: float | None
    worst: float | None
    bound_of_all: float  # the lowest bound of any instance; 0 if some have no bound
    bound_of_some: float  # the highest bound of any instance
    texts: list[str]  # the mean, the worst and the bound
    marks: str


class LeadChart(NamedTuple):
    panels: list[tuple[str, list[Bar]]]
    notes: list[str]
    has_means: bool
    has_bounds: bool
    bounds_vary: bool
    is_dense: bool  # the panels must stand abreast to fit a screen, with one list of names


def lead_chart(
    panels: list[Panel],
    styles: Mapping[str, Style],
    conjectured: Sequence[str] = (),
    on_ours: Sequence[str] = (),
) -> LeadChart | None:
    if not any(panel.lines["worst_ratio"].notna().any() for panel in panels):
        return None
    lines = pd.concat(panel.lines for panel in panels)
    ranked = lines.groupby(["label", "title"])[["apart", "mean_ratio", "worst_ratio"]].mean()
    ranked = ranked.sort_values(list(ranked), ascending=[True, False, False])
    titles = dict(list(ranked.index)[:MAX_MECHANISMS])
    is_dense = 1 < len(panels) <= _PANELS_ABREAST and len(lines) > _BARS_IN_ONE_COLUMN
    drawn = [(panel.title, _bars(panel, titles, styles, with_gaps=is_dense)) for panel in panels]
    bars, notes = [bar for _, some in drawn for bar in some], pooling_sentences(panels)
    has_means = bool(lines["mean_ratio"].notna().any())
    if has_means and any("pooled" in panel.pooled for panel in panels):
        notes.append("Each setting counts equally.")
    if (lines["apart"] & lines["worst_ratio"].notna()).any():
        notes.append("† ran on other settings, so it does not compare with the rest.")
    if conjectured:
        notes.append(f"The bound of {listed(conjectured)} is conjectured.")
    notes += on_ours
    if len(titles) < len(ranked):
        notes.append(f"These are {len(titles)} of {len(ranked):,} mechanisms.")
    return LeadChart(
        drawn,
        [*notes, *key_to_marks(lines)],
        has_means,
        has_bounds=any(bar.bound_of_all for bar in bars),
        bounds_vary=any(bar.bound_of_some > bar.bound_of_all for bar in bars),
        is_dense=is_dense,
    )


def _bars(
    panel: Panel, titles: dict[str, str], styles: Mapping[str, Style], with_gaps: bool
) -> list[Bar]:
    found = {line["label"]: _bar(line, styles) for line in panel.lines.to_dict("records")}
    return [
        found.get(label, Bar(title, "none", None, None, 0, 0, ["-"] * 3, ""))
        for label, title in titles.items()
        if with_gaps or label in found
    ]


def _bar(line: dict[Any, Any], styles: Mapping[str, Style]) -> Bar:
    mean, worst, of_all, of_some = (
        None if pd.isna(line[name]) else float(line[name])
        for name in ("mean_ratio", "worst_ratio", "bound_of_all", "bound_of_some")
    )
    bound = "none" if of_some is None else figure_text(of_all) if of_all == of_some else "varies"
    dagger = "† " if line["apart"] and worst is not None else ""
    return Bar(
        line["title"],
        styles[line["label"]].colour if line["label"] in styles else "none",
        mean,
        worst,
        of_all or 0,
        of_some or 0,
        [figure_text(mean), figure_text(worst), "-" if worst is None else bound],
        (dagger + marks_of(line)).strip(),
    )
