"""The axes of a figure of curves: their scales, limits and ticks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from landalloc_core import InputError

from .canvas import plain

_WIDE = 15  # A setting whose values span this factor gets a logarithmic axis unasked.


def scale_x(panel: Axes, xs: np.ndarray, setting: str, logarithmic: bool | None) -> None:
    """Lay out an axis for these sorted values. Every panel gets the same limits."""
    least = xs[xs > 0].min(initial=np.inf)
    if logarithmic and (xs[0] < 0 or xs[-1] == 0):
        raise InputError(f"{setting} goes down to {xs[0]:g}, so its axis cannot be logarithmic")
    if logarithmic is None:
        logarithmic = bool(xs[0] >= 0 and xs[-1] / least >= _WIDE)
    if logarithmic and xs[0] > 0:
        panel.set_xscale("log")
        panel.set_xlim(xs[0] / 1.3, 1.3 * xs[-1])
        _plain_numbers(panel.xaxis, xs[-1] / least)
    elif logarithmic:  # 0 gets a short linear stretch of its own.
        panel.set_xscale("symlog", linthresh=least, linscale=0.4)
        panel.set_xlim(-0.2 * least, 1.3 * xs[-1])
        _plain_numbers(panel.xaxis, None)
    else:
        if len(xs) > 1:
            margin = 0.08 * (xs[-1] - xs[0])
            panel.set_xlim(xs[0] - margin, xs[-1] + margin)
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=bool((xs % 1 == 0).all())))
    is_around_one = setting == "phi" and xs[0] < 1 < xs[-1]
    if is_around_one:
        panel.axvline(1, color="#d8d8d8", linewidth=0.8, zorder=0)
    gaps = np.diff(np.log(np.maximum(xs, least / 2.5)) if logarithmic else xs)
    if not len(gaps) or gaps.min() > gaps.sum() / 8:
        has_room = is_around_one and np.abs(xs - 1).min() > (xs[-1] - xs[0]) / 8
        ticks = np.union1d(xs, [1]) if has_room else xs
        panel.set_xticks(ticks, [f"{x:g}" for x in ticks])


def name_places(panel: Axes, names: Sequence[str], logarithmic: bool | None) -> None:
    """Lay out an x axis of names, slanted if they would run into one another."""
    if logarithmic:
        raise InputError("x holds names and not numbers, so its axis cannot be logarithmic")
    panel.set_xlim(-0.5, len(names) - 0.5)
    panel.set_xticks(range(len(names)), [plain(name) for name in names])
    labels = panel.get_xticklabels()
    widest = max(label.get_window_extent().width for label in labels)
    room = 0.95 * panel.get_window_extent().width / len(names)
    for label in labels if widest > room else ():
        if widest < 3.5 * room:
            label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")
        else:  # On a slant, they would reach so far to the left that they squeezed the panel.
            label.set(rotation=90)


def scale_y(panels: Sequence[Axes], means: pd.Series, logarithmic: bool, from_zero: bool) -> None:
    """Lay out the y axis, which the panels share."""
    if not logarithmic:
        panels[0].ticklabel_format(axis="y", useOffset=False)
        if from_zero:
            panels[0].set_ylim(0, 1.03)
        return
    if means.min() <= 0:
        raise InputError(f"a mean is {means.min():g}, so the y axis cannot be logarithmic")
    panels[0].set_yscale("log")
    low, high = panels[0].get_ylim()
    _plain_numbers(panels[0].yaxis, high / low)


def _plain_numbers(axis: Axis, span: float | None) -> None:
    """Label a logarithmic axis with numbers such as 0.3, and with enough of them for its span."""
    if span and span < 4:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif span and span < 500:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 30 else (1, 3)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())
