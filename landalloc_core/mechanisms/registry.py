"""Every built-in mechanism, by name."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..errors import unknown
from .base import Mechanism
from .best_welfare import BestWelfare
from .custom import Custom
from .guarantees import (
    ADJACENT_FLOOR,
    ALWAYS,
    AT_HER_TURN,
    CROWDED_EDGE,
    CROWDED_EDGE_ABOVE_ONE,
    DOUBLE_STAR,
    FRIENDS_FIRST_FLOOR,
    GENERIC,
    GENERIC_ABOVE_ONE,
    GENERIC_NO_FRIENDS,
    NO_FRIENDS,
    ONE_SIDED_WISH,
    PARETO_FLOOR,
    PHI_ABOVE_ONE,
    RSD_FLOOR,
    RSD_STAR_FLOOR,
    SINGLE_EDGE,
    STAR_TRUTHFUL,
    Guarantees,
)
from .nash import NashLottery
from .picking.choices import Drawn, Lead
from .picking.rules import Lottery
from .picking.strategic import Strategic
from .promises.rules import PairsFirst, PromiseRsd
from .two_approx import TwoApprox

MechanismLike = str | Mechanism | Callable[..., Any]
"""A name, or your own function(instance, rng) that returns each agent's plot."""

# Without friends, every picking order is plain serial dictatorship.
_PICKING = Guarantees(
    pareto_optimal=GENERIC_NO_FRIENDS, truthful_about_values=NO_FRIENDS, rest_is_refuted=True
)
_NEVER_ASKS = replace(_PICKING, ceilings=(ONE_SIDED_WISH,), truthful_about_friendship=ALWAYS)
_ADJACENT = Guarantees(
    ceilings=(STAR_TRUTHFUL, CROWDED_EDGE),
    pareto_optimal=GENERIC,
    truthful_about_friendship=AT_HER_TURN,
    truthful_about_values=ALWAYS,
)
_FRIENDS_FIRST = replace(_PICKING, ceilings=(DOUBLE_STAR, STAR_TRUTHFUL))
_ONLY_EFFICIENT = Guarantees(pareto_optimal=ALWAYS, rest_is_refuted=True)

_THE_PAPERS: list[Mechanism] = [
    Lottery(
        "rsd",
        "RSD",
        "anyone is drawn and picks alone",
        guarantees=replace(_NEVER_ASKS, floor=RSD_FLOOR),
    ),
    Lottery(
        "rsd_star",
        "RSD*",
        "rsd, drawing first those who value a free plot",
        Drawn.KEEN,
        guarantees=replace(_NEVER_ASKS, floor=RSD_STAR_FLOOR),
    ),
    Lottery(
        "on_ct_rsd",
        "On-CT-RSD",
        "a drawn agent's friend picks next, from all free plots",
        lead=Lead.TOGETHER,
        guarantees=Guarantees(
            ceilings=(SINGLE_EDGE, STAR_TRUTHFUL, CROWDED_EDGE_ABOVE_ONE),
            pareto_optimal=GENERIC_ABOVE_ONE,
            truthful_about_friendship=PHI_ABOVE_ONE,
            truthful_about_values=PHI_ABOVE_ONE,
        ),
    ),
    Lottery(
        "on_ca_rsd",
        "On-CA-RSD",
        "a drawn agent's friend picks next, and next door",
        lead=Lead.ADJACENT,
        guarantees=_ADJACENT,
    ),
    Lottery(
        "on_ca_rsd_open_only",
        "On-CA-RSD (open only)",
        "on_ca_rsd, inviting only from a plot with a free neighbour",
        lead=Lead.ADJACENT_IF_OPEN,
        guarantees=_ADJACENT,
    ),
    Lottery(
        "on_ca_rsd_star",
        "On-CA-RSD*",
        "on_ca_rsd, drawing last those with nothing to gain",
        Drawn.KEEN_OR_PAIRED,
        Lead.ADJACENT,
        guarantees=replace(_ADJACENT, floor=ADJACENT_FLOOR),
    ),
    Lottery(
        "ff_ct_rsd",
        "FF-CT-RSD",
        "pairs of friends pick first, then rsd",
        lead=Lead.TOGETHER,
        friends_first=True,
        guarantees=_FRIENDS_FIRST,
    ),
    Lottery(
        "ff_ct_rsd_star",
        "FF-CT-RSD*",
        "pairs of friends pick first, then rsd_star",
        Drawn.KEEN,
        Lead.TOGETHER,
        friends_first=True,
        guarantees=replace(_FRIENDS_FIRST, floor=FRIENDS_FIRST_FLOOR),
    ),
    TwoApprox(),
    Strategic(
        "sd_strategic",
        "SD",
        "look-ahead under an announced order",
        announced=True,
        guarantees=_NEVER_ASKS,
    ),
    Strategic(
        "rsd_strategic",
        "RSD (strategic)",
        "look-ahead, order hidden",
        announced=False,
        guarantees=_NEVER_ASKS,
    ),
    Strategic(
        "ca_bp_rsd",
        "CA-BP-RSD",
        "look-ahead; a friend who declines rejoins the pool",
        announced=False,
        declining="stays",
        guarantees=_PICKING,
    ),
    Strategic(
        "ca_bq_rsd",
        "CA-BQ-RSD",
        "look-ahead; a friend who declines keeps her place",
        announced=True,
        declining="stays",
        guarantees=_PICKING,
    ),
    Strategic(
        "ca_be_rsd",
        "CA-BE-RSD",
        "look-ahead; a friend who declines goes last",
        announced=True,
        declining="goes_last",
        guarantees=_PICKING,
    ),
]
_ALL: list[Mechanism] = [
    *(replace(mechanism, is_the_papers=True) for mechanism in _THE_PAPERS),
    PromiseRsd(without_ties=next(one for one in _THE_PAPERS if one.name == "on_ca_rsd")),
    NashLottery(guarantees=replace(_ONLY_EFFICIENT, floor=PARETO_FLOOR)),
    BestWelfare(guarantees=_ONLY_EFFICIENT),
    PairsFirst(),
]
REGISTRY = {mechanism.name: mechanism for mechanism in _ALL}
MECHANISMS = tuple(REGISTRY)
"""The names of the built-in mechanisms, which docs/mechanisms.md describes.

Examples
--------
>>> import landalloc_core as la
>>> la.MECHANISMS[:3]
('rsd', 'rsd_star', 'on_ct_rsd')
"""


def usual_name(name: str) -> str:
    """Turn the paper's name for a mechanism, such as On-CA-RSD*, into ours. Leave any other."""
    typed = name.casefold().replace("∗", "*")  # the star that is copied out of a PDF
    titled = (known for known, found in REGISTRY.items() if found.title.casefold() == typed)
    return name if name in REGISTRY else next(titled, name)


def find_mechanism(mechanism: MechanismLike) -> Mechanism:
    if isinstance(mechanism, Mechanism):
        return mechanism
    if callable(mechanism):
        return Custom.of(getattr(mechanism, "__name__", "your mechanism"), mechanism)
    if not isinstance(mechanism, str) or usual_name(mechanism) not in REGISTRY:
        raise unknown("mechanism", mechanism, REGISTRY)
    return REGISTRY[usual_name(mechanism)]
