"""How the ratios of single instances spread."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..render.mechanism_styles import paper_name, style_of
from .canvas import RATIO, add_title, canvas, plain
from .data import Connection


def quartiles(db: Connection, rows: str, mechanisms: list[str], graphs: list[str]) -> Figure:
    """Each bar has its name beside it, because a legend of many colours cannot be read."""
    found = db.execute(f"""
        select graph, mechanism, quantile_cont(ratio, [0, 0.25, 0.5, 0.75, 1])
        from {rows} where status = 'ok' group by all order by all""").fetchall()
    found = [row for row in found if row[0] in graphs and row[1] in mechanisms]
    names = [plain(paper_name(name)) for name in mechanisms]
    left = 0.3 + 0.075 * max(map(len, names))
    figure, panels = canvas(len(graphs), 2.3, 0.9 + 0.22 * len(names), 0, left)
    lowest = min(ratios[0] for *_, ratios in found)
    margin = max(0.005, 0.04 * (1 - lowest))
    for panel, graph in zip(panels, graphs):
        bars = [(mechanisms.index(name), name, ratios) for at, name, ratios in found if at == graph]
        ys, colours = [y for y, *_ in bars], [style_of(name).colour for _, name, _ in bars]
        least, lower, median, upper, greatest = ([bar[2][k] for bar in bars] for k in range(5))
        panel.hlines(ys, least, greatest, colours, linewidth=1)
        panel.hlines(ys, lower, upper, colours, linewidth=7)
        panel.scatter(median, ys, 16, "white", edgecolors=colours, zorder=3)
        panel.set_xlim(lowest - margin, 1 + margin)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        panel.grid(axis="x", color="#e8e8e8")
        add_title(panel, graph)
        panel.set_xlabel(RATIO)
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(len(names) - 0.4, -0.6)
    return figure
