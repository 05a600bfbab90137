"""A mechanism's worst instance, with one trial beside the optimum."""

import landalloc_core as la

from ...render.maps import draw_map, map_legend
from ...render.style import Drawing
from ...storage.rows import ResultRow
from ..rebuild import Rebuilder
from .canvas import Picture

MAX_PLOTS_DRAWN = 400


def worst_instance(name: str, title: str, row: ResultRow, rebuilder: Rebuilder) -> Picture:
    caption = (
        f"{title} did worst, with ratio {row['ratio']:.3f}, on instance {row['instance_id']} "
        f"({row['graph']}, n = {row['n']}, φ = {row['phi']:g})."
    )
    if row["m"] > MAX_PLOTS_DRAWN:
        return Picture(name, f"{caption} It has too many plots to draw.", None)
    try:
        instance = rebuilder.instance(row)
        drawn = la.allocate(instance, rebuilder.mechanism(row), row["trial_seed"], row["ties"])
    except la.InputError as error:
        return Picture(name, f"{caption} It is not drawn: {error}.", None, keeps_files=True)
    best = la.optimum(instance, time_limit=2)
    figure = Drawing((9, 4.6))
    margins = {"left": 0.01, "right": 0.99, "top": 0.87, "bottom": 0.08, "wspace": 0.06}
    left, right = figure.subplots(1, 2, gridspec_kw=margins)
    draw_map(left, instance, drawn.plots, f"First trial: welfare {drawn.welfare:.4g}")
    label = "Optimum" if best.proven else "Best found in 2 s"
    draw_map(right, instance, best.plots, f"{label}: welfare {best.welfare:.4g}")
    figure.suptitle(title, size=10, parse_math=False)
    map_legend(figure)
    return Picture(name, caption, figure)
