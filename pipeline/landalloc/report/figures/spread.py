"""How each mechanism's ratios spread over the instances."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...render.mechanism_styles import Style
from ...render.names import Names, label_of
from ...storage.views import Connection
from .canvas import GRID, RATIO, Canvas, plain


def quartiles(
    db: Connection, rows: str, styles: Mapping[str, Style], names: Names, notes: Sequence[str]
) -> Figure:
    """Draw the quartiles of each mechanism's ratios as a bar, in a panel for each graph.

    `styles` has each mechanism's by its label. A bar has its name beside it, because a legend of
    many colours cannot be read.
    """
    found = db.execute(f"""
        select graph, mechanism, mechanism_params, quantile_cont(ratio, [0, 0.25, 0.5, 0.75, 1])
        from {rows} where status = 'ok' group by all order by all""").fetchall()
    graphs, labels = sorted({graph for graph, *_ in found}), list(styles)
    titles = [plain(names.of_label(label)) for label in labels]
    left = 0.3 + 0.075 * max(map(len, titles))
    canvas = Canvas(graphs, (2.3, 0.9 + 0.22 * len(labels)), left=left)
    lowest = min(ratios[0] for *_, ratios in found)
    margin = max(0.005, 0.04 * (1 - lowest))
    for panel, graph in zip(canvas.panels, graphs):
        bars = {label_of(*who): ratios for at, *who, ratios in found if at == graph}
        ys, colours = [*map(labels.index, bars)], [styles[label].colour for label in bars]
        least, lower, median, upper, greatest = zip(*bars.values())
        panel.hlines(ys, least, greatest, colours, linewidth=1)
        panel.hlines(ys, lower, upper, colours, linewidth=7)
        panel.scatter(median, ys, 16, "white", edgecolors=colours, zorder=3)
        panel.set_xlim(lowest - margin, 1 + margin)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        panel.grid(axis="x", color=GRID)
    canvas.panels[0].set_yticks(range(len(labels)), titles)
    canvas.panels[0].set_ylim(len(labels) - 0.4, -0.6)
    canvas.label(RATIO)
    return canvas.finished(notes=notes)
