"""landalloc import"""

import textwrap
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence

import landalloc_core as la
from landalloc_core.formats import instance_to_json
from landalloc_core.instance import has_one_friend_each, named_fingerprint

from .inputs import INSTANCE_MARK, importer_for, refuse_overwriting
from .output import deliver


def run(args: Namespace) -> int:
    importer, values = importer_for(args), args.values or args.values_file
    if args.values and args.values_file:
        raise la.InputError("the values are given twice; keep either FILE or --values")
    if values is None and (args.map is None or args.output or args.friends):
        raise la.InputError("name the file of values, as in: landalloc import values.csv")
    refuse_overwriting(args.output, INSTANCE_MARK, values, args.map, args.friends)
    if values is None:
        land = importer.map(args.map)
        lines = list(_of_the_map(land.plots.names, {frozenset(edge) for edge in land.edges}))
    else:
        instance = importer.instance(values, args.map, args.friends)
        lines = list(_of_the_instance(instance, importer.layout, importer.empty_cells))
    for label, text in [*lines, *(("note", note) for note in importer.notes)]:
        print(textwrap.fill(f"{label:16}{text}", 80, subsequent_indent=" " * 16))
    if args.output:
        deliver(instance_to_json(instance), args.output)
    elif values:
        print("Nothing was written; add --output village.json to save the instance.")
    return 0


def _some(names: Sequence[str]) -> str:
    listed = ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
    return f"{len(names):,}" + (f": {listed}" if names else "")


def _of_the_map(plots: Sequence[str], edges: set[frozenset[int]]) -> Iterator[tuple[str, str]]:
    degrees = Counter(plot for edge in edges for plot in edge)
    yield "plots", _some(plots)
    yield "borders", f"{len(edges):,}"
    yield "isolated plots", _some([name for plot, name in enumerate(plots) if not degrees[plot]])


def _of_the_instance(instance: la.Instance, layout: str, empty: int) -> Iterator[tuple[str, str]]:
    yield "buyers", _some(instance.agents or ())
    yield from _of_the_map(instance.plots or (), set(map(frozenset, instance.edges)))
    weights = sorted({phi for friendship in instance.friends for phi in friendship[2:]})
    span = " to ".join(f"{phi:g}" for phi in dict.fromkeys(weights[:1] + weights[-1:]))
    yield "pairs", f"{len(instance.friends):,}" + (f", with φ = {span}" if weights else "")
    yield "values", f"{instance.values.min():.3g} to {instance.values.max():.3g}, from {layout}"
    yield "empty cells", f"{empty:,}" + (", each taken as 0" if empty else "")
    yield "instance hash", named_fingerprint(instance)
    if not has_one_friend_each(instance):
        yield "note", "Some buyers have several friends, which only rsd and its kin can take."
