"""Which field of a map names its plots."""

from ..errors import InputError, unknown
from .headings import PLOT, says
from .names import Names, key, loose_key
from .parcels import Layer
from .text import Note

_COUNTER = r"(ogc )?fid|object ?id|[og]?id"
"""Fields in which programs number the features, whatever the plots are called."""


def named_plots(
    layer: Layer, wanted: Names | None, id_field: str | None, drop: bool, note: Note
) -> tuple[Layer, Names]:
    """`wanted` are the plots that the values name. With `drop`, other features are left out."""
    texts = {
        field: ["" if value is None or value != value else str(value) for value in column]
        for field, column in layer.fields.items()
    }
    if id_field is None:
        id_field = _guess(layer, texts, wanted)
        note(
            f"{layer.source}: plots are named by {id_field or 'position, from 1'} (see --id-field)."
        )
    elif id_field not in texts:
        same = [field for field in texts if key(field) == key(id_field)]
        if not same:
            raise unknown(f"field of {layer.source}:", id_field, texts)
        id_field = same[0]
    names = texts[id_field] if id_field else [str(k + 1) for k in range(len(layer.geometries))]
    kept = list(range(len(names)))
    if drop and wanted is not None:  # here already, since a road may have no name and no area
        kept = [k for k in kept if wanted.get(names[k]) is not None] or kept
    if len(kept) < len(names):
        note(f"{layer.source}: left out {len(names) - len(kept)} feature(s) without values.")
    plots = Names("plot", layer.source)
    for index in kept:
        plots.add(names[index], f"{layer.source}, feature {index + 1}")
    return layer._replace(geometries=layer.geometries[kept]), plots


def _guess(layer: Layer, texts: dict[str, list[str]], wanted: Names | None) -> str | None:
    usual = [
        field
        for pattern in (PLOT, "id", "name", r".*id")
        for field in texts
        if says(pattern, field)
    ]
    if wanted is None:
        return usual[0] if usual else None
    needed = set(map(loose_key, wanted.names))
    keys = {field: tuple(map(loose_key, column)) for field, column in texts.items()}
    fitting = [
        field
        for field in dict.fromkeys((*usual, *texts))
        if needed <= set(keys[field]) and sum(k in needed for k in keys[field]) == len(needed)
    ]
    # A field that says it names the plots is meant even if it has a slip, which then gets reported.
    meant = [f for f in texts if says(PLOT, f) and 2 * len(needed & set(keys[f])) > len(needed)]
    if meant:
        fitting = list(dict.fromkeys([*meant, *(f for f in fitting if not says(_COUNTER, f))]))
    if len({keys[field] for field in fitting}) > 1:
        raise InputError(
            f"{layer.source}: the fields {', '.join(fitting)} could each name the plots; "
            "choose one with --id-field"
        )
    if texts and not fitting and not usual:
        raise InputError(
            f"{layer.source}: no field holds the plots {wanted.sample()}; "
            f"choose one of {', '.join(list(texts)[:12])} with --id-field"
        )
    return next(iter((*fitting, *usual)), None)
