"""What a file fixes about the other axes: its sizes, and a whole instance's φ."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from landalloc_core import InputError

from ..model.specs import Component, params_json
from ..model.user_files import contents
from .axes import Axes


def sized_by_files(axes: Axes, chosen: set[str]) -> Iterator[Axes]:
    """`chosen` holds the keys that the user set; the defaults give way to the file."""
    (family,) = axes.family
    if family.file:
        yield _of_an_instance(axes, family, chosen)
        return
    for graphs in _apart(axes.graph):
        for valuations in _apart(axes.valuation):
            block = axes._replace(graph=graphs, valuation=valuations)
            if valuations[0].file:
                values = contents(valuations[0].file)
                _require(axes, chosen, valuations[0], n=values.n, spare_plots=values.m - values.n)
                yield block._replace(n=[values.n], spare_plots=[values.m - values.n])
            elif graphs[0].file:
                yield from _on_a_map(block, graphs[0].name, contents(graphs[0].file).m, chosen)
            else:
                yield block


def _apart(components: Sequence[Component]) -> list[list[Component]]:
    """Each file alone, and the generators together."""
    generators = [component for component in components if not component.file]
    return [*([part] for part in components if part.file), *([generators] if generators else [])]


def _require(axes: Axes, chosen: set[str], file: Component, **sizes: int) -> None:
    for key, size in sizes.items():
        if key in chosen and size not in axes.of(key):
            raise InputError(f"{file.name} fixes {key} at {size}; leave {key} out")


def _of_an_instance(axes: Axes, family: Component, chosen: set[str]) -> Axes:
    assert family.file
    instance = contents(family.file)
    _require(axes, chosen, family, n=instance.n)
    weights = [phi for friendship in instance.friends for phi in friendship[2:]] or [0.0]
    kept = params_json({"weights": "phi" if "phi" in chosen else "file"})
    return axes._replace(
        family=[Component(family.name, kept, family.source)],
        n=[instance.n],
        spare_plots=[instance.m - instance.n],
        phi=axes.phi if "phi" in chosen else [round(fmean(weights), 12)],
        # Replicates would be this instance again, and would pass for a sample of instances.
        instances=axes.instances if "instances" in chosen else [1],
    )


def _on_a_map(axes: Axes, name: str, plots: int, chosen: set[str]) -> Iterator[Axes]:
    sizes = axes.n if "n" in chosen else [plots - spare for spare in axes.spare_plots]
    for n in sizes:
        if not 0 < n <= plots:
            raise InputError(f"{name} has {plots} plots, so n must be from 1 to that, not {n}")
        yield axes._replace(n=[n], spare_plots=[plots - n])
