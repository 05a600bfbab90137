"""Draw docs/figures/floor_worst_typical.png from the runs that docs/findings.md describes.

python scripts/findings_figure.py outputs/study outputs/search outputs/ours
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import landalloc
from landalloc_core.analysis.claims.ours import sharper_floor
from landalloc_core.mechanisms import REGISTRY

MECHANISMS = ("on_ca_rsd_star", "ff_ct_rsd_star", "promise_rsd")
SIDES = (np.geomspace(0.1, 0.99, 40), np.geomspace(1.01, 8, 40))
"""No theorem covers φ = 1, so no line crosses it."""
TYPICAL = """
    select mechanism, phi, avg(ratio) as ratio from results
    where graph = 'village' and valuation = 'binary' and friendship = 'pairs' and n = 35
        and friend_fraction = 0.8 and ties = 'random'
    group by all order by phi"""
WORST = """
    select mechanism, phi, arg_min(ratio, ratio_high) as ratio from results
    where family != 'generated' and ties = 'random' and phi != 0.3
    group by all order by phi"""


def main(runs: list[str]) -> None:
    curves = {"typical village": ("#0072B2", TYPICAL), "worst found": ("#D55E00", WORST)}
    figure = Figure((10, 3.7), layout="constrained")
    panels = figure.subplots(1, len(MECHANISMS), sharey=True)
    for label, (colour, query) in curves.items():
        rows = landalloc.query(query, *runs)
        for axes, name in zip(panels, MECHANISMS):
            for _, side in rows[rows.mechanism == name].groupby(rows.phi > 1):
                axes.plot(side.phi, side.ratio, "o-", color=colour, markersize=4, label=label)
    for axes, name in zip(panels, MECHANISMS):
        floor = REGISTRY[name].guarantees.floor
        for phis in SIDES:
            if name == "ff_ct_rsd_star":
                axes.plot(phis, list(map(sharper_floor, phis)), "k-", label="our floor")
            if floor:
                axes.plot(phis, list(map(floor.at, phis)), "k--", label="the paper's floor")
        axes.set(title=REGISTRY[name].title, xscale="log", xlabel="φ", ylim=(0, 1.02))
        axes.set_xticks([0.1, 0.25, 0.5, 1, 2, 4, 8], ["0.1", "0.25", "0.5", "1", "2", "4", "8"])
        axes.minorticks_off()
        axes.grid(color="#e4e4e4")
    panels[0].set_ylabel("expected welfare ÷ optimum")
    lines = {line.get_label(): line for line in panels[1].lines}
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs/figures/floor_worst_typical.png", dpi=110)


if __name__ == "__main__":
    main(sys.argv[1:])
