"""Places on a waiting list, which stand in for plots where there are more buyers than plots."""

import re

from ..instance import Instance

_PLACE = re.compile(r"\(waiting [1-9]\d*\)")


def waiting_places(instance: Instance) -> frozenset[int]:
    """Return the plots of an instance that are only places on its waiting list.

    They have no neighbours, and are named "(waiting 1)", "(waiting 2)" and so on. The numbers only
    tell them apart, and are no order of priority.
    """
    named = {plot for plot, name in enumerate(instance.plots or ()) if _PLACE.fullmatch(name)}
    return frozenset(named.difference(*instance.edges))
