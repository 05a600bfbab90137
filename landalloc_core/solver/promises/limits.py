"""How large, and how hard, a question about promises may be."""

from ...errors import UnsupportedError
from ...instance import Instance

MAX_PLOTS = 500
MAX_ARRANGEMENTS = 2_000_000
"""Friends who can live together in more ways than this are a *network*."""
MAX_PLOTS_WITH_A_NETWORK = 200
SECONDS_FOR_A_QUESTION = 60

Pairs = tuple[tuple[int, int], ...]
"""Friends who have been promised to be neighbours. Neither has another friend."""


def check_plots(instance: Instance) -> None:
    if instance.m > MAX_PLOTS:
        raise UnsupportedError(
            f"promises can be worked out for at most {MAX_PLOTS} plots, and this instance has "
            f"{instance.m:,}; use on_ca_rsd_star, which takes any size"
        )


def undecided() -> UnsupportedError:
    return UnsupportedError(
        "one promise was still undecided after about a minute's work, and a draw is never "
        "approximate; use fewer plots or fewer friends each"
    )
