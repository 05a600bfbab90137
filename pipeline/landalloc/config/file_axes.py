"""What a file fixes about the other axes: its sizes, and the φ of its friendships."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from statistics import fmean

from landalloc_core import InputError, Instance

from ..model.grids import Axes
from ..model.specs import Component, params_json
from ..model.user_code import load_function
from ..model.user_files import contents, names_in
from ..model.user_generators import takes_a_size


def has_its_own_size(friendship: Component) -> bool:
    code = friendship.code
    return code is not None and not takes_a_size(load_function(code), friendship.params)


def sized_by_files(
    axes: Axes, chosen: set[str], is_fixed: Callable[[Component], bool] = has_its_own_size
) -> Iterator[Axes]:
    """Split the axes into blocks, each with the sizes and φ that its files decide.

    `chosen` holds the keys that the user set. The other keys have defaults, which give way to a
    file.
    """
    (family,) = axes.family
    if family.file:
        yield _of_an_instance(axes, family, chosen)
        return
    for friendships in _apart(axes.friendship):
        block = axes._replace(friendship=friendships)
        if friendships[0].file:
            yield from _with_a_network(block, friendships[0], chosen)
            continue
        # A function that takes no size, such as the karate club, has no use for a fraction.
        for fixed in (False, True):
            if alike := [part for part in friendships if is_fixed(part) == fixed]:
                fractions = [None] if fixed else block.friend_fraction
                yield from _sized(
                    block._replace(friendship=alike, friend_fraction=fractions), chosen
                )


def _with_a_network(axes: Axes, file: Component, chosen: set[str]) -> Iterator[Axes]:
    """Yield the blocks for a file of friendships.

    The file's own weights are used unless φ is set. Any agents beyond its people have no friends.
    """
    assert file.file
    network = contents(file.file)
    own_weights = "phi" not in chosen and _mean_weight(network) > 0
    kept = params_json({"weights": "file" if own_weights else "phi"})
    axes = axes._replace(
        friendship=[Component(file.name, kept, file.source)],
        friend_fraction=[None],
        n=axes.n if "n" in chosen else [network.n],
        phi=[_mean_weight(network)] if own_weights else axes.phi,
    )
    for block in _sized(axes, chosen):
        if min(block.n) < network.n:
            raise InputError(
                f"{file.name} has {network.n} people, more than n = {min(block.n)}; "
                "raise n, or leave it out"
            )
        yield block


def _mean_weight(instance: Instance) -> float:
    return round(
        fmean([phi for friendship in instance.friends for phi in friendship[2:]] or [0]), 12
    )


def _sized(axes: Axes, chosen: set[str]) -> Iterator[Axes]:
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
    """Split the components into a list for each file, and one list for all the generators."""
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
    kept = params_json({"weights": "phi" if "phi" in chosen else "file"})
    return axes._replace(
        family=[Component(family.name, kept, family.source)],
        n=[instance.n],
        spare_plots=[instance.m - instance.n],
        phi=axes.phi if "phi" in chosen else [_mean_weight(instance)],
        # Replicates would be this instance again, and would pass for a sample of instances.
        instances=axes.instances if "instances" in chosen else [1],
    )


def _on_a_map(axes: Axes, name: str, plots: int, chosen: set[str]) -> Iterator[Axes]:
    sizes = axes.n if "n" in chosen else [plots - spare for spare in axes.spare_plots]
    for n in sizes:
        if not 0 < n <= plots:
            raise InputError(f"{name} has {plots} plots, so n must be from 1 to that, not {n}")
        yield axes._replace(n=[n], spare_plots=[plots - n])


def refuse_unjoined(axes: Axes) -> None:
    """Refuse values beside a map or friends that were read apart from them.

    Files are joined by name as they are read. From then on only positions count, so such a pair
    would give one buyer's friends to another.
    """
    for group, names in (("graph", "plots"), ("friendship", "agents")):
        for values, other in product(axes.valuation, axes.of(group)):
            files = [part.file for part in (values, other) if part.file and part.file.is_at_hand]
            if len(files) == 2 and len({names_in(file, names) for file in files}) == 2:
                raise InputError(
                    f"{other.name} and {values.name} were read apart, so their names cannot be "
                    "matched; give both files in one command"
                )
