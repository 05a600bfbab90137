"""How the series of a figure are drawn. No two look alike, in colour or in grey."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Style(NamedTuple):
    colour: str
    marker: str
    is_second_use: bool = False  # The shapes have run out, so the marker is filled by half.


# Paul Tol's and Okabe and Ito's colour-blind-safe sets.
_USUAL = {
    "rsd": Style("#999999", "o"),
    "rsd_star": Style("#000000", "p"),
    "on_ct_rsd": Style("#009E73", "^"),
    "on_ca_rsd": Style("#56B4E9", "s"),
    "on_ca_rsd_open_only": Style("#332288", "d"),
    "on_ca_rsd_star": Style("#0072B2", "D"),
    "ff_ct_rsd": Style("#E69F00", "<"),
    "ff_ct_rsd_star": Style("#D55E00", "v"),
    "two_approx": Style("#CC79A7", "X"),
    "sd_strategic": Style("#117733", "P"),
    "rsd_strategic": Style("#999933", ">"),
    "ca_bp_rsd": Style("#882255", "*"),
    "ca_bq_rsd": Style("#44AA99", "^"),
    "ca_be_rsd": Style("#AA4499", "s"),
    "promise_rsd": Style("#007A5E", "P"),
    "pairs_first": Style("#AA3377", "o"),
    "nash_lottery": Style("#7B3294", "*"),
    "optimum": Style("#555555", ">"),
}
_MARKERS = "os^DvXP*<>pd"
_SPARE_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#AA3377", "#000000", "#E69F00", "#56B4E9", "#661100"),
    *("#332288", "#999933", "#EE6677", "#777777", "#44AA99", "#CC79A7", "#117733", "#AA4499"),
    *("#6699CC", "#882255", "#997700", "#004488", "#CC3311", "#66AA00", "#7B3294", "#8C6D5A"),
)
_FAR_APART = 95  # as a distance in RGB
MAX_SERIES = 2 * len(_MARKERS)


def styles_of(mechanisms: Sequence[str | None]) -> list[Style]:
    """A style for each series of one figure, given the mechanism that it shows, if any.

    A built-in keeps its usual colour, and its usual marker if that is free. The others get the
    colours that stand out best from those in use.
    """
    styles: dict[int, Style] = {}
    for place in sorted(range(len(mechanisms)), key=lambda at: mechanisms[at] not in _USUAL):
        colours = [style.colour for style in styles.values()]
        is_second_use = len(styles) % MAX_SERIES >= len(_MARKERS)
        used = [style.marker for style in styles.values()][
            len(styles) - len(styles) % len(_MARKERS) :
        ]
        usual = _USUAL.get(mechanisms[place] or "")
        colour = usual.colour if usual and usual.colour not in colours else _spare(colours)
        markers = (one for one in (usual.marker if usual else "") + _MARKERS if one not in used)
        styles[place] = Style(colour, next(markers), is_second_use)
    return [styles[place] for place in range(len(mechanisms))]


def _spare(used: Sequence[str]) -> str:
    def room(colour: str) -> float:
        gaps = (math.dist(*(bytes.fromhex(c[1:]) for c in (colour, one))) for one in used)
        return min([_FAR_APART, *gaps])

    return max(_SPARE_COLOURS, key=room)
