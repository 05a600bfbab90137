"""Every built-in mechanism, by name."""

from collections.abc import Callable
from typing import Any

from ..errors import unknown
from .base import Drawn, Lead, Mechanism
from .custom import Custom
from .rules import Lottery
from .strategic import Strategic
from .two_approx import TwoApprox

MechanismLike = str | Mechanism | Callable[..., Any]
"""A name, or your own function(instance, rng) that returns each agent's plot."""

_ALL: list[Mechanism] = [
    Lottery("rsd", "RSD", "anyone is drawn and picks alone"),
    Lottery("rsd_star", "RSD*", "rsd, drawing first those who value a free plot", Drawn.KEEN),
    Lottery(
        "on_ct_rsd",
        "On-CT-RSD",
        "a drawn agent's friend picks next, from all free plots",
        lead=Lead.TOGETHER,
    ),
    Lottery(
        "on_ca_rsd",
        "On-CA-RSD",
        "a drawn agent's friend picks next, and next door",
        lead=Lead.ADJACENT,
    ),
    Lottery(
        "on_ca_rsd_open_only",
        "On-CA-RSD (open only)",
        "on_ca_rsd, inviting only from a plot with a free neighbour",
        lead=Lead.ADJACENT_IF_OPEN,
    ),
    Lottery(
        "on_ca_rsd_star",
        "On-CA-RSD*",
        "on_ca_rsd, drawing last those with nothing to gain",
        Drawn.KEEN_OR_PAIRED,
        Lead.ADJACENT,
    ),
    Lottery(
        "ff_ct_rsd",
        "FF-CT-RSD",
        "pairs of friends pick first, then rsd",
        lead=Lead.TOGETHER,
        friends_first=True,
    ),
    Lottery(
        "ff_ct_rsd_star",
        "FF-CT-RSD*",
        "pairs of friends pick first, then rsd_star",
        Drawn.KEEN,
        Lead.TOGETHER,
        friends_first=True,
    ),
    TwoApprox(),
    Strategic("sd_strategic", "SD", "look-ahead under an announced order", announced=True),
    Strategic("rsd_strategic", "RSD (strategic)", "look-ahead, order hidden", announced=False),
    Strategic(
        "ca_bp_rsd",
        "CA-BP-RSD",
        "look-ahead; a friend who declines rejoins the pool",
        announced=False,
        declining="stays",
    ),
    Strategic(
        "ca_bq_rsd",
        "CA-BQ-RSD",
        "look-ahead; a friend who declines keeps her place",
        announced=True,
        declining="stays",
    ),
    Strategic(
        "ca_be_rsd",
        "CA-BE-RSD",
        "look-ahead; a friend who declines goes last",
        announced=True,
        declining="goes_last",
    ),
]
REGISTRY = {mechanism.name: mechanism for mechanism in _ALL}
MECHANISMS = tuple(REGISTRY)


def find_mechanism(mechanism: MechanismLike) -> Mechanism:
    if isinstance(mechanism, str) and mechanism in REGISTRY:
        return REGISTRY[mechanism]
    if callable(mechanism):
        return Custom(getattr(mechanism, "__name__", "your mechanism"), mechanism)
    if isinstance(mechanism, str) or not hasattr(mechanism, "player"):
        raise unknown("mechanism", mechanism, REGISTRY)
    return mechanism
