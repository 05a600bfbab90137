"""What the figures share: a grid of panels, and below it a legend and notes that fit the width."""

import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.text import Text

from landalloc_core import InputError

from ...render.mechanism_styles import Style
from ...render.style import Drawing

RATIO = "welfare ÷ optimum"
GRID = "#e8e8e8"
Look = dict[str, Any]
_LEAST_PANEL, _MARGIN = 1.4, 0.05  # in inches


class Picture(NamedTuple):
    name: str
    caption: str
    figure: Figure | None  # None if the caption says why it could not be drawn
    keeps_files: bool = False  # whether to keep files drawn earlier, with the user's code at hand


def look_of(style: Style) -> Look:
    size = 7.5 if style.marker == "*" else 5  # a star looks far smaller than its size
    look = {"color": style.colour, "marker": style.marker, "markersize": size, "linewidth": 1.3}
    return look | ({"fillstyle": "left", "linestyle": "dashdot"} if style.is_second_use else {})


def plain(text: str) -> str:
    return text.replace("$", r"\$")


@contextmanager
def missing_letters() -> Iterator[list[Any]]:
    """Collect matplotlib's warnings, of which there is one for each letter that the font lacks."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.filterwarnings("always", "Glyph .* missing")
        yield caught


class Canvas:
    """A figure in the making. Draw on `panels`, and then call `finished`."""

    def __init__(
        self,
        titles: Sequence[str],
        panel: tuple[float, float],
        width: float | None = None,
        share_y: bool = True,
        left: float = 0.7,
        least: float = 0,
    ) -> None:
        """Make a panel for each title, of about the size `panel`, with `left` for labels.

        Sizes are in inches. With a `width`, the panels shrink to fit it exactly, and wrap before
        they get narrower than `least`.
        """
        count = len(titles)
        columns = min(count, 3 if count in (5, 6) else 5 if count in (9, 10, 13, 14, 15) else 4)
        if width:
            columns = min(columns, max(1, int((width - 0.4) / max(least, _LEAST_PANEL))))
        rows = math.ceil(count / columns)
        columns = math.ceil(count / rows)
        self._width = width or max(5.5, panel[0] * columns + left)
        across = (self._width - left) / columns
        self._height = rows * (min(max(0.75 * across, 1.7), 3.2) if width else panel[1])
        self.size = 8 if width else 9  # of the letters, in points
        self.figure = Drawing((self._width, self._height))
        FigureCanvasAgg(self.figure)  # Text can be measured only on a canvas.
        grid = self.figure.add_gridspec(rows, columns)
        self.panels: list[Axes] = []
        for index, title in enumerate(titles):
            shared = self.panels[0] if self.panels and share_y else None
            axes = self.figure.add_subplot(grid[index], sharey=shared)
            axes.spines[["top", "right"]].set_visible(False)
            axes.set_axisbelow(True)
            axes.tick_params(labelsize=self.size, labelleft=index % columns == 0 or not share_y)
            if title:
                self._fit(axes.set_title("", size=self.size + 0.5), title, across)
            self.panels.append(axes)
        self._columns, self._rows = columns, rows

    def label(self, x: str, y: str = "") -> None:
        for index, panel in enumerate(self.panels):
            if index + self._columns >= len(self.panels):
                self._fit(
                    panel.set_xlabel("", size=self.size), x, self._width / self._columns - 0.5
                )
            if index % self._columns == 0:
                self._fit(panel.set_ylabel("", size=self.size), y, self._height / self._rows - 0.3)

    def finished(
        self,
        legend: Sequence[tuple[str, Look]] = (),
        notes: Sequence[str] = (),
        title: str | None = None,
        height: float | None = None,
    ) -> Figure:
        """Add the legend and the notes. Without a `height`, the figure grows to hold them."""
        figure, inside = self.figure, self._width - 2 * _MARGIN
        inches, below, above = figure.dpi_scale_trans, _MARGIN, 0.0
        if notes:
            text = figure.text(_MARGIN, below, "", transform=inches, va="bottom", color="#444444")
            text.set_fontsize(self.size - 1.5)
            below += self._fit(text, " ".join(notes), inside) + _MARGIN
        if legend:
            below += self._add_legend(legend, below)
        if title:
            heading = figure.text(0.5, 1, "", ha="center", va="top", size=self.size + 2)
            above = self._fit(heading, title, inside) + 2 * _MARGIN
        names = (one for one in self.panels[0].get_xticklabels() if one.get_rotation())
        slanted = max((self._inches(name)[1] for name in names), default=0)
        height = height or self._height + self._rows * slanted + below + above
        if height - below - above < 0.9 * self._rows:
            least = math.ceil(10 * (below + above + 0.9 * self._rows)) / 10
            raise InputError(f"this figure needs a height of {least:g} inches or more; raise it")
        figure.set_figheight(height)
        if title:
            heading.set_y(1 - _MARGIN / height)
        # The layout is found once. Left to the figure, it would be sought again at each saving.
        room = (0, below / height, 1, 1 - (below + above) / height)
        ConstrainedLayoutEngine(rect=room).execute(figure)
        return figure

    def _add_legend(self, entries: Sequence[tuple[str, Look]], bottom: float) -> float:
        """Add the legend in as many columns as fit, and return its height."""
        probe, labels, widest = self.figure.text(0, 0, "", size=self.size), [], 0.0
        for label, _ in entries:
            self._fit(probe, label, self._width - 0.6)
            labels.append(probe.get_text())
            widest = max(widest, self._inches(probe)[0])
        probe.remove()
        columns = max(1, int((self._width - _MARGIN) / (widest + 3.6 * self.size / 72)))
        legend = self.figure.legend(
            [Line2D([], [], **look) for _, look in entries],
            labels,
            loc="lower center",
            bbox_to_anchor=(self._width / 2, bottom),
            bbox_transform=self.figure.dpi_scale_trans,
            ncols=math.ceil(len(entries) / math.ceil(len(entries) / columns)),
            frameon=False,
            fontsize=self.size,
            **{"borderaxespad": 0, "borderpad": 0.2, "columnspacing": 1, "handletextpad": 0.5},
        )
        return self._inches(legend)[1]

    def _fit(self, text: Text, words: str, room: float) -> float:
        """Wrap the words so that their lines take at most `room`, and return their height."""
        letters = len(words)
        while True:
            text.set_text(plain(textwrap.fill(words, max(letters, 1))))
            length, height = self._inches(text)[:: -1 if text.get_rotation() else 1]
            if length <= room or letters <= 8:
                return height
            letters = min(letters - 1, int(letters * room / length))

    def _inches(self, part: Any) -> tuple[float, float]:
        box = part.get_window_extent()
        return box.width / self.figure.dpi, box.height / self.figure.dpi
