"""The proven floors on expected welfare ÷ optimum, and when each applies."""

from ..instance import Instance, has_one_friend_each, is_binary
from ..mechanisms.base import Lead
from ..mechanisms.registry import REGISTRY, find_mechanism
from ..mechanisms.rules import Lottery
from ..mechanisms.run import checked_ties


def bound(instance: Instance, mechanism: str, ties: str = "random") -> float | None:
    """The floor on this instance's ratio, or None where no theorem's conditions all hold."""
    return floor_for(instance, find_mechanism(mechanism).name, checked_ties(ties))


def floor_for(
    instance: Instance, mechanism: str, ties: str, nominal_phi: float | None = None
) -> float | None:
    """As `bound`. With no friendships every φ is uniform, and `nominal_phi` says which is meant."""
    weights = {phi for friendship in instance.friends for phi in friendship[2:]}
    if mechanism == "two_approx":
        return 1 / 2 if has_one_friend_each(instance) else None
    if not is_binary(instance):
        return None
    if mechanism == "rsd_star":
        return 1 / 1.45 if not any(weights) and ties == "ranking" else None
    if mechanism == "rsd":
        return 1 / 3 if not any(weights) and ties == "random" and instance.m == instance.n else None
    phi = weights.pop() if weights else nominal_phi
    if weights or phi is None or not has_one_friend_each(instance):
        return None
    return floor_at(mechanism, phi, ties)


def floor_at(mechanism: str, phi: float, ties: str) -> float | None:
    """The floors that depend on φ, for binary instances with one φ and one friend each."""
    if phi == 1:
        return None
    if mechanism == "ff_ct_rsd_star":
        return 1 / 4 if phi > 1 else phi / (4 * phi + 4)
    if mechanism == "on_ca_rsd_star" and ties != "first":
        return 1 / (2 * phi + 2) if phi > 1 else phi / (4 * phi + 4)
    return None


def ceiling_for(family: str, mechanism: str, n: int, phi: float) -> float | None:
    """The paper's upper limit on the ratio, on one of its own families of instances."""
    rules = REGISTRY.get(mechanism)
    if not isinstance(rules, Lottery):
        return None
    if family == "single_edge" and mechanism == "on_ct_rsd":
        return (1 + 4 * phi / n) / (1 + 2 * phi)
    if family == "double_star" and rules.friends_first and 0 < phi < 1 / 2:
        return min(1.0, (6 / n + 4 * phi) / (2 + 2 * phi))
    # Here the lotteries with leaders give the centre to the pair drawn first, whatever the values.
    if family == "star_truthful" and rules.lead != Lead.NEVER and phi > 0:
        return (2 / n + 2 * phi) / (1 + 2 * phi)
    return None
