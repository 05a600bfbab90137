"""What is proven about a mechanism, and on which instances.

The source is Elkind, Patel, Tsang and Zick (2020), with the corrections in docs/bounds.md. What
is not theirs is proven in docs/proofs.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..instance import TOLERANCE, Instance, has_one_friend_each, is_binary


@dataclass(frozen=True)
class Floor:
    """A lower bound on one instance's ratio, with the conditions of its theorem.

    Where `ratio` is a function, it takes the φ that all friendships must share, and returns None
    for a φ that the theorem leaves out.
    """

    ratio: float | Callable[[float], float | None]
    binary_values: bool = False
    one_friend_each: bool = False
    no_friendship: bool = False  # friendships of weight 0 are still allowed
    no_spare_plots: bool = False
    ties: tuple[str, ...] | None = None  # None for any tie rule
    formula: str = ""  # a function `ratio` in words, with the values of φ that it covers

    @property
    def words(self) -> str:
        """The floor with all its conditions."""
        conditions = {
            "binary values": self.binary_values,
            "one friend each at most": self.one_friend_each,
            "no friends": self.no_friendship,
            "no spare plots": self.no_spare_plots,
            f"ties={'/'.join(self.ties or ())}": self.ties is not None,
        }
        needed = ", ".join(words for words, is_needed in conditions.items() if is_needed)
        ratio = self.formula if callable(self.ratio) else f"{self.ratio:.3g}"
        return f"{ratio}, given {needed}" if needed else ratio

    @property
    def depends_on_phi(self) -> bool:
        return callable(self.ratio)

    def at(self, phi: float) -> float | None:
        """The floor at this φ, taking the other conditions as met."""
        return self.ratio(phi) if callable(self.ratio) else self.ratio

    def on(self, instance: Instance, ties: str, nominal_phi: float | None = None) -> float | None:
        """The floor on this instance, or None unless every condition holds.

        Without friendships every φ is shared by all of them, and `nominal_phi` says which is meant.
        """
        weights = _weights(instance)
        if (
            (self.binary_values and not is_binary(instance))
            or (self.one_friend_each and not has_one_friend_each(instance))
            or (self.no_friendship and any(weights))
            or (self.no_spare_plots and instance.m > instance.n)
            or (self.ties is not None and ties not in self.ties)
        ):
            return None
        if not callable(self.ratio):
            return self.ratio
        phi = min(weights, default=nominal_phi)
        return None if phi is None or len(weights) > 1 else self.ratio(phi)


class Ceiling(NamedTuple):
    """An upper limit on the ratio, which holds on one family of instances."""

    family: str
    ratio: Callable[[int, float], float | None]  # of n and φ; None where it does not apply


class Condition(NamedTuple):
    """The instances on which a property is proven."""

    words: str  # the condition in words, to follow the property's name
    holds: Callable[[Instance], bool]


@dataclass(frozen=True)
class Guarantees:
    """What is proven about one mechanism. A field is None where nothing is proven."""

    floor: Floor | None = None
    ceilings: tuple[Ceiling, ...] = ()
    pareto_optimal: Condition | None = None
    truthful_about_friendship: Condition | None = None  # at her turn; see `base.Lie`
    truthful_about_values: Condition | None = None
    # Whether each of the three properties above that is None has a counterexample.
    rest_is_refuted: bool = False
    # The floor that a user claims for her own mechanism, given an instance and a tie rule.
    conjecture: Callable[[Instance, str], float | None] | None = None

    def properties(self) -> dict[str, Condition | None]:
        """The condition of each of the three properties, by the property's name in words."""
        return {
            "truthful about values": self.truthful_about_values,
            "truthful about friends": self.truthful_about_friendship,
            "Pareto optimal": self.pareto_optimal,
        }

    def floor_on(
        self, instance: Instance, ties: str, nominal_phi: float | None = None
    ) -> float | None:
        if self.conjecture:
            return self.conjecture(instance, ties)
        return self.floor.on(instance, ties, nominal_phi) if self.floor else None

    def ceiling_on(self, family: str, n: int, phi: float) -> float | None:
        return next((one.ratio(n, phi) for one in self.ceilings if one.family == family), None)


def _weights(instance: Instance) -> set[float]:
    return {phi for friendship in instance.friends for phi in friendship[2:]}


