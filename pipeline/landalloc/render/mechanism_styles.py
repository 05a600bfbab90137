"""How each mechanism is named and drawn, the same in every figure."""

import zlib
from typing import NamedTuple

from landalloc_core.mechanisms import REGISTRY


class Style(NamedTuple):
    colour: str
    marker: str
    dash_offset: int = 0  # lets two floors that coincide show their dashes in turn


# Paul Tol's and Okabe and Ito's colour-blind-safe sets. Markers tell the later ones apart.
_STYLES = {
    "rsd": Style("#999999", "o"),
    "rsd_star": Style("#000000", "o"),
    "on_ct_rsd": Style("#009E73", "^"),
    "on_ca_rsd": Style("#56B4E9", "s"),
    "on_ca_rsd_open_only": Style("#332288", "s"),
    "on_ca_rsd_star": Style("#0072B2", "D"),
    "ff_ct_rsd": Style("#E69F00", "v"),
    "ff_ct_rsd_star": Style("#D55E00", "v", dash_offset=5),
    "two_approx": Style("#CC79A7", "X"),
    "sd_strategic": Style("#117733", "P"),
    "rsd_strategic": Style("#999933", "P"),
    "ca_bp_rsd": Style("#882255", "*"),
    "ca_bq_rsd": Style("#44AA99", "*"),
    "ca_be_rsd": Style("#AA4499", "*"),
    "promise_rsd": Style("#007A5E", "o"),
    "nash_lottery": Style("#7B3294", "h"),
    "optimum": Style("#555555", "p"),
}
_SPARE_COLOURS, _SPARE_MARKERS = ("#661100", "#6699CC", "#CC6677", "#DDCC77"), "hp<>d"


def style_of(mechanism: str) -> Style:
    """The mechanism's style. One that is not listed gets a spare, chosen by its name alone."""
    number = zlib.crc32(mechanism.encode())
    colour, marker = (some[number % len(some)] for some in (_SPARE_COLOURS, _SPARE_MARKERS))
    return _STYLES.get(mechanism, Style(colour, marker))


def paper_name(mechanism: str) -> str:
    return REGISTRY[mechanism].title if mechanism in REGISTRY else mechanism
