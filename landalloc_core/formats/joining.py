"""Match the plots of the values with those of the map."""

import numpy as np

from ..errors import InputError, brief
from ..instance import Floats
from .doubts import Answer, Doubts
from .maps.graph_files import NamedMap
from .names import Names
from .options import Role
from .surveys.value_tables import Scores


def joined(
    found: Scores, land: NamedMap, unvalued: str | None, doubts: Doubts
) -> tuple[NamedMap, Floats]:
    """Return the map of the plots that take part, and the scores in that map's order."""
    found = _without_strays(found, land.plots, doubts)
    try:
        columns = [land.plots.find(*one) for one in zip(found.plots.names, found.plots.places)]
    except InputError as error:
        hint = ", or pass over a column that is no plot with --ignore-column"
        raise InputError(
            f"{error}\nGive each plot the same name in both files{hint if found.headings else ''}."
        ) from None
    valued = set(columns)
    if len(valued) < len(columns):
        raise InputError(f"{found.plots.home} names one plot of the map in two ways; keep one")
    scores = np.full((len(found.buyers), len(land.plots)), np.nan)
    scores[:, columns] = found.scores
    others = [name for plot, name in enumerate(land.plots.names) if plot not in valued]
    if others and unvalued is None:
        drop = Answer("they are not on offer", unvalued="drop")
        zero = Answer("they are on offer, and worth 0 to all", unvalued="zero")
        is_short = len(valued) < len(found.buyers) or not found.headings
        doubts.add(
            f"{land.plots.home} has {len(others)} plot(s) that {found.plots.home} does not, "
            f"such as {others[0]}.",
            *((zero, drop) if is_short else (drop, zero)),
        )
    if not others or unvalued != "drop":
        return land, scores
    kept = sorted(valued)
    index = {plot: number for number, plot in enumerate(kept)}
    return NamedMap(
        Names("plot", land.plots.home, (land.plots.names[plot] for plot in kept)),
        [(index[u], index[v]) for u, v in land.edges if u in index and v in index],
        None if land.coordinates is None else land.coordinates[kept],
        land.shapes and [land.shapes[plot] for plot in kept],
    ), scores[:, kept]


def _without_strays(found: Scores, mapped: Names, doubts: Doubts) -> Scores:
    """Raise a doubt for columns that are not on the map, if each plot there has a column."""
    names = found.plots.names
    kept = [plot for plot, name in enumerate(names) if mapped.get(name) is not None]
    if not found.headings or len(kept) < len(mapped) or len(kept) == len(names):
        return found
    strays = [one for one, name in zip(found.headings, names) if mapped.get(name) is None]
    doubts.add(
        f"{found.plots.places[0]}: {mapped.home} has no plot {', '.join(map(brief, strays))}.",
        Answer("that is no plot", column=[f"{heading}={Role.NONE}" for heading in strays]),
    )
    plots = Names("plot", found.plots.home, (names[plot] for plot in kept))
    return found._replace(plots=plots, scores=found.scores[:, kept])
