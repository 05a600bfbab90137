"""What was read from a village's files, as labelled lines for the user to check."""

from collections import Counter, defaultdict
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


def _in_words(instance: la.Instance, plots: Sequence[str]) -> str:
    """Say one buyer's answers back: the first who has a preference, and if possible a friend."""
    names, values = instance.agents or (), instance.values[:, : len(plots)]
    wants = defaultdict(list)
    for i, j, forth, back in instance.friends:
        for one, other, weight in ((i, j, forth), (j, i, back)):
            if weight:
                wants[one].append(names[other])
    differ = values.max(axis=1) > values.min(axis=1)
    buyer = max(range(instance.n), key=lambda one: (differ[one], one in wants))
    likes = "all plots equally"
    if differ[buyer]:
        best, worst = (
            [plot for plot, value in zip(plots, values[buyer]) if value == end]
            for end in (values[buyer].max(), values[buyer].min())
        )
        likes = f"{_plots(best)} most, and {_plots(worst)} least"
    friends = _and(wants[buyer]) or "nobody in particular"
    return f"{names[buyer]} likes {likes}. {names[buyer]} wants {friends} next door."


def _plots(names: Sequence[str]) -> str:
    return f"{'plots' if len(names) > 1 else 'plot'} {_and(names)}"


def _and(names: Sequence[str]) -> str:
    shown = [*names[:3], f"{len(names) - 3:,} more"] if len(names) > 4 else list(names)
    return " and ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))


def instance_summary(instance: la.Instance, importer: Importer) -> Iterator[tuple[str, str]]:
    yield "buyers", _some(instance.agents or ())
    plots = (instance.plots or ())[: instance.m - importer.waiting]
    yield from map_summary(plots, set(map(frozenset, instance.edges)))
    if importer.waiting:
        yield "waiting list", f"{importer.waiting:,} of the buyers will get no plot"
    weights = sorted({phi for friendship in instance.friends for phi in friendship[2:]})
    span = " to ".join(f"{phi:g}" for phi in dict.fromkeys(weights[:1] + weights[-1:]))
    yield "pairs", f"{len(instance.friends):,}" + (f", with φ = {span}" if weights else "")
    values, empty = instance.values[:, : len(plots)], importer.empty_cells
    yield "values", f"{values.min():.3g} to {values.max():.3g}, from {importer.read_as}"
    for place, (role, headings) in enumerate(importer.roles):
        more = f", and {len(headings) - 6:,} more" if len(headings) > 6 else ""
        label = "columns" if place == 0 else ""
        yield label, f"{role}: {', '.join(headings[:6])}{more}"
    yield "empty cells", f"{empty:,}" + (f", each taken as {values.min():g}" if empty else "")
    yield "for example", _in_words(instance, plots)
    yield "instance hash", named_fingerprint(instance)
    if not has_one_friend_each(instance):
        yield (
            "note",
            "Some buyers have several friends, which promise_rsd can take, but most cannot.",
        )
