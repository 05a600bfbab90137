"""Welfare against the utility of the worst-off agent."""

from collections.abc import Mapping, Sequence

from matplotlib.ticker import MaxNLocator

from ...render.mechanism_styles import Style
from ..statistics.overview import Panel, pooling_sentences
from .canvas import GRID, RATIO, Canvas, Look, Picture, look_of

NAME = "welfare_and_worst_off"


def worst_off(
    panels: list[Panel], styles: Mapping[str, Style], remarks: Sequence[str] = ()
) -> Picture | None:
    """Draw mean ratio against the lowest expected utility, or return None if nothing compares.

    The figure uses expected utility because exact rows have that too. `styles` has the
    mechanisms to draw, by their labels.
    """
    drawn, left_out = [], set()
    for panel in panels:
        lines = panel.lines[panel.lines["label"].isin(styles)]
        usable = ~lines["apart"] & lines["min_expected_utility"].notna()
        left_out |= set(lines["title"][~usable])
        if usable.any():
            drawn.append(panel._replace(lines=lines[usable]))
    if all(len(panel.lines) < 2 for panel in drawn):  # one mechanism has nothing to trade off
        return None
    titles = {line.label: line.title for panel in drawn for line in panel.lines.itertuples()}
    looks = {label: _look(style) for label, style in styles.items() if label in titles}
    canvas = Canvas([panel.title for panel in drawn], (3.6, 3.1), share_y=False)
    for plot, panel in zip(canvas.panels, drawn):
        for line in panel.lines.itertuples():
            plot.plot(line.mean_ratio, line.min_expected_utility, **looks[line.label])
        plot.margins(x=0.12)
        top = panel.lines["min_expected_utility"].max() or 1
        plot.set_ylim(-0.05 * top, 1.12 * top)
        plot.grid(color=GRID)
        for axis in (plot.xaxis, plot.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        plot.ticklabel_format(useOffset=False)
    canvas.label(RATIO, "lowest expected utility")
    notes = [*pooling_sentences(drawn), *remarks]
    if left_out:
        notes.append(
            f"Left out of a panel whose settings they lack: {', '.join(sorted(left_out))}."
        )
    caption = (
        "Mean ratio against the expected utility of the worst-off agent; up and to the right is "
        "better. The lowest of many sampled utilities is biased low."
    )
    figure = canvas.finished([(titles[label], look) for label, look in looks.items()], notes)
    return Picture(NAME, " ".join([caption, *notes]), figure)


def _look(style: Style) -> Look:
    """The mechanism's marker, made hollow so that points which coincide do not hide one another."""
    look = look_of(style)
    hollow = {"linestyle": "", "fillstyle": look.get("fillstyle", "none"), "markeredgewidth": 1.5}
    return look | hollow | {"markersize": 1.7 * look["markersize"]}
