"""Which field of a map names its plots."""

import re

from ...errors import InputError, unknown
from ..names import Names, key, loose_key
from ..surveys.headings import PLOT, says
from ..text import Note
from .outline_files import Layer

_COUNTER = r"(ogc )?fid|object ?id|[og]?id"
"""Matches the fields in which programs number the features, whatever the plots are called."""
_MEASURE = r"(shape )?(area|leng(th)?|perimeter|size|price|fill|stroke|colou?r)( ?\w{1,3})?|x|y"
_FRACTION = re.compile(r"-?\d+\.\d*[1-9]\d{2,}.*")


def named_plots(
    layer: Layer, wanted: Names | None, id_field: str | None, drop: bool, note: Note
) -> tuple[Layer, Names]:
    """Return the layer of the features that are kept, and their names as plots.

    `wanted` holds the plots that the values name. With `drop`, other features are left out.
    """
    texts = {
        field: ["" if value is None or value != value else str(value).strip() for value in column]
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
    # Features are dropped before any is checked, since a road may have no name and no area.
    if drop and wanted is not None:
        kept = [k for k in kept if wanted.get(names[k]) is not None] or kept
    if len(kept) < len(names):
        note(f"{layer.source}: left out {len(names) - len(kept)} feature(s) without values.")
    plots = Names("plot", layer.source)
    for index in kept:
        try:
            plots.add(names[index], f"{layer.source}, feature {index + 1}")
        except InputError as error:
            raise InputError(f"{error}, or choose another --id-field than {id_field}") from None
    return layer._replace(geometries=layer.geometries[kept]), plots


def _guess(layer: Layer, texts: dict[str, list[str]], wanted: Names | None) -> str | None:
    """Return the field that names the plots, or None to name them by their positions.

    Positions serve only if no field could name the plots.
    """
    is_named = layer.row_counter and not says(_COUNTER, layer.row_counter)
    texts = {
        field: column
        for field, column in texts.items()
        if any(column) and (field != layer.row_counter or is_named or field == "id")
    }
    patterns = (PLOT, "id", "name", r".*id")
    usual = [field for pattern in patterns for field in texts if says(pattern, field)]
    keys = {field: tuple(map(loose_key, column)) for field, column in texts.items()}
    in_order = list(dict.fromkeys((*usual, *texts)))
    able = [
        field
        for field in in_order
        if all(texts[field]) and len(set(map(key, texts[field]))) == len(texts[field])
        if not says(_MEASURE, field) and not any(map(_FRACTION.fullmatch, texts[field]))
    ]
    if wanted is None:
        return next(iter((*able, *usual)), None)
    needed = set(map(loose_key, wanted.names))
    fitting = [
        field
        for field in in_order
        if needed <= set(keys[field]) and sum(k in needed for k in keys[field]) == len(needed)
    ]
    # A field that says it names the plots is meant even if it has a slip, which then gets reported.
    nearly = [field for field in in_order if 2 * len(needed & set(keys[field])) > len(needed)]
    if meant := [field for field in nearly if says(PLOT, field)]:
        fitting = list(dict.fromkeys([*meant, *(f for f in fitting if not says(_COUNTER, f))]))
    # If only counters fit, a field of names such as Garden 3 may hold the same numbers.
    if fitting and all(says(_COUNTER, field) for field in fitting):
        numbers = {f: tuple(re.sub(r"^\D*0*", "", name) for name in texts[f]) for f in able}
        rivals = [field for field in able if needed <= set(numbers[field]) and field not in fitting]
        fitting += [field for field in rivals if numbers[field] != keys[fitting[0]]]
    if len({keys[field] for field in fitting}) > 1:
        raise InputError(
            f"{layer.source}: the fields {', '.join(fitting)} could each name the plots; "
            "choose one with --id-field"
        )
    if chosen := [*fitting, *(field for field in nearly if field in (*able, *usual))]:
        return chosen[0]
    positions = set(map(str, range(1, len(layer.geometries) + 1)))
    if able or usual or nearly or not needed <= positions:
        choices = [f"{field} ({texts[field][0] or '...'})" for field in in_order[:12]]
        if layer.row_counter is not None and layer.row_counter not in texts:
            choices.append(layer.row_counter)
        fix = f"choose one of {', '.join(choices)} with --id-field" if choices else "add one"
        raise InputError(f"{layer.source}: no field holds the plots {wanted.sample()}; {fix}")
    return None
