"""The proven floor on expected welfare ÷ optimum. Each mechanism names its own."""

from ..instance import Instance
from ..mechanisms.registry import find_mechanism
from ..mechanisms.run import checked_ties


def bound(instance: Instance, mechanism: str, ties: str = "random") -> float | None:
    """The proven floor on a mechanism's ratio, expected welfare ÷ optimum, for one instance.

    Parameters
    ----------
    instance : Instance
        The agents' values, the map and the friendships.
    mechanism : str
        A name from `MECHANISMS`.
    ties : {"random", "ranking", "first", "friend"}
        The tie rule, on which some floors depend.

    Returns
    -------
    float or None
        The floor, or None unless all the conditions of a theorem hold. docs/bounds.md lists them.
        The floors of promise_rsd, pairs_first and nash_lottery are ours, and not the paper's.

    Examples
    --------
    >>> import landalloc_core as la
    >>> la.bound(la.generate(10, phi=2), "ff_ct_rsd_star")
    0.25
    >>> la.bound(la.generate(10, phi=1), "ff_ct_rsd_star") is None
    True
    >>> la.bound(la.generate(10, phi=2), "pairs_first")
    0.5
    """
    return find_mechanism(mechanism).guarantees.floor_on(instance, checked_ties(ties))
