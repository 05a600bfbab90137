"""What was read from a village's files, as labelled lines for the user to check."""

from collections import Counter
from collections.abc import Iterator, Sequence

import landalloc_core as la
from landalloc_core.formats import Importer
from landalloc_core.instance import has_one_friend_each, named_fingerprint


def _some(names: Sequence[str]) -> str:
    listed = ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
    return f"{len(names):,}" + (f": {listed}" if names else "")


def map_summary(plots: Sequence[str], edges: set[frozenset[int]]) -> Iterator[tuple[str, str]]:
    degrees = Counter(plot for edge in edges for plot in edge)
    yield "plots", _some(plots)
    yield "borders", f"{len(edges):,}"
    yield "isolated plots", _some([name for plot, name in enumerate(plots) if not degrees[plot]])


def instance_summary(instance: la.Instance, importer: Importer) -> Iterator[tuple[str, str]]:
    yield "buyers", _some(instance.agents or ())
    yield from map_summary(instance.plots or (), set(map(frozenset, instance.edges)))
    weights = sorted({phi for friendship in instance.friends for phi in friendship[2:]})
    span = " to ".join(f"{phi:g}" for phi in dict.fromkeys(weights[:1] + weights[-1:]))
    yield "pairs", f"{len(instance.friends):,}" + (f", with φ = {span}" if weights else "")
    values, empty = instance.values, importer.empty_cells
    yield "values", f"{values.min():.3g} to {values.max():.3g}, from {importer.read_as}"
    for place, (role, headings) in enumerate(importer.roles):
        more = f", and {len(headings) - 6:,} more" if len(headings) > 6 else ""
        label = "columns" if place == 0 else ""
        yield label, f"{role}: {', '.join(headings[:6])}{more}"
    yield "empty cells", f"{empty:,}" + (", each taken as 0" if empty else "")
    yield "instance hash", named_fingerprint(instance)
    if not has_one_friend_each(instance):
        yield (
            "note",
            "Some buyers have several friends, which promise_rsd can take, but most cannot.",
        )
