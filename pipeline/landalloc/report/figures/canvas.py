"""What the report's figures share: a grid of panels, a legend, and each mechanism's look."""

import math
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...render.mechanism_styles import style_of

RATIO = "welfare ÷ optimum"


class Picture(NamedTuple):
    name: str
    caption: str
    figure: Figure | None  # None if the caption says why it could not be drawn
    keeps_files: bool = False  # whether to keep files drawn earlier, with the user's code at hand


def look_of(mechanism: str) -> dict[str, Any]:
    colour, marker, _ = style_of(mechanism)
    size = 7 if marker == "*" else 4.5  # a star looks far smaller than its size
    return {"color": colour, "marker": marker, "markersize": size, "linewidth": 1.5}


def plain(text: str) -> str:
    return text.replace("$", r"\$")


def canvas(
    panels: int,
    width: float,
    height: float,
    entries: int,
    left: float = 0.65,
    share_y: bool = True,
) -> tuple[Figure, list[Axes]]:
    """Make a figure with panels of about this size in inches, and room below for a legend.

    `entries` is the length of the legend. Margins are set by hand, because an automatic layout
    would double the time to draw.
    """
    columns = min(panels, 3 if panels in (5, 6) else 5 if panels in (9, 10, 13, 14, 15) else 4)
    rows = math.ceil(panels / columns)
    across = max(6.5, width * columns + left + 0.05)
    legend = 0.22 * math.ceil(entries / _legend_columns(across))
    down = height * rows + 0.4 + legend
    figure = Figure((across, down))
    margins = {"left": left / across, "right": 1 - 0.15 / across, "top": 1 - 0.3 / down}
    margins |= {"bottom": (0.65 + legend) / down, "hspace": 0.85 / (height - 0.7)}
    grid = figure.add_gridspec(rows, columns, wspace=0.1 if share_y else 0.22, **margins)
    axes: list[Axes] = []
    for index in range(panels):
        panel = figure.add_subplot(grid[index], sharey=axes[0] if axes and share_y else None)
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=9, labelleft=index % columns == 0 or not share_y)
        # Left to place its own labels, matplotlib measures every tick again at each saving.
        box = panel.get_position()
        panel.xaxis.set_label_coords(0.5, -0.3 / (box.height * down))
        panel.yaxis.set_label_coords((0.2 - min(left, 0.75)) / (box.width * across), 0.5)
        axes.append(panel)
    return figure, axes


def add_title(panel: Axes, text: str) -> None:
    panel.set_title(plain(text), size=10, y=1)  # a fixed place saves measuring the ticks


def label_rows(panels: list[Axes], text: str) -> None:
    for panel in panels:
        place = panel.get_subplotspec()
        if place and place.is_first_col():
            panel.set_ylabel(text)


def add_legend(figure: Figure, entries: list[tuple[str, dict[str, Any]]]) -> None:
    handles = [Line2D([], [], **look) for _, look in entries]
    labels = [plain(label) for label, _ in entries]
    columns = _legend_columns(figure.get_figwidth())
    figure.legend(handles, labels, loc="lower center", ncols=columns, frameon=False, fontsize=9)


def _legend_columns(inches: float) -> int:
    return int(inches / 2.1)
