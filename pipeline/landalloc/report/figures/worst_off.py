"""Welfare against the utility of the worst-off agent."""

from typing import Any

import pandas as pd
from matplotlib.ticker import MaxNLocator

from ..statistics.overview import Panel, pooling_sentences
from .canvas import RATIO, Picture, add_legend, add_title, canvas, label_rows, look_of

NAME = "welfare_and_worst_off"


def worst_off(panels: list[Panel], mechanisms: list[str]) -> Picture | None:
    """Draw mean ratio against the lowest expected utility, or return None if nothing compares.

    The figure uses expected utility because exact rows have that too.
    """
    drawn, left_out = [], set()
    for panel in panels:
        lines = panel.lines[panel.lines["mechanism"].isin(mechanisms)]
        usable = ~lines["apart"] & lines["min_expected_utility"].notna()
        left_out |= set(lines["title"][~usable])
        if usable.any():
            drawn.append(panel._replace(lines=lines[usable]))
    if all(len(panel.lines) < 2 for panel in drawn):  # one mechanism has nothing to trade off
        return None
    named = pd.concat(panel.lines for panel in drawn).drop_duplicates("label").sort_values("label")
    looks = {line.label: _look(line.mechanism) for line in named.itertuples()}
    figure, axes = canvas(len(drawn), 3.6, 3.3, len(looks), left=0.75, share_y=False)
    for plot, panel in zip(axes, drawn):
        for line in panel.lines.itertuples():
            plot.plot(line.mean_ratio, line.min_expected_utility, **looks[line.label])
        plot.margins(x=0.12)
        top = panel.lines["min_expected_utility"].max() or 1
        plot.set_ylim(-0.05 * top, 1.12 * top)
        plot.grid(color="#e8e8e8")
        for axis in (plot.xaxis, plot.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        plot.ticklabel_format(useOffset=False)
        add_title(plot, panel.title)
        plot.set_xlabel(RATIO)
    label_rows(axes, "lowest expected utility")
    add_legend(figure, [(line.title, looks[line.label]) for line in named.itertuples()])
    caption = [
        "Mean ratio against the expected utility of the worst-off agent; up and to the right is "
        "better. The lowest of many sampled utilities is biased low.",
        *pooling_sentences(drawn),
    ]
    if left_out:
        names = ", ".join(sorted(left_out))
        caption.append(f"Left out of a panel whose settings they lack: {names}.")
    return Picture(NAME, " ".join(caption), figure)


def _look(mechanism: str) -> dict[str, Any]:
    """The mechanism's marker, made hollow so that points which coincide do not hide one another."""
    look = look_of(mechanism)
    hollow = {"linestyle": "", "markerfacecolor": "none", "markeredgewidth": 1.5}
    return look | hollow | {"markersize": 1.8 * look["markersize"]}