def _is_generic(instance: Instance) -> bool:
    """Whether no agent rates two plots alike, with or without her friend beside one of them."""
    gains = {a: phi for i, j, *both in instance.friends for a, phi in zip((i, j), both)}
    for agent, row in enumerate(instance.values):
        utilities = np.append(row, row + gains[agent]) if agent in gains else row
        if (np.diff(np.sort(utilities)) <= TOLERANCE).any():
            return False
    return True


def _is_above_one(instance: Instance) -> bool:
    return all(phi > 1 + TOLERANCE for phi in _weights(instance))


ALWAYS = Condition("on every instance", lambda instance: True)
AT_HER_TURN = Condition("if friends are named at an agent's own turn", lambda instance: True)
WISHES_AS_MADE = Condition(
    "if one-sided wishes are kept, and no friendship has the weight 0 both ways",
    lambda instance: all(f.phi_ij or f.phi_ji for f in instance.friends),
)
GENERIC = Condition("if no utilities tie", _is_generic)
PHI_ABOVE_ONE = Condition("if φ > 1", _is_above_one)
MUTUAL_ABOVE_ONE = Condition("if every weight is above 1", _is_above_one)
AMONG_THE_HONEST = Condition(
    f"{MUTUAL_ABOVE_ONE.words}, while the others are honest", _is_above_one
)
GENERIC_ABOVE_ONE = Condition(
    "if no utilities tie and φ > 1", lambda one: _is_generic(one) and _is_above_one(one)
)
NO_FRIENDS = Condition("if nobody has a friend", lambda instance: not instance.friends)
GENERIC_NO_FRIENDS = Condition(
    "if no utilities tie and nobody has a friend", lambda one: _is_generic(one) and not one.friends
)


def _friends_first_floor(phi: float) -> float | None:
    return 1 / 4 if phi > 1 else phi / (4 * phi + 4) if phi < 1 else None


def _adjacent_floor(phi: float) -> float | None:
    return 1 / (2 * phi + 2) if phi > 1 else phi / (4 * phi + 4) if phi < 1 else None


RSD_FLOOR = Floor(
    1 / 3, binary_values=True, no_friendship=True, no_spare_plots=True, ties=("random", "friend")
)
RSD_STAR_FLOOR = Floor(1 / 1.45, binary_values=True, no_friendship=True, ties=("ranking",))
_binary_pairs = partial(Floor, binary_values=True, one_friend_each=True)
FRIENDS_FIRST_FLOOR = _binary_pairs(
    _friends_first_floor, formula="1/4 for one φ > 1 and φ/(4φ+4) for one φ < 1"
)
ADJACENT_FLOOR = _binary_pairs(
    _adjacent_floor,
    ties=("random", "ranking", "friend"),
    formula="1/(2φ+2) for one φ > 1 and φ/(4φ+4) for one φ < 1",
)
PARETO_FLOOR = _binary_pairs(
    lambda phi: min(1, phi) / (2 * phi + 2) if phi > 0 else None,
    formula="min(1, φ)/(2φ+2) in every draw for one φ > 0",
)
PAIRS_FIRST_FLOOR = _binary_pairs(
    lambda phi: phi / (phi + 2) if phi > 0 else None, formula="φ/(φ+2) in every draw for one φ > 0"
)

SINGLE_EDGE = Ceiling("single_edge", lambda n, phi: (1 + 4 * phi / n) / (1 + 2 * phi))
DOUBLE_STAR = Ceiling(
    "double_star",
    lambda n, phi: min(1.0, (6 / n + 4 * phi) / (2 + 2 * phi)) if 0 < phi < 1 / 2 else None,
)
# Every lottery with leaders gives the star's centre to the pair drawn first, whatever the values.
STAR_TRUTHFUL = Ceiling(
    "star_truthful", lambda n, phi: (2 / n + 2 * phi) / (1 + 2 * phi) if phi > 0 else None
)
# This one binds a mechanism that treats agents alike and is truthful about values.
CROWDED_EDGE = Ceiling(
    "crowded_edge", lambda n, phi: (phi + 2 / n) / (phi + 1) if phi >= 1 / 2 else None
)
CROWDED_EDGE_ABOVE_ONE = CROWDED_EDGE._replace(
    ratio=lambda n, phi: CROWDED_EDGE.ratio(n, phi) if phi > 1 + TOLERANCE else None
)
# This one binds a mechanism that treats agents alike, and in which naming a stranger never pays.
ONE_SIDED_WISH = Ceiling(
    "one_sided_wish",
    lambda n, phi: (2 + 2 * phi / n) / (2 + phi) if phi > 0 else None,
)
